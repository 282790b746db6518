import { Kysely, type DatabaseConnection, type QueryResult, type TableMetadata } from 'kysely';
import type { Run } from '../drivers/driver.js';
import { HISTORY_TABLE, LOCK_TABLE } from '../schema/catalog.js';
import type { Engine } from './engine.js';

const nothing = (): Promise<void> => Promise.resolve();

function unused(): never {
  throw new Error('The migrator streams nothing, and begins no transaction.');
}

/** Kysely on one connection, with as much as its migrator needs. */
export function kyselyOn(run: Run, engine: Engine): Kysely<unknown> {
  const connection: DatabaseConnection = {
    async executeQuery<Row>({
      sql,
      parameters,
    }: {
      sql: string;
      parameters: readonly unknown[];
    }): Promise<QueryResult<Row>> {
      const { rows, columns = [] } = await run(sql, parameters, { raw: true, once: true });
      return { rows: rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])) as Row) };
    },
    streamQuery: unused,
  };
  // The migrator asks only whether its tables exist, and they do. Kysely's own introspection reads every table of every
  // schema to answer that, and fails on a broken view.
  const tables = [HISTORY_TABLE, LOCK_TABLE].map(
    (name) => ({ name, isView: false, columns: [] }) as unknown as TableMetadata,
  );
  return new Kysely({
    dialect: {
      createAdapter: () => engine.adapter(),
      createQueryCompiler: () => engine.compiler(),
      createIntrospector: () => ({
        getSchemas: () => Promise.resolve([]),
        getTables: () => Promise.resolve(tables),
        getMetadata: () => Promise.resolve({ tables }),
      }),
      createDriver: () => ({
        init: nothing,
        acquireConnection: () => Promise.resolve(connection),
        releaseConnection: nothing,
        destroy: nothing,
        beginTransaction: unused,
        commitTransaction: unused,
        rollbackTransaction: unused,
      }),
    },
  });
}
