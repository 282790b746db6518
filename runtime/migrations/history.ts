import type { Dialect } from '../dialects/dialect.js';
import type { Run } from '../drivers/driver.js';
import { MigrationError } from '../errors.js';
import { HISTORY_TABLE, LOCK_TABLE } from '../schema/catalog.js';
import { ddlOf } from '../schema/ddl.js';
import { sortedBy, type Table, type TableColumn } from '../schema/structure.js';
import type { ValueType } from '../values/types.js';
import type { MigrationFile } from './files.js';

/** The version of the two tables in which a database records its migrations. */
export const HISTORY_FORMAT = 1;

/** The one row of the lock table, under the name that Kysely gives it. */
const LOCK_ROW = 'migration_lock';

/** How far a migration got that runs outside a transaction. */
export interface Progress {
  readonly migration: string;
  /** How many statements have run. */
  readonly done: number;
  /** The checksum of those statements. */
  readonly checksum: string;
}

export interface Recorded {
  readonly applied: readonly { readonly name: string; readonly timestamp: string; readonly checksum: string }[];
  readonly progress: Progress | undefined;
}

/** The record of migrations. The tables are Kysely's, with a format version, checksums and progress added. */
export class History {
  readonly #run: Run;
  readonly #dialect: Dialect;

  constructor(run: Run, dialect: Dialect) {
    this.#run = run;
    this.#dialect = dialect;
  }

  /** Runs SQL in which `?` stands for a parameter. */
  async #query(sql: string, ...params: (string | null)[]): Promise<unknown[][]> {
    let position = 0;
    const text = sql.replaceAll('?', () => this.#dialect.placeholder(position++));
    return (await this.#run(text, params, { once: true })).rows;
  }

  #tables(): Table[] {
    const ddl = ddlOf(this.#dialect);
    const column = (name: string, type: ValueType, more?: Partial<TableColumn>): TableColumn => ({
      name,
      type: { type: type.type, sqlType: ddl.sqlType(type, { increment: false, key: false, onlyKey: false }) },
      ...more,
    });
    const table = (name: string, ...columns: TableColumn[]): Table => ({
      table: name,
      columns,
      primaryKey: { columns: [columns[0]!.name] },
      indexes: [],
      foreignKeys: [],
      checks: [],
    });
    const string = { type: 'string', length: 255 } as const;
    const format = column('format', { type: 'int' }, { default: String(HISTORY_FORMAT) });
    return [
      table(
        HISTORY_TABLE,
        column('name', string),
        column('timestamp', string),
        column('checksum', string, { default: "''" }),
        format,
      ),
      table(
        LOCK_TABLE,
        column('id', string),
        column('is_locked', { type: 'int' }, { default: '0' }),
        column('progress', { type: 'text' }, { nullable: true }),
        format,
      ),
    ];
  }

  /** Creates the tables if they are not there. The caller holds the lock. */
  async create(): Promise<void> {
    const ddl = ddlOf(this.#dialect);
    const tables = this.#tables();
    const existing = await ddl.existing(tables, this.#run);
    for (const table of tables) if (!existing.includes(table)) await this.#query(ddl.tableDefinition(table));
    if ((await this.#query(`SELECT id FROM ${LOCK_TABLE}`)).length === 0)
      await this.#query(`INSERT INTO ${LOCK_TABLE} (id) VALUES (?)`, LOCK_ROW);
  }

  /** Writes nothing. */
  async read(): Promise<Recorded> {
    const existing = await ddlOf(this.#dialect).existing(this.#tables(), this.#run);
    // The version is read on its own: a later format may have other columns.
    for (const { table } of existing) {
      const format = Number((await this.#query(`SELECT max(format) FROM ${table}`))[0]![0]);
      if (format > HISTORY_FORMAT) {
        throw new MigrationError(
          `The table ${table} has format ${format}, and this release reads format ${HISTORY_FORMAT}. Upgrade Modelwright.`,
        );
      }
    }
    const select = (columns: string, table: string): Promise<unknown[][]> | [] =>
      existing.some((found) => found.table === table) ? this.#query(`SELECT ${columns} FROM ${table}`) : [];
    const rows = await select(`name, ${this.#dialect.quote('timestamp')}, checksum`, HISTORY_TABLE);
    const progress = (await select('progress', LOCK_TABLE))[0]?.[0];
    return {
      applied: sortedBy(
        rows.map(([name, timestamp, checksum]) => ({
          name: String(name),
          timestamp: String(timestamp),
          checksum: String(checksum),
        })),
        ({ name }) => name,
      ),
      progress: progress ? (JSON.parse(String(progress)) as Progress) : undefined,
    };
  }

  async setProgress(progress: Progress | undefined): Promise<void> {
    await this.#query(
      `UPDATE ${LOCK_TABLE} SET progress = ?`,
      progress === undefined ? null : JSON.stringify(progress),
    );
  }

  /** Completes the row that Kysely has inserted. */
  async seal({ name, checksum }: MigrationFile): Promise<void> {
    await this.#query(`UPDATE ${HISTORY_TABLE} SET checksum = ? WHERE name = ?`, checksum, name);
    await this.setProgress(undefined);
  }
}

/** What stands in the way of applying these files to a database with this record. Each is a whole message. */
export function conflicts(files: readonly MigrationFile[], { applied, progress }: Recorded): string[] {
  const found: string[] = [];
  for (const { name, checksum } of applied) {
    const file = files.find((candidate) => candidate.name === name);
    if (file === undefined)
      found.push(`The database has applied ${name}, and there is no such file. Restore it, or update this checkout.`);
    else if (file.checksum !== checksum) {
      found.push(`${file.path} was edited after it was applied. Restore it, and put the change in a new migration.`);
    }
  }
  const begun = progress?.done ? progress.migration : undefined;
  if (begun !== undefined && !files.some(({ name }) => name === begun)) {
    found.push(`The database has applied part of ${begun}, and there is no such file. Restore it.`);
  }
  const newest = begun ?? applied.at(-1)?.name ?? '';
  for (const file of files.filter(({ name }) => name < newest && !applied.some((record) => record.name === name))) {
    found.push(`${file.path} is not applied, but the later ${newest} is. Rename it so that it comes last.`);
  }
  return found;
}
