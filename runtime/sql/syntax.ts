import { MysqlSyntax } from '../dialects/mysql/expressions.js';
import { PostgresSyntax } from '../dialects/postgres/expressions.js';
import { SqliteSyntax } from '../dialects/sqlite/expressions.js';
import type { StandardSyntax } from './standard-syntax.js';
import type { Statement } from './statement.js';

const SYNTAXES = { sqlite: SqliteSyntax, postgres: PostgresSyntax, mysql: MysqlSyntax };

/** How the statement's database spells the operations of the language. */
export function syntaxOf(statement: Statement): StandardSyntax {
  return new SYNTAXES[statement.dialect.name](statement);
}
