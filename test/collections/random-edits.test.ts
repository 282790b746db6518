import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect, inspect, Stop, Trip } from '../fixtures/trips/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { times } from '../support/statements.js';

const LISTS = 3;
const kinds =
  'push insert insert move move transfer transfer reparent rekey position remove delete splice sort reverse replace shift pop flush flush commit rollback'.split(
    ' ',
  );
const steps = fc.array(
  fc.record({
    kind: fc.constantFrom(...kinds),
    list: fc.nat(LISTS - 1),
    other: fc.nat(LISTS - 1),
    i: fc.nat(20),
    j: fc.nat(20),
    look: fc.boolean(),
  }),
  { minLength: 20, maxLength: 60 },
);

eachDatabase('random edits of ordered lists', (target) => {
  const t = useDatabase(target, connect);

  test('keep memory equal to plain arrays after each step, and the rows after each commit', async () => {
    const run = async (script) => {
      await using session = t.db.session();
      let serial = 0;
      const name = () => `s${serial++}`;
      let model = times(LISTS, (list) => times(list * 2, name));
      const trips = session.add(model.map((places) => new Trip({ name: 'T', places })));
      await session.commit();
      let committed = structuredClone(model);

      const commit = async () => {
        await session.commit();
        committed = structuredClone(model);
        const rows = await t.rows(
          `SELECT trip_id, position, place FROM stop WHERE trip_id >= ${trips[0].id} ORDER BY 1, 2`,
        );
        expect(rows).toEqual(model.flatMap((places, list) => places.map((place, i) => [trips[list].id, i, place])));
      };

      for (const { kind, list, other, i, j, look } of script) {
        const [real, plain] = [trips[list].stops, model[list]];
        const [at, to, gap] = [i % plain.length, j % plain.length, i % (plain.length + 1)];
        const fresh = new Stop({ place: name() });
        const elsewhere = list !== other && plain.length > 0;
        if (kind === 'push') {
          real.push(fresh);
          plain.push(fresh.place);
        } else if (kind === 'insert') {
          real.insert(gap, fresh);
          plain.splice(gap, 0, fresh.place);
        } else if (kind === 'splice') {
          expect(real.splice(gap, j % 3, fresh).map((stop) => stop.place)).toEqual(
            plain.splice(gap, j % 3, fresh.place),
          );
        } else if (kind === 'sort') {
          real.sort((a, b) => (a.place < b.place ? -1 : 1));
          plain.sort();
        } else if (kind === 'reverse') {
          real.reverse();
          plain.reverse();
        } else if (kind === 'shift' || kind === 'pop') expect(real[kind]()?.place).toBe(plain[kind]());
        else if (kind === 'replace') {
          const keep = (_, index) => index % 2 === j % 2;
          real.replace([...real.filter(keep).reverse(), fresh]);
          model[list] = [...plain.filter(keep).reverse(), fresh.place];
        } else if (kind === 'flush') await session.flush();
        else if (kind === 'commit') await commit();
        else if (kind === 'rollback') {
          await session.rollback();
          model = structuredClone(committed);
        } else if (plain.length === 0) continue;
        else if (kind === 'move' || kind === 'position') {
          if (kind === 'move') real.move(at, to);
          else real.at(at).position = to;
          plain.splice(to, 0, ...plain.splice(at, 1));
        } else if (kind === 'remove' || kind === 'delete') {
          if (kind === 'remove') real.remove(real.at(at));
          else session.delete(real.at(at));
          plain.splice(at, 1);
        } else if (elsewhere) {
          const index = kind === 'transfer' ? j % (model[other].length + 1) : model[other].length;
          if (kind === 'transfer') trips[other].stops.insert(index, real.at(at));
          else if (kind === 'reparent') real.at(at).trip = trips[other];
          else real.at(at).tripId = trips[other].id;
          model[other].splice(index, 0, ...plain.splice(at, 1));
        }

        expect(trips.map((trip) => trip.stops.map((stop) => stop.place))).toEqual(model);
        // Reading a position renumbers, so some steps leave that to the flush.
        for (const trip of look ? trips : []) {
          const seen = trip.stops.map((stop) => [
            stop.position,
            stop.trip === trip,
            stop.tripId,
            inspect(stop).session === session,
          ]);
          expect(seen).toEqual(seen.map((_, index) => [index, true, trip.id, true]));
        }
      }
      await commit();
    };
    await fc.assert(fc.asyncProperty(steps, run), {
      seed: Number(process.env.SEED ?? 20_261),
      numRuns: Number(process.env.RUNS ?? 40),
    });
  });
});
