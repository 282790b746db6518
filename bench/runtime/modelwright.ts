import { connect, Person, prepare, sql, Team } from '../.generated/runtime/index.js';
import type { Params } from '../.generated/runtime/runtime.js';
import { inTurn, type Library } from './library.js';

const byId = prepare(Person, (people, { id }: Params<{ id: number }>) => people.where({ id }));

export async function modelwright(url: string): Promise<Library> {
  const db = await connect(url);
  // A session that only reads holds no connection, and so needs no closing.
  return {
    name: 'Modelwright',
    sql: (text) => db.transaction((session) => session.execute(sql.raw<object>(text))),
    loadPeople: () => db.session().query(Person).all(),
    get(ids) {
      const session = db.session();
      return inTurn(ids, (id) => session.get(Person, id));
    },
    query(ids) {
      const session = db.session();
      return inTurn(ids, (id) =>
        session
          .query(Person)
          .where((p) => p.id.eq(id))
          .one(),
      );
    },
    prepared(ids) {
      const session = db.session();
      return inTurn(ids, (id) => byId(session, { id }).one());
    },
    async insert(people) {
      const created = people.map((person) => new Person(person));
      await db.transaction(async (session) => {
        for (const person of created) session.add(person);
      });
      return created.map(({ id }) => id);
    },
    birthdays: () =>
      db.transaction(async (session) => {
        for (const person of await session.query(Person).all()) person.age += 1;
      }),
    loadTeams: () => db.session().query(Team).load({ members: true }).all(),
    async track(limit) {
      const session = db.session();
      return { people: await session.query(Person).limit(limit).all(), commit: () => session.commit() };
    },
    close: () => db.close(),
  };
}
