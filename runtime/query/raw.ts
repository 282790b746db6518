import type { Sql } from 'kysely';
import { sql as kyselySql } from 'kysely';
import type { Result } from '../drivers/driver.js';
import { ValidationError } from '../errors.js';
import type { TypeName } from '../values/types.js';
import { wholeNumber } from './builder/constants.js';
import { templateTerm, ValueRef } from './builder/values.js';
import type { QueryHost } from './host.js';
import type { SqlTemplate } from './template.js';
import { isTemplate, rawParameter, splitTemplate } from './template.js';
import type { NativeTypes, ValueFor } from './types/values.js';

export type { SqlTemplate };

/** Kysely's `sql` tag, with one addition. */
export interface SqlTag extends Sql {
  /**
   * A tag for SQL that is a value of a query. A `decimal` needs its `scale`.
   *
   * @example
   * query.select((user) => sql.typed('int')`ascii(${user.name})`);
   */
  typed<T extends Exclude<TypeName, 'enum'>>(
    type: T,
    options?: { readonly scale?: number },
  ): (text: TemplateStringsArray, ...values: unknown[]) => ValueFor<T, NativeTypes[T] | null>;
}

function typed(type: TypeName, { scale }: { readonly scale?: number } = {}): unknown {
  const digits = type === 'decimal' && { scale: wholeNumber(scale, 'The scale of a decimal', 0) };
  return (text: TemplateStringsArray, ...values: unknown[]) =>
    new ValueRef(templateTerm(kyselySql(text, ...values), { type, nullable: true, ...digits }), type === 'boolean');
}

/**
 * Your own SQL, with every `${value}` bound as a parameter. It serves `session.execute`, `session.kysely`, `fromSql`,
 * and conditions of a query, where `${row.name}` stands for that column.
 *
 * @example
 * await session.execute(sql<{ name: string }>`select name from tag where id in (${ids})`);
 */
export const sql = Object.assign(
  (text: TemplateStringsArray, ...values: unknown[]) => kyselySql(text, ...values),
  kyselySql,
  { typed },
) as SqlTag;

/** The rows of a raw statement as objects. */
export function rowObjects<Row>({ rows, columns = [] }: Result): Row[] {
  return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])) as Row);
}

/** Runs a template in the session's transaction. */
export async function executeSql<Row>(host: QueryHost, template: SqlTemplate<Row>): Promise<Row[]> {
  if (!isTemplate(template))
    throw new ValidationError('execute takes a template with the sql tag, so that values are bound.');
  const { dialect } = host;
  const { parts, values } = splitTemplate(dialect, template);
  const text = parts.map((part, index) => (index === 0 ? part : dialect.placeholder(index - 1) + part)).join('');
  const params = values.map((value) => rawParameter(dialect, value));
  return rowObjects(await host.call(() => host.write(text, params, { raw: true, once: params.length > 100 })));
}
