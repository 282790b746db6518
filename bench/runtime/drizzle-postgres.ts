import { eq, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { boolean, doublePrecision, integer, pgTable, text } from 'drizzle-orm/pg-core';
import { inChunks, inTurn, type Library } from './library.js';

const details = {
  name: text().notNull(),
  email: text().notNull(),
  age: integer().notNull(),
  score: doublePrecision().notNull(),
};
const person = pgTable('person', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  ...details,
  active: boolean().notNull(),
});
const team = pgTable('team', { id: integer().primaryKey(), name: text().notNull() });
const member = pgTable('member', { id: integer().primaryKey(), ...details, teamId: integer('team_id').notNull() });
const schema = {
  team,
  member,
  teamRelations: relations(team, ({ many }) => ({ members: many(member) })),
  memberRelations: relations(member, ({ one }) => ({
    team: one(team, { fields: [member.teamId], references: [team.id] }),
  })),
};

export function drizzlePostgres(url: string): Library {
  const db = drizzle(url, { schema });
  return {
    name: 'Drizzle',
    sql: async (statement) => (await db.execute(statement)).rows,
    loadPeople: () => db.select().from(person).execute(),
    get: (ids) => inTurn(ids, async (id) => (await db.select().from(person).where(eq(person.id, id)))[0]),
    prepared(ids) {
      const select = db
        .select()
        .from(person)
        .where(eq(person.id, sql.placeholder('id')))
        .prepare('get');
      return inTurn(ids, async (id) => (await select.execute({ id }))[0]);
    },
    insert: (people) =>
      db.transaction((tx) => inChunks(people, (chunk) => tx.insert(person).values(chunk).returning({ id: person.id }))),
    birthdays: () =>
      db.transaction(async (tx) => {
        const update = tx
          .update(person)
          .set({ age: sql`${sql.placeholder('age')}` })
          .where(eq(person.id, sql.placeholder('id')))
          .prepare('update');
        for (const { id, age } of await tx.select().from(person)) await update.execute({ id, age: age + 1 });
      }),
    loadTeams: () => db.query.team.findMany({ with: { members: true } }).execute(),
    close: () => db.$client.end(),
  };
}
