import Sqlite from 'better-sqlite3';
import { Kysely, PostgresDialect, sql, SqliteDialect, type Generated } from 'kysely';
import pg from 'pg';
import { grouped, inChunks, inTurn, type Engine, type Library, type MemberRow, type PersonRow } from './library.js';

interface Tables {
  person: Omit<PersonRow, 'id'> & { id: Generated<number> };
  team: { id: number; name: string };
  member: MemberRow & { team_id: number };
}

export function kysely(engine: Engine, url: string): Library {
  const db = new Kysely<Tables>({
    dialect:
      engine === 'sqlite'
        ? new SqliteDialect({ database: new Sqlite(':memory:') })
        : new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
  });
  return {
    name: 'Kysely',
    sql: async (text) => (await sql.raw<object>(text).execute(db)).rows,
    loadPeople: () => db.selectFrom('person').selectAll().execute(),
    get: (ids) => inTurn(ids, (id) => db.selectFrom('person').selectAll().where('id', '=', id).executeTakeFirst()),
    insert(people) {
      const rows: Omit<PersonRow, 'id'>[] = people.map((p) =>
        engine === 'sqlite' ? { ...p, active: Number(p.active) } : p,
      );
      return db
        .transaction()
        .execute((trx) => inChunks(rows, (chunk) => trx.insertInto('person').values(chunk).returning('id').execute()));
    },
    birthdays: () =>
      db.transaction().execute(async (trx) => {
        for (const { id, age } of await trx.selectFrom('person').selectAll().execute()) {
          await trx
            .updateTable('person')
            .set({ age: age + 1 })
            .where('id', '=', id)
            .execute();
        }
      }),
    loadTeams: async () =>
      grouped(await db.selectFrom('team').selectAll().execute(), await db.selectFrom('member').selectAll().execute()),
    close: () => db.destroy(),
  };
}
