import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { generate } from '../../generator/index.js';
import {
  connect,
  Date as Lecture,
  Math as Course,
  String as Syllabus,
} from '../fixtures/unusual-hybrids/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { project } from '../support/project.js';
import { STRICTEST, typeCheck } from '../support/type-check.js';

const fixture = (name: string): string => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));

test('generated getters and setters type-check, with and without strictLoading', async () => {
  const { cwd } = project({}, { inRepository: true });
  const paths = [fixture('hybrids/schema.yaml'), fixture('unusual-hybrids/schema.yaml')];
  await generate({ cwd, paths, config: false, strictLoading: true });
  const folders = [`${cwd}/generated`, fixture('hybrids/generated'), fixture('unusual-hybrids/generated')];
  const check = typeCheck(
    folders.map((folder) => `${folder}/index.ts`),
    STRICTEST,
  );
  expect(folders.flatMap((folder) => check.errorsIn(folder))).toEqual([]);
});

eachDatabase('hybrids over unusual attributes', (target) => {
  const t = useDatabase(target, connect);

  const lecture = (room: string, seats: number): Lecture => new Lecture({ room, seats, day: '2031-01-01' });

  test('read a codec as stored, a keyed collection as its members, and a hasOne', async () => {
    const full = new Course({ grade: 2.5, topics: ['sets', 'maps'], sessions: [lecture('a', 10), lecture('b', 30)] });
    full.syllabus = new Syllabus({ title: 'Logic' });
    const bare = new Course({ grade: -2.5 });
    const session = t.session();
    session.add(full);
    session.add(bare);
    const summary = <
      C extends Record<'coversSets' | 'rounded' | 'capacity' | 'largest' | 'heading' | 'crowded', unknown>,
    >(
      c: C,
    ) => {
      const { coversSets, rounded, capacity, largest, heading, crowded } = c;
      return { coversSets, rounded, capacity, largest, heading, crowded } as Pick<C, 'rounded'>;
    };
    const expected = [
      { coversSets: true, rounded: 3, capacity: 40, largest: 30, heading: 'Logic 3', crowded: true },
      { coversSets: false, rounded: -2, capacity: 0, largest: null, heading: 'untitled', crowded: false },
    ];
    expect([full, bare].map(summary)).toEqual(expected);
    expect(
      await session
        .query(Course)
        .orderBy((c) => c.grade.desc())
        .select(summary)
        .all(),
    ).toEqual(expected);
  });

  test('take a proxy over a missing entity as empty, and a path through one as null', async () => {
    const [linked, alone] = [lecture('a', 10), lecture('b', 30)];
    const session = t.session();
    session.add(new Course({ grade: 1, sessions: [linked] }));
    session.add(alone);
    const expected = [
      { year: 2031, seats: 10, large: false, sessions: 1 },
      { year: 2031, seats: 0, large: true, sessions: null },
    ];
    expect(
      [linked, alone].map((l) => ({
        year: l.year,
        seats: l.courseSeats,
        large: l.allLarge,
        sessions: l.courseSessions,
      })),
    ).toEqual(expected);
    const rows = session.query(Lecture).orderBy((l) => l.room.asc());
    expect(
      await rows
        .select((l) => ({ year: l.year, seats: l.courseSeats, large: l.allLarge, sessions: l.courseSessions }))
        .all(),
    ).toEqual(expected);
  });
});
