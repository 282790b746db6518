import { afterAll, afterEach, beforeAll, beforeEach, describe, expect } from 'vitest';
import type { DialectName } from '../../runtime/metadata/definition.js';
import { mysqlScratch, postgresScratch, sqliteScratch, type Scratch } from './scratch.js';

export type { Scratch } from './scratch.js';

/** A kind of database that tests run on. */
export interface Target {
  readonly dialect: DialectName;
  /** Makes a new, empty database, which the caller drops. */
  scratch(): Promise<Scratch>;
}

const { TEST_POSTGRES_URL = '', TEST_MYSQL_URL = '', TEST_ONLY } = process.env;

const targets: readonly (Target & { readonly configured: boolean })[] = [
  { dialect: 'sqlite', configured: true, scratch: () => sqliteScratch() },
  { dialect: 'postgres', configured: TEST_POSTGRES_URL !== '', scratch: () => postgresScratch(TEST_POSTGRES_URL) },
  { dialect: 'mysql', configured: TEST_MYSQL_URL !== '', scratch: () => mysqlScratch(TEST_MYSQL_URL) },
];

/** Declares the same tests for each database, or for those in `only`. Servers without a URL are skipped. */
export function eachDatabase(title: string, body: (target: Target) => void, only?: readonly DialectName[]): void {
  for (const target of targets) {
    if (only && !only.includes(target.dialect)) continue;
    const wanted = !TEST_ONLY || TEST_ONLY.split(',').includes(target.dialect);
    describe.runIf(target.configured && wanted)(`${title} (${target.dialect})`, () => body(target));
  }
}

/** One empty database for all the tests of a suite. */
export function useScratch(target: Target): Omit<Scratch, 'drop'> {
  let scratch: Scratch;
  // The clean-up that `beforeAll` returns runs after every `afterAll`, so connections are closed by then.
  beforeAll(async () => {
    scratch = await target.scratch();
    return () => scratch.drop();
  });
  return {
    get url() {
      return scratch.url;
    },
    rows: (sql) => scratch.rows(sql),
    empty: () => scratch.empty(),
  };
}

interface TestedDatabase {
  readonly driver: { readonly borrowed: number };
  session(options?: never): { close(): Promise<void> };
  on(event: 'query', listener: (query: { readonly sql: string }) => void): unknown;
  createTables(): Promise<unknown>;
  close(): Promise<void>;
}

export interface DatabaseFixture<Db extends TestedDatabase> extends Pick<Scratch, 'url' | 'rows'> {
  readonly db: Db;
  /** The SQL that has run since the test began. Set its `length` to 0 to start again. */
  readonly statements: string[];
  /** A session that is closed after the test. */
  readonly session: Db['session'];
}

/** Creates a schema's tables once, and empties them before each test. A test that leaks a connection fails. */
export function useDatabase<Db extends TestedDatabase, Options>(
  target: Target,
  connect: (url: string, options?: Options) => Promise<Db>,
  options?: NoInfer<Options>,
): DatabaseFixture<Db> {
  const scratch = useScratch(target);
  const statements: string[] = [];
  const sessions: { close(): Promise<void> }[] = [];
  let db: Db;
  let used = false;

  beforeAll(async () => {
    db = await connect(scratch.url, options);
    await db.createTables();
    db.on('query', ({ sql }) => void statements.push(sql));
  });
  beforeEach(async () => {
    if (used) await scratch.empty();
    used = true;
    statements.length = 0;
  });
  afterEach(async () => {
    for (const session of sessions.splice(0).reverse()) await session.close();
    const { borrowed } = db.driver;
    if (borrowed > 0) {
      // The locks of a leaked transaction would make every later test hang.
      await db.close();
      db = await connect(scratch.url, options);
      db.on('query', ({ sql }) => void statements.push(sql));
    }
    expect(borrowed, 'connections still borrowed after the test').toBe(0);
  });
  afterAll(() => db?.close());

  return {
    get db() {
      return db;
    },
    get url() {
      return scratch.url;
    },
    rows: scratch.rows,
    statements,
    session(sessionOptions?: never) {
      const session = db.session(sessionOptions);
      sessions.push(session);
      return session;
    },
  };
}
