import { BetterSqliteDriver } from '@mikro-orm/better-sqlite';
import { Collection, EntitySchema, MikroORM, type IDatabaseDriver } from '@mikro-orm/core';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { inTurn, type Engine, type Library } from './library.js';

class Person {
  declare id: number;
  declare name: string;
  declare email: string;
  declare age: number;
  declare score: number;
  declare active: boolean;
}

class Team {
  declare id: number;
  declare name: string;
  members = new Collection<Member>(this);
}

class Member {
  declare id: number;
  declare name: string;
  declare email: string;
  declare age: number;
  declare score: number;
  declare team: Team;
}

export async function mikroOrm(engine: Engine, url: string): Promise<Library> {
  const key = { id: { type: 'integer', primary: true }, name: { type: 'string' } } as const;
  const details = { ...key, email: { type: 'string' }, age: { type: 'integer' }, score: { type: 'double' } } as const;
  const orm = await MikroORM.init<IDatabaseDriver>({
    ...(engine === 'sqlite'
      ? { driver: BetterSqliteDriver, dbName: ':memory:' }
      : { driver: PostgreSqlDriver, clientUrl: url }),
    entities: [
      new EntitySchema({ class: Person, properties: { ...details, active: { type: 'boolean' } } }),
      new EntitySchema({
        class: Team,
        properties: { ...key, members: { kind: '1:m', entity: () => Member, mappedBy: 'team' } },
      }),
      new EntitySchema({ class: Member, properties: { ...details, team: { kind: 'm:1', entity: () => Team } } }),
    ],
  });
  return {
    name: 'MikroORM',
    sql: async (text) => (await orm.em.getConnection().execute(text)) as object[],
    loadPeople: () => orm.em.fork().findAll(Person),
    get(ids) {
      const em = orm.em.fork();
      return inTurn(ids, (id) => em.findOne(Person, id));
    },
    async insert(people) {
      const em = orm.em.fork();
      const created = people.map((person) => em.create(Person, person));
      await em.flush();
      return created.map(({ id }) => id);
    },
    async birthdays() {
      const em = orm.em.fork();
      for (const person of await em.findAll(Person)) person.age += 1;
      await em.flush();
    },
    loadTeams: () => orm.em.fork().findAll(Team, { populate: ['members'], strategy: 'select-in' }),
    async track(limit) {
      const em = orm.em.fork();
      return { people: await em.findAll(Person, { limit }), commit: () => em.flush() };
    },
    close: () => orm.close(),
  };
}
