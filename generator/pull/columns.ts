import type { Ddl } from '../../runtime/schema/ddl-base.js';
import { readDefault } from '../../runtime/schema/defaults.js';
import { same, tableKey, tableLabel, type TableColumn } from '../../runtime/schema/structure.js';
import { closing, codeOf, is, sourceOf, unquote } from '../../runtime/schema/tokens.js';
import { compileSources } from '../compile.js';
import { snakeCase } from '../resolve/spelling.js';
import type { Draft } from './draft.js';
import { pascalCase, type Namer } from './naming.js';
import { entry, escaped, flow, section, Verbatim, type Fields } from './yaml.js';

/** Whether the compiler takes a model with these lines. What it refuses is written in another way, or as a comment. */
export function compiles(lines: readonly string[], enums: readonly string[]): boolean {
  const text = [...section('enums', enums), ...section('models', section('Trial_', lines))].join('\n');
  return compileSources([{ path: 'trial.yaml', text }]).ir !== undefined;
}

/** Writes the columns of models, and collects what they have in common: enums, and types that need a `dbType`. */
export class ColumnWriter {
  readonly #ddl: Ddl;
  readonly #drafts: readonly Draft[];
  readonly #typeNames: Namer;
  readonly #enums: { name: string; values: readonly string[]; home: Draft }[] = [];
  readonly #custom = new Map<string, string[]>();

  constructor(ddl: Ddl, drafts: readonly Draft[], typeNames: Namer) {
    this.#ddl = ddl;
    this.#drafts = drafts;
    this.#typeNames = typeNames;
  }

  /** The lines that declare the enums: all so far, or those that a model was the first to use. */
  enumLines(home?: Draft): string[] {
    return this.#enums
      .filter((found) => home === undefined || found.home === home)
      .flatMap(({ name, values }) => entry(name, values));
  }

  warnings(): string[] {
    return [...this.#custom].map(([kind, places]) => `The type ${kind}, and kept as dbType: ${places.join(', ')}.`);
  }

  #typeName(draft: Draft, { name, type }: TableColumn): string {
    const { values } = type;
    if (values === undefined) return type.type;
    let found = this.#enums.find((other) => same(other.values, values));
    if (found === undefined) {
      const own = draft.name + pascalCase(name, 'Column');
      const native = type.custom && !type.sqlType.includes('(') ? [pascalCase(type.sqlType, 'Enum')] : [];
      // An enum called Date or Text would hide the type of that name.
      const candidates = [...native.filter((text) => !/^(date|time|text|json|string|int)$/i.test(text)), own];
      this.#enums.push((found = { name: this.#typeNames.take(...candidates), values, home: draft }));
    }
    return found.name;
  }

  #forDialect(text: string): Fields {
    return { [this.#ddl.dialect.name]: text };
  }

  #dbType(draft: Draft, { name, type }: TableColumn): Fields | undefined {
    const tooLong = type.precision! > 65 || type.scale! > 30;
    const oddEnum =
      type.type === 'enum' && !/^varchar\(255\)$/i.test(type.sqlType) && this.#ddl.dialect.name !== 'sqlite';
    if (draft.readonly ? !type.custom : !type.custom && !tooLong && !oddEnum) return undefined;
    if (type.type === 'enum') return this.#forDialect(type.sqlType.replace(/^enum\(.*/is, 'enum'));
    const kind = `${type.sqlType || '(none)'} is read as ${type.type}`;
    this.#custom.set(kind, [...(this.#custom.get(kind) ?? []), `${tableLabel(draft.table)}.${name}`]);
    // On SQLite a column without a type behaves as a BLOB does.
    return this.#forDialect(type.sqlType || 'BLOB');
  }

