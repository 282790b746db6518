import type { QueryCompiler, RawBuilder } from 'kysely';
import { createQueryId } from 'kysely';
import type { Dialect } from '../dialects/dialect.js';
import type { SplitSql } from '../dialects/queries.js';
import { queriesOf } from '../dialects/queries.js';
import { ValidationError } from '../errors.js';
import { describeValue, toCell } from '../values/convert.js';
import type { TypeName } from '../values/types.js';

/** What the `sql` tag gives. `Row` is the type of the rows, as the caller states it. */
export type SqlTemplate<Row = unknown> = RawBuilder<Row>;

// No database takes a NUL in the text of a statement, so it can mark where the values go.
const MARK = '\0';
const LIST_OPENING = /(\bnot\s+)?\bin\s*\(\s*$/i;
const LIST_CLOSING = /^\s*\)/;

/** Whether a value came from the `sql` tag. Parsed JSON cannot pass for one, because it holds no functions. */
export function isTemplate(value: unknown): value is SqlTemplate {
  return typeof (value as Partial<SqlTemplate> | null | undefined)?.toOperationNode === 'function';
}

const compilers = new WeakMap<Dialect, QueryCompiler>();

function compilerOf(dialect: Dialect): QueryCompiler {
  let compiler = compilers.get(dialect);
  if (compiler === undefined) {
    compiler = new (class extends queriesOf(dialect).kysely.Compiler {
      protected override getCurrentParameterPlaceholder(): string {
        return MARK;
      }
    })();
    compilers.set(dialect, compiler);
  }
  return compiler;
}

/** The text of a template around its values. An array that stands alone in `IN (…)` becomes the dialect's list. */
export function splitTemplate(dialect: Dialect, template: SqlTemplate): SplitSql {
  const { sql, parameters } = compilerOf(dialect).compileQuery(template.toOperationNode(), createQueryId());
  const texts = sql.split(MARK);
  if (texts.length !== parameters.length + 1)
    throw new ValidationError('The text of a sql template cannot hold a NUL.');
  const parts = [texts[0]!];
  const values: unknown[] = [];
  parameters.forEach((value, index) => {
    const following = texts[index + 1]!;
    if (value === undefined)
      throw new ValidationError(`Value ${index + 1} of a sql template is undefined. Use null for NULL.`);
    const opening = Array.isArray(value) && LIST_CLOSING.test(following) ? LIST_OPENING.exec(parts.at(-1)!) : null;
    if (opening === null) {
      values.push(value);
      parts.push(following);
      return;
    }
    const items = Array.from(value as unknown[], (item) => rawParameter(dialect, item));
    const list = queriesOf(dialect).list(items, opening[1] !== undefined);
    parts.push(parts.pop()!.slice(0, opening.index) + list.parts[0]);
    list.values.forEach((item, at) => {
      values.push(item);
      parts.push(list.parts[at + 1]!);
    });
    parts.push(parts.pop()! + following.replace(LIST_CLOSING, ''));
  });
  return { parts, values };
}

/** A value of the user's own SQL as the driver takes it. Dates and booleans are written as columns hold them. */
export function rawParameter(dialect: Dialect, value: unknown): unknown {
  const label = 'A value of a sql template';
  if (value === null || typeof value === 'string' || typeof value === 'number') return value;
  if (Array.isArray(value) && dialect.name === 'postgres') return value;
  const name = typeNameOf(value);
  if (name === undefined) {
    throw new ValidationError(
      `${label} is ${describeValue(value)}. Pass a single value, JSON as text, or an array inside IN (…).`,
    );
  }
  const type = { type: name };
  const cell = toCell(type, value, label);
  const encode = dialect.encoder(type, label);
  return encode === undefined ? cell : encode(cell);
}

function typeNameOf(value: unknown): TypeName | undefined {
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return 'bigint';
  return value instanceof Date ? 'datetime' : value instanceof Uint8Array ? 'bytes' : undefined;
}
