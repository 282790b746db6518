import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Run } from '../../runtime/drivers/driver.js';
import { DatabaseError } from '../../runtime/errors.js';
import { introspectorOf, type View } from '../../runtime/schema/catalog.js';
import {
  byTable,
  columnNamed,
  flag,
  same,
  tableKey,
  type ColumnType,
  type Table,
  type TableColumn,
} from '../../runtime/schema/structure.js';

/** Gives each column the type that its values have, where the database's own says too little. */
export async function observed<T extends View>(run: Run, dialect: Dialect, source: T): Promise<T> {
  const better = await introspectorOf(dialect).observe(run, dialect, source);
  return {
    ...source,
    columns: source.columns.map((column) => ({ ...column, type: better.get(column.name) ?? column.type })),
  };
}

/** A schema wants one type at both ends of a foreign key, which a database may not. */
export function withMatchingKeys(tables: readonly Table[], { name: dialect }: Dialect): Table[] {
  const known = byTable(tables);
  const types = new Map<TableColumn, ColumnType>();
  const typeOf = (column: TableColumn): ColumnType => types.get(column) ?? column.type;
  const ends = tables.flatMap((table) =>
    table.foreignKeys.flatMap((key) =>
      key.columns.flatMap((name, at) => {
        const target = known.get(tableKey(key.target));
        const [from, to] = [columnNamed(table, name), target && columnNamed(target, key.references[at] ?? '')];
        return from && to ? [{ from, to }] : [];
      }),
    ),
  );
  const retype = (column: TableColumn, type: ColumnType): void =>
    void types.set(column, {
      ...type,
      sqlType: column.type.sqlType,
      custom: flag(dialect !== 'sqlite' || type.custom),
    });
  // Each pass settles one more link of a chain of keys.
  for (let pass = 0, changed = true; changed && pass <= ends.length; pass++) {
    changed = false;
    for (const { from, to } of ends) {
      const [own, other] = [typeOf(from), typeOf(to)];
      // Without a `dbType` of its own, the key would take that of the column it points at.
      if (other.custom && !own.custom) types.set(from, { ...own, custom: true });
      if (own.type === other.type && own.scale === other.scale && same(own.values, other.values)) continue;
      if (own.type === 'bigint' && other.type === 'int') retype(to, own);
      else retype(from, other);
      changed = true;
    }
  }
  return tables.map((table) => ({
    ...table,
    columns: table.columns.map((column) => ({ ...column, type: typeOf(column) })),
  }));
}

/** A view declares no key, so this finds the likeliest columns that tell its present rows apart. */
export async function keyOfView(run: Run, dialect: Dialect, view: View): Promise<string[] | undefined> {
  const names = view.columns.filter(({ type }) => type.type !== 'json').map(({ name }) => name);
  const likely = [
    ...names.filter((name) => /^id$/i.test(name)),
    ...names.filter((name) => /[_ ]id$|[a-z]I[dD]$/.test(name)),
  ];
  const candidates = [...likely.map((name) => [name]), ...names.map((_, at) => names.slice(0, at + 1))];
  for (const key of candidates) {
    const columns = key.map((name) => dialect.quote(name));
    const faults = ['count(*) > 1', ...columns.map((column) => `count(${column}) = 0`)].join(' OR ');
    try {
      const sql = `SELECT 1 FROM ${dialect.tableName(view)} GROUP BY ${columns.join(', ')} HAVING ${faults} LIMIT 1`;
      if ((await run(sql, [], { once: true })).rows.length === 0) return key;
    } catch (error) {
      // Some types cannot be compared, and some views cannot be read.
      if (!(error instanceof DatabaseError)) throw error;
    }
  }
  return undefined;
}
