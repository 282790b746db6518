import { PostgresAdapter, PostgresQueryCompiler } from 'kysely';
import type { Engine } from '../../migrations/engine.js';

export const postgresEngine: Engine = {
  adapter: () => new PostgresAdapter(),
  compiler: () => new PostgresQueryCompiler(),
  session: (_run, work) => work(),
};
