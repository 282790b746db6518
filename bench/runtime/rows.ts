import assert from 'node:assert/strict';
import { collectGarbage, interleaved, median, type Contender } from '../measure.js';
import { checkPeople, checkTeams, fillTeams, person, resetPeople, storedPeople } from './data.js';
import type { Engine, Library, PersonRow, Tracked } from './library.js';

export interface Setting {
  readonly engine: Engine;
  readonly libraries: readonly Library[];
  /** One library for each copy of the data: on SQLite each has its own. */
  readonly owners: readonly Library[];
  readonly rounds: number;
}

export interface Row {
  readonly title: string;
  readonly unit: 'ms' | 'bytes';
  /** The figure that the others are a multiple of. */
  baseline(name: string): string;
  measure(setting: Setting): Promise<Map<string, number>>;
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);
const ALL = upTo(100_000);
const SOME = upTo(10_000);
/** Distinct, so that no identity map has the answer, and scattered. */
const LOOKED_UP = upTo(5000).map((n) => ((n * 7919) % ALL.length) + 1);
const EDITS = 20;

async function withPeople({ owners, engine }: Setting, count: number): Promise<void> {
  for (const owner of owners) await resetPeople(owner, engine, count);
}

function timed(
  title: string,
  setUp: (setting: Setting) => Promise<void>,
  contenders: (library: Library, engine: Engine) => Contender[],
  baseline = 'driver',
): Row {
  return {
    title,
    unit: 'ms',
    baseline: () => baseline,
    async measure(setting) {
      await setUp(setting);
      return interleaved(
        setting.libraries.flatMap((library) => contenders(library, setting.engine)),
        setting.rounds,
      );
    },
  };
}

function lookup(name: string, run: Library['get'] | undefined): Contender<readonly PersonRow[]>[] {
  return run ? [{ name, run: () => run(LOOKED_UP), after: (people) => checkPeople(people, LOOKED_UP) }] : [];
}

/** One flush is too short to time, so a round has several, and the figure is for one. */
async function flushOneEdit(setting: Setting): Promise<Map<string, number>> {
  await withPeople(setting, ALL.length);
  const contenders: Contender[] = [];
  for (const library of setting.libraries) {
    for (const loaded of library.track ? [100, ALL.length] : []) {
      const { people, commit } = await library.track!(loaded);
      const edited = people[contenders.length]!;
      assert.equal(people.length, loaded);
      contenders.push({
        name: `${library.name}, ${loaded.toLocaleString('en')} loaded`,
        async run() {
          for (let count = 0; count < EDITS; count++) {
            edited.age += 1;
            await commit();
          }
        },
        async after() {
          assert.deepEqual(await library.sql(`SELECT age FROM person WHERE id = ${edited.id}`), [{ age: edited.age }]);
        },
      });
    }
  }
  const times = await interleaved(contenders, setting.rounds);
  return new Map([...times].map(([name, time]) => [name, time / EDITS]));
}

async function bytesForEach(library: Library): Promise<number> {
  const used = async (): Promise<number> => {
    // A turn of the event loop lets go of whatever the last callback still held.
    await new Promise(setImmediate);
    collectGarbage();
    return process.memoryUsage().heapUsed;
  };
  const before = await used();
  const held: Pick<Tracked, 'people'> = await (library.track?.(ALL.length) ?? untracked(library));
  const bytes = (await used()) - before;
  checkPeople(held.people, ALL);
  return bytes / ALL.length;
}

async function untracked(library: Library): Promise<Pick<Tracked, 'people'>> {
  return { people: await library.loadPeople() };
}

export const ROWS: Readonly<Record<string, Row>> = {
  load: timed(
    'Load 100,000 entities',
    (setting) => withPeople(setting, ALL.length),
    ({ name, loadPeople }) => [{ name, run: loadPeople, after: (people: PersonRow[]) => checkPeople(people, ALL) }],
  ),
  get: timed(
    '5,000 lookups by key',
    (setting) => withPeople(setting, ALL.length),
    ({ name, get, query, prepared }) => [
      ...lookup(query ? `${name}, get` : name, get),
      ...lookup(`${name}, query built anew`, query),
      ...lookup(`${name}, prepared`, prepared),
    ],
  ),
  insert: timed(
    'Insert 10,000, keys read back',
    async () => undefined,
    (library, engine) => {
      const people = SOME.map(person);
      const after = async (ids: number[]): Promise<void> => {
        assert.deepEqual(ids, SOME);
        checkPeople(await storedPeople(library), SOME);
      };
      return [
        { name: library.name, before: () => resetPeople(library, engine, 0), run: () => library.insert(people), after },
      ];
    },
  ),
  edit: timed(
    'Load, edit and flush 10,000',
    async () => undefined,
    (library, engine) => [
      {
        name: library.name,
        before: () => resetPeople(library, engine, SOME.length),
        run: library.birthdays,
        after: async () => checkPeople(await storedPeople(library), SOME, 1),
      },
    ],
  ),
  graph: timed(
    'Load 10,000 parents with 100,000 children',
    async ({ owners }) => {
      for (const owner of owners) await fillTeams(owner);
    },
    ({ name, loadTeams }) => [{ name, run: loadTeams, after: checkTeams }],
    'Drizzle',
  ),
  flush: {
    title: 'Flush and commit one edit',
    unit: 'ms',
    baseline: (name) => name.replace('100,000', '100'),
    measure: flushOneEdit,
  },
  heap: {
    title: 'Heap for a loaded entity, its text included',
    unit: 'bytes',
    baseline: () => 'driver',
    async measure(setting) {
      await withPeople(setting, ALL.length);
      const figures = new Map<string, number>();
      for (const library of setting.libraries) {
        const samples = [await bytesForEach(library), await bytesForEach(library), await bytesForEach(library)];
        figures.set(library.name, median(samples));
      }
      return figures;
    },
  },
};
