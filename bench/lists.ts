// What an ordered list costs in memory. Each run ends by reading a position, so that the renumbering is timed too.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { generate } from 'modelwright';
import { type Contender, interleaved, printTable } from './measure.js';

const out = join(import.meta.dirname, '.generated/lists');
await generate({ paths: [join(import.meta.dirname, 'lists.yaml')], out, config: false });
const { Stop, Trip } = await import('./.generated/lists/index.js');
type Stops = InstanceType<typeof Stop>[];

const ROUNDS = 21;
const places = Array.from({ length: 100_000 }, (_, index) => String(index));
let seed = 1;
const indexes = places.slice(0, 10_000).map((_, length) => (seed = (seed * 48_271) % 2_147_483_647) % (length + 1));

function spliceArray(): Stops {
  const stops: Stops = [];
  indexes.forEach((index, turn) => stops.splice(index, 0, new Stop({ place: places[turn]! })));
  return stops;
}

function onList(
  name: string,
  expected: readonly string[],
  edit: (trip: InstanceType<typeof Trip>) => void,
): Contender<Stops> {
  return {
    name,
    run() {
      const trip = new Trip();
      edit(trip);
      assert.equal(trip.stops.at(-1)?.position, expected.length - 1);
      return trip.stops.toArray();
    },
    after: (stops) => assert(stops.every((stop, index) => stop.place === expected[index] && stop.position === index)),
  };
}

const append = (count: number): Contender<Stops> =>
  onList(`append ${count}`, places.slice(0, count), ({ stops }) => {
    for (let turn = 0; turn < count; turn++) stops.push(new Stop({ place: places[turn]! }));
  });

const insert = onList(
  'insert',
  spliceArray().map((stop) => stop.place),
  ({ stops }) => {
    indexes.forEach((index, turn) => stops.insert(index, new Stop({ place: places[turn]! })));
  },
);

const times = await interleaved(
  [{ name: 'splice', run: spliceArray }, insert, append(10_000), append(100_000)],
  ROUNDS,
);
const row = (work: string, name: string, against: string, baseline: string): string[] => {
  const [own, base] = [times.get(name)!, times.get(baseline)!];
  return [work, own.toFixed(1), against, base.toFixed(1), (own / base).toFixed(2)];
};
printTable([
  ['Work', 'ms', 'Against', 'ms', 'Ratio'],
  row('10,000 inserts at random places', 'insert', '`new` and `splice` on an array', 'splice'),
  row('Append 100,000', 'append 100000', 'Append 10,000', 'append 10000'),
]);
