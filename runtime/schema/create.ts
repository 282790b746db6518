import type { Dialect } from '../dialects/dialect.js';
import type { Run } from '../drivers/driver.js';
import type { Schema } from '../metadata/model.js';
import type { Ddl } from './ddl-base.js';
import { ddlOf } from './ddl.js';
import { byTable, tableKey, type Table } from './structure.js';
import { describeTables } from './tables.js';

/** Puts each table after those that it refers to, as far as cycles allow. */
function parentsFirst(tables: readonly Table[]): Table[] {
  const waiting = byTable(tables);
  const ordered: Table[] = [];
  const visit = (key: string): void => {
    const table = waiting.get(key);
    if (table === undefined) return;
    waiting.delete(key);
    for (const { target } of table.foreignKeys) visit(tableKey(target));
    ordered.push(table);
  };
  for (const table of tables) visit(tableKey(table));
  return ordered;
}

/**
 * The statements that create tables. `later` adds the foreign keys that cannot be part of a table's definition: those
 * in a cycle, and with `othersChange` those that point at a table outside the list.
 */
export function creation(tables: readonly Table[], ddl: Ddl, othersChange = false): { now: string[]; later: string[] } {
  const listed = byTable(tables);
  const created = new Set<string>();
  const now: string[] = [];
  const later: string[] = [];
  for (const table of parentsFirst(tables)) {
    const inline = table.foreignKeys.filter(({ target }) => {
      const key = tableKey(target);
      return ddl.forwardReferences || created.has(key) || (!othersChange && !listed.has(key));
    });
    now.push(...ddl.createTable({ ...table, foreignKeys: inline }));
    later.push(...table.foreignKeys.filter((key) => !inline.includes(key)).map((key) => ddl.addForeignKey(table, key)));
    created.add(tableKey(table));
  }
  return { now, later };
}

/** All that it takes to create these tables. */
export function statementsFor(tables: readonly Table[], ddl: Ddl): string[] {
  const { now, later } = creation(tables, ddl);
  return [...ddl.prerequisites(tables), ...now, ...later];
}

/** The statements that create a schema's tables in an empty database, without semicolons. */
export function createStatements(schema: Schema, dialect: Dialect): string[] {
  const ddl = ddlOf(dialect);
  return statementsFor(describeTables(schema, ddl), ddl);
}

/** Creates the tables that do not exist, and leaves the others as they are. On MySQL a failure keeps those before it. */
export async function createTables(schema: Schema, dialect: Dialect, run: Run): Promise<void> {
  const ddl = ddlOf(dialect);
  const tables = describeTables(schema, ddl);
  const execute = async (statements: readonly string[]): Promise<void> => {
    for (const sql of statements) await run(sql, [], { once: true });
  };
  if (ddl.transactional) await execute(dialect.begin(undefined));
  try {
    const existing = await ddl.existing(tables, run);
    const missing = tables.filter((table) => !existing.includes(table));
    await execute(statementsFor(missing, ddl));
    if (ddl.transactional) await execute(['COMMIT']);
  } catch (error) {
    // If the rollback fails too, the connection is gone, and the first error says why.
    if (ddl.transactional) await execute(['ROLLBACK']).catch(() => undefined);
    throw error;
  }
}

/** Drops those of a schema's tables that exist, with their rows. */
export async function dropTables(schema: Schema, dialect: Dialect, run: Run): Promise<void> {
  const ddl = ddlOf(dialect);
  await ddl.dropTables(describeTables(schema, ddl), run);
}