  /** A key needs its very collation, because a new foreign key to it must have the same. */
  #collation({ table }: Draft, { name, type, collation }: TableColumn): Fields {
    const ddl = this.#ddl;
    if (collation === undefined || collation === ddl.exactCollation || !['string', 'text'].includes(type.type))
      return {};
    const isKey =
      table.primaryKey.columns.includes(name) ||
      table.foreignKeys.some(({ columns }) => columns.includes(name)) ||
      this.#drafts.some((other) =>
        other.table.foreignKeys.some(
          (key) => tableKey(key.target) === tableKey(table) && key.references.includes(name),
        ),
      );
    const ignoresCase = collation === ddl.caseInsensitiveCollation || (collation.endsWith('_ci') && !isKey);
    return ignoresCase ? { caseInsensitive: true } : { collation: this.#forDialect(collation) };
  }

  #default(column: TableColumn, type: Fields): Fields {
    const { name: dialect } = this.#ddl.dialect;
    const meaning = readDefault(column.default, column.type.type, this.#ddl);
    if (meaning.kind === 'none') return {};
    if (meaning.kind === 'now') return { default: 'now' };
    if (meaning.kind === 'uuid') return { generated: 'uuid' };
    if (meaning.kind === 'literal') {
      const bare = ['int', 'bigint', 'float', 'decimal', 'boolean', 'json'].includes(column.type.type);
      const fields = { default: bare ? new Verbatim(escaped(meaning.text)) : meaning.text };
      const columns = ['id: { type: int, primary: true }', `value: ${flow({ ...type, ...fields })}`];
      const isJsonNull = column.type.type === 'json' && meaning.text === 'null' && column.nullable;
      if (!isJsonNull && compiles(section('columns', columns), this.enumLines())) return fields;
    }
    const tokens = codeOf(column.default!, dialect);
    const wrapped = is(tokens[0], '(') && closing(tokens, 0) === tokens.length - 1;
    return { serverDefault: this.#forDialect(sourceOf(column.default!, wrapped ? tokens.slice(1, -1) : tokens)) };
  }

  /** MySQL's comment and automatic time stamp have their equals. */
  #extras(draft: Draft, { name, extra }: TableColumn): Fields {
    if (extra === undefined) return {};
    const { name: dialect } = this.#ddl.dialect;
    const tokens = codeOf(extra, dialect);
    const doc = tokens.find((token, at) => token.kind === 'string' && is(tokens[at - 1], 'COMMENT'));
    const stamp = /ON UPDATE current_timestamp(\(\d?\))?/i;
    const others = doc === undefined ? extra : extra.replace(`COMMENT ${doc.text}`, '');
    const rest = others.replace(stamp, '').trim();
    if (rest !== '') draft.notes.push(`The column ${name} has ${rest}, which is not mapped.`);
    return { onUpdate: stamp.test(others) ? 'now' : undefined, doc: doc && unquote(doc, dialect) };
  }

  /** The type alone, as a check needs it. */
  typeFields(draft: Draft, column: TableColumn): Fields {
    const { type, length, precision, scale } = column.type;
    return {
      type: this.#typeName(draft, column) + (column.nullable ? '?' : ''),
      length: type === 'string' && length !== 255 ? length : undefined,
      precision: precision && Math.min(precision, 65),
      scale: scale && Math.min(scale, 30, precision!),
    };
  }

  /** `flags` are what the table's keys and indexes say about the column. */
  fields(draft: Draft, column: TableColumn, flags: Fields): Fields {
    const { primaryKey, foreignKeys } = draft.table;
    const type = this.typeFields(draft, column);
    const isWholeKey = same(primaryKey.columns, [column.name]);
    const counts = column.increment && ['int', 'bigint'].includes(column.type.type) && isWholeKey;
    if (column.increment && !counts)
      draft.notes.push(
        `The database numbers ${column.name}, which is not mapped: only a whole primary key can be generated.`,
      );
    // SQLite numbers any INTEGER key, also one that is there to hold the key of another table.
    const generated = counts && !foreignKeys.some(({ columns }) => columns.includes(column.name));
    return {
      ...type,
      ...flags,
      generated: generated ? 'increment' : undefined,
      ...this.#default(column, type),
      ...(draft.readonly ? {} : this.#collation(draft, column)),
      dbType: this.#dbType(draft, column),
      column: snakeCase(draft.attributes.get(column.name)!) === column.name ? undefined : column.name,
      ...this.#extras(draft, column),
    };
  }
}
