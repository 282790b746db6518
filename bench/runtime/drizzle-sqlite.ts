import Sqlite from 'better-sqlite3';
import { eq, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { integer, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { Library } from './library.js';

const details = { name: text().notNull(), email: text().notNull(), age: integer().notNull(), score: real().notNull() };
const person = sqliteTable('person', {
  id: integer().primaryKey(),
  ...details,
  active: integer({ mode: 'boolean' }).notNull(),
});
const team = sqliteTable('team', { id: integer().primaryKey(), name: text().notNull() });
const member = sqliteTable('member', { id: integer().primaryKey(), ...details, teamId: integer('team_id').notNull() });
const schema = {
  team,
  member,
  teamRelations: relations(team, ({ many }) => ({ members: many(member) })),
  memberRelations: relations(member, ({ one }) => ({
    team: one(team, { fields: [member.teamId], references: [team.id] }),
  })),
};

/** Drizzle's synchronous API, which is its fastest on this driver. */
export function drizzleSqlite(): Library {
  const db = drizzle(new Sqlite(':memory:'), { schema });
  return {
    name: 'Drizzle',
    sql(statement) {
      if (statement.startsWith('SELECT')) return db.all<object>(statement);
      db.run(statement);
      return [];
    },
    loadPeople: () => db.select().from(person).all(),
    get: (ids) => ids.map((id) => db.select().from(person).where(eq(person.id, id)).get()!),
    prepared(ids) {
      const select = db
        .select()
        .from(person)
        .where(eq(person.id, sql.placeholder('id')))
        .prepare();
      return ids.map((id) => select.get({ id })!);
    },
    insert: (people) =>
      db.transaction((tx) => {
        const ids: number[] = [];
        for (let start = 0; start < people.length; start += 1000) {
          const insert = tx.insert(person).values(people.slice(start, start + 1000));
          for (const { id } of insert.returning({ id: person.id }).all()) ids.push(id);
        }
        return ids;
      }),
    birthdays: () =>
      db.transaction((tx) => {
        const update = tx
          .update(person)
          .set({ age: sql`${sql.placeholder('age')}` })
          .where(eq(person.id, sql.placeholder('id')))
          .prepare();
        for (const { id, age } of tx.select().from(person).all()) update.run({ id, age: age + 1 });
      }),
    loadTeams: () => db.query.team.findMany({ with: { members: true } }).sync(),
    close: () => db.$client.close(),
  };
}
