import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from 'kysely';
import { Kysely } from 'kysely';
import { queriesOf } from '../dialects/queries.js';
import { SessionError } from '../errors.js';
import type { QueryHost } from './host.js';
import { rowObjects } from './raw.js';

function connectionOf(host: QueryHost): DatabaseConnection {
  return {
    async executeQuery<Row>({ sql, parameters, query }: CompiledQuery): Promise<QueryResult<Row>> {
      // A common table expression may write, and a write empties the result cache at the commit.
      const onlyReads = query.kind === 'SelectQueryNode' && query.with === undefined;
      const result = await host.call(async () => {
        if (!onlyReads) return host.write(sql, parameters, { raw: true });
        await host.begin();
        return host.read(sql, parameters, { raw: true });
      });
      const { affected, insertId } = result;
      return {
        rows: rowObjects(result),
        numAffectedRows: BigInt(affected),
        ...(insertId !== undefined && { insertId }),
      };
    },
    streamQuery() {
      throw new SessionError('session.kysely cannot stream. Use query.fromSql(…).stream() or query.batches(size).');
    },
  };
}

function refuseTransaction(): Promise<never> {
  return Promise.reject(
    new SessionError("session.kysely runs in the session's transaction. Use session.savepoint and session.commit."),
  );
}

/** A Kysely instance whose statements flush the session first, and run in its transaction. */
export function createKysely<Tables>(host: QueryHost): Kysely<Tables> {
  const { Compiler, Adapter, Introspector } = queriesOf(host.dialect).kysely;
  const connection = connectionOf(host);
  const driver: Driver = {
    init: () => Promise.resolve(),
    acquireConnection: () => Promise.resolve(connection),
    releaseConnection: () => Promise.resolve(),
    destroy: () => Promise.resolve(),
    beginTransaction: refuseTransaction,
    commitTransaction: refuseTransaction,
    rollbackTransaction: refuseTransaction,
  };
  return new Kysely<Tables>({
    dialect: {
      createDriver: () => driver,
      createQueryCompiler: () => new Compiler(),
      createAdapter: () => new Adapter(),
      createIntrospector: (db) => new Introspector(db),
    },
  });
}
