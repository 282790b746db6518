import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { grouped, inTurn, type Library, type MemberRow, type PersonRow, type TeamRow } from './library.js';

type Team = Omit<TeamRow, 'members'>;
type Member = MemberRow & { team_id: number };

/** Prepared statements and object rows, without a promise anywhere. */
export function bareSqlite(): Library {
  const db = new Sqlite(':memory:');
  const loadPeople = (): PersonRow[] => db.prepare<[], PersonRow>('SELECT * FROM person').all();
  return {
    name: 'driver',
    sql(text) {
      const statement = db.prepare<[], object>(text);
      if (statement.reader) return statement.all();
      statement.run();
      return [];
    },
    loadPeople,
    get(ids) {
      const select = db.prepare<[number], PersonRow>('SELECT * FROM person WHERE id = ?');
      return ids.map((id) => select.get(id)!);
    },
    insert(people) {
      const insert = db.prepare('INSERT INTO person (name, email, age, score, active) VALUES (?, ?, ?, ?, ?)');
      return db.transaction(() =>
        people.map((p) => Number(insert.run(p.name, p.email, p.age, p.score, p.active ? 1 : 0).lastInsertRowid)),
      )();
    },
    birthdays() {
      const update = db.prepare('UPDATE person SET age = ? WHERE id = ?');
      db.transaction(() => {
        for (const { id, age } of loadPeople()) update.run(age + 1, id);
      })();
    },
    loadTeams: () =>
      grouped(db.prepare<[], Team>('SELECT * FROM team').all(), db.prepare<[], Member>('SELECT * FROM member').all()),
    close: () => db.close(),
  };
}

/** Named statements on one connection, and arrays to write many rows in one round trip. */
export async function barePostgres(url: string): Promise<Library> {
  const client = new pg.Client(url);
  await client.connect();
  const rows = async <Row extends object>(name: string, text: string, values: unknown[] = []): Promise<Row[]> =>
    (await client.query<Row>({ name, text, values })).rows;
  const loadPeople = (): Promise<PersonRow[]> => rows('people', 'SELECT * FROM person');
  return {
    name: 'driver',
    sql: async (text) => (await client.query(text)).rows,
    loadPeople,
    get: (ids) =>
      inTurn(ids, async (id) => (await rows<PersonRow>('get', 'SELECT * FROM person WHERE id = $1', [id]))[0]),
    async insert(people) {
      const columns = ['name', 'email', 'age', 'score', 'active'] as const;
      const text = `INSERT INTO person (${columns.join(', ')})
        SELECT * FROM unnest($1::text[], $2::text[], $3::int[], $4::float8[], $5::bool[]) RETURNING id`;
      const keys = await rows<{ id: number }>(
        'insert',
        text,
        columns.map((column) => people.map((p) => p[column])),
      );
      return keys.map(({ id }) => id);
    },
    async birthdays() {
      const people = await loadPeople();
      const text = 'UPDATE person SET age = v.age FROM unnest($1::int[], $2::int[]) v(id, age) WHERE person.id = v.id';
      await rows('update', text, [people.map((p) => p.id), people.map((p) => p.age + 1)]);
    },
    loadTeams: async () =>
      grouped(await rows<Team>('teams', 'SELECT * FROM team'), await rows<Member>('members', 'SELECT * FROM member')),
    close: () => client.end(),
  };
}
