import { SqliteAdapter, SqliteQueryCompiler } from 'kysely';
import type { Run } from '../../drivers/driver.js';
import { messageOf } from '../../drivers/failures.js';
import { DatabaseError, MigrationError } from '../../errors.js';
import type { Engine, Watch } from '../../migrations/engine.js';
import type { Directive } from '../../migrations/script.js';
import type { Table } from '../../schema/structure.js';
import { readTableText } from '../../schema/table-text.js';
import type { Dialect } from '../dialect.js';
import { withoutForeignKeys } from './ddl.js';
import { readType } from './introspect.js';

/** The data of a `rebuild` directive: a table is copied, and means to lose only this much. */
export interface Rebuild {
  readonly table: string;
  readonly dropsColumns?: readonly string[];
  readonly dropsConstraints?: number;
}

export function countConstraints({ checks, foreignKeys, indexes }: Table): number {
  return checks.length + foreignKeys.length + indexes.filter((index) => index.constraint).length;
}

interface Begun {
  readonly rebuild: Rebuild;
  readonly table: Table;
  /** The name and the SQL of each index and trigger. */
  readonly attached: string[][];
}

/**
 * A migration is written without the database, so it cannot know of what was added there by hand. This restores what
 * a rebuild takes with it, and refuses a migration that loses a column or breaks a view, a trigger or a foreign key.
 */
class SqliteWatch implements Watch {
  readonly #run: Run;
  readonly #dialect: Dialect;
  #begun: Begun | undefined;
  #broken = new Map<string, string>();
  #orphans = new Map<string, number>();

  constructor(run: Run, dialect: Dialect) {
    this.#run = run;
    this.#dialect = dialect;
  }

  async start(): Promise<this> {
    this.#broken = await this.#findBroken();
    this.#orphans = await this.#findOrphans();
    return this;
  }

  async #select(sql: string, ...params: string[]): Promise<string[][]> {
    return (await this.#run(sql, params, { once: true })).rows.map((row) => row.map(String));
  }

  async #table(name: string): Promise<Table> {
    const [row] = await this.#select(
      `SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE`,
      name,
    );
    if (row === undefined) throw new MigrationError(`There is no table "${name}" to rebuild.`);
    return readTableText({ table: name }, row[0]!, this.#dialect, readType);
  }

  #attached(table: string): Promise<string[][]> {
    return this.#select(
      `SELECT name, sql FROM sqlite_master WHERE type IN ('index', 'trigger') AND sql IS NOT NULL AND tbl_name = ? COLLATE NOCASE ORDER BY rowid`,
      table,
    );
  }

  async directive({ name, data }: Directive): Promise<void> {
    if (name === 'end') return this.#endRebuild();
    const rebuild = data as Rebuild;
    this.#begun = { rebuild, table: await this.#table(rebuild.table), attached: await this.#attached(rebuild.table) };
  }

  async #endRebuild(): Promise<void> {
    const { rebuild, table: old, attached } = this.#begun!;
    const table = await this.#table(rebuild.table);
    const known = [...table.columns.map(({ name }) => name), ...(rebuild.dropsColumns ?? [])].map((name) =>
      name.toLowerCase(),
    );
    const lost = old.columns.filter(({ name }) => !known.includes(name.toLowerCase())).map(({ name }) => `"${name}"`);
    const unknown = (what: string): MigrationError =>
      new MigrationError(
        `Rebuilding "${rebuild.table}" would lose ${what} that the snapshot does not know of. Remove this migration, ` +
          'restore the snapshot from before it, run "modelwright migrate accept", and make the migration again.',
      );
    if (lost.length > 0) throw unknown(`the column ${lost.join(' and ')}, which is something`);
    if (countConstraints(old) - countConstraints(table) > (rebuild.dropsConstraints ?? 0))
      throw unknown('a constraint');
    const present = new Set((await this.#attached(rebuild.table)).map(([name]) => name));
    for (const [name, sql] of attached.filter(([name]) => !present.has(name))) {
      try {
        await this.#run(sql!, [], { once: true });
      } catch (cause) {
        throw new MigrationError(
          `"${name}" does not fit the new "${rebuild.table}" (${messageOf(cause)}). Drop it earlier in the migration.`,
          { cause },
        );
      }
    }
  }

  /** SQLite looks inside a view or a trigger only when it compiles a statement that uses it. */
  async #findBroken(): Promise<Map<string, string>> {
    const { quote } = this.#dialect;
    const broken = new Map<string, string>();
    const found = await this.#select(
      `SELECT type, name, tbl_name FROM sqlite_master WHERE type IN ('view', 'trigger')`,
    );
    for (const [type, name, on = ''] of found) {
      const attempt = async (use: string, statement: () => Promise<string> | string): Promise<void> => {
        try {
          await this.#run(`EXPLAIN ${await statement()}`, [], { once: true });
        } catch (error) {
          if (!(error instanceof DatabaseError)) throw error;
          broken.set(`${use} ${name}`, `${type === 'view' ? 'the view' : 'a trigger on'} "${on}" (${error.message})`);
        }
      };
      if (type === 'view') await attempt('select', () => `SELECT * FROM ${quote(on)}`);
      else {
        await attempt('insert', () => `INSERT INTO ${quote(on)} DEFAULT VALUES`);
        await attempt('delete', () => `DELETE FROM ${quote(on)}`);
        await attempt('update', async () => {
          const columns = await this.#select('SELECT name FROM pragma_table_info(?)', on);
          return `UPDATE ${quote(on)} SET ${columns.map(([column]) => `${quote(column!)} = NULL`).join(', ')}`;
        });
      }
    }
    return broken;
  }

  /** For each table, how many of its rows refer to one that is not there. A key that cannot be checked counts as one. */
  async #findOrphans(): Promise<Map<string, number>> {
    const orphans = new Map<string, number>();
    for (const [table = ''] of await this.#select(`SELECT name FROM sqlite_master WHERE type = 'table'`)) {
      const count = await this.#select('SELECT count(*) FROM pragma_foreign_key_check(?)', table).then(
        (rows) => Number(rows[0]![0]),
        (error: unknown) => {
          if (messageOf(error).includes('foreign key mismatch')) return 1;
          throw error;
        },
      );
      if (count > 0) orphans.set(table, count);
    }
    return orphans;
  }

  async finish(): Promise<void> {
    for (const [use, what] of await this.#findBroken()) {
      if (!this.#broken.has(use))
        throw new MigrationError(`It breaks ${what}. Drop that in the migration, and create it anew.`);
    }
    // Rows that had no parent before are not the migration's fault, whatever their table is called now.
    const total = (counts: Map<string, number>): number => [...counts.values()].reduce((sum, count) => sum + count, 0);
    const orphans = await this.#findOrphans();
    if (total(orphans) <= total(this.#orphans)) return;
    const tables = [...orphans]
      .filter(([table, count]) => count > (this.#orphans.get(table) ?? 0))
      .map(([table]) => `"${table}"`);
    throw new MigrationError(`It leaves rows in ${tables.join(' and ')} whose foreign key refers to no row.`);
  }
}

export const sqliteEngine: Engine = {
  adapter: () => new SqliteAdapter(),
  compiler: () => new SqliteQueryCompiler(),
  session: (run, work) =>
    withoutForeignKeys(run, async () => {
      try {
        return await work();
      } finally {
        await run('PRAGMA legacy_alter_table = OFF', [], { once: true });
      }
    }),
  watch: (run, dialect) => new SqliteWatch(run, dialect).start(),
};
