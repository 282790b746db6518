import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { afterEach, beforeEach } from 'vitest';
import { compileSources } from '../../generator/compile.js';
import { SchemaError } from '../../generator/diagnostics/errors.js';
import { baseline, type Baseline, type Baselined } from '../../generator/migrate/baseline.js';
import { newMigration, type NewMigration, type Written } from '../../generator/migrate/new.js';
import { pull, type Pulled } from '../../generator/pull/pull.js';
import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Driver, Run } from '../../runtime/drivers/driver.js';
import { openDriver } from '../../runtime/drivers/open.js';
import { linkSchema } from '../../runtime/metadata/link.js';
import type { Schema } from '../../runtime/metadata/model.js';
import { migrate, type MigrateOptions } from '../../runtime/migrations/migrate.js';
import { migrationStatus, type MigrationStatus } from '../../runtime/migrations/status.js';
import { readCatalog } from '../../runtime/schema/catalog.js';
import { createTables, dropTables } from '../../runtime/schema/create.js';
import { parseSql, uncast, type SqlNode } from '../../runtime/schema/sql-tree.js';
import { sortedBy, type Table } from '../../runtime/schema/structure.js';
import { useScratch, type Scratch, type Target } from './databases.js';
import { Project } from './project.js';

export const ID = 'id: { type: int, primary: true, generated: increment }';

export function schemaOf(...texts: string[]): Schema {
  const { ir, diagnostics } = compileSources(texts.map((text, at) => ({ path: `${at}.yaml`, text })));
  if (ir === undefined) throw new SchemaError(diagnostics);
  return linkSchema(ir.models.map((model) => model.definition));
}

/** A database, and a folder of migrations for it. */
export class Workshop {
  readonly project = new Project();
  readonly directory = this.project.path('migrations');
  readonly url: string;
  readonly rows: Scratch['rows'];
  readonly driver: Driver;
  readonly dialect: Dialect;

  private constructor({ url, rows }: Pick<Scratch, 'url' | 'rows'>, driver: Driver) {
    this.url = url;
    this.rows = rows;
    this.driver = driver;
    this.dialect = driver.dialect;
  }

  static async open(scratch: Pick<Scratch, 'url' | 'rows'>): Promise<Workshop> {
    return new Workshop(scratch, await openDriver(scratch.url));
  }

  async close(): Promise<void> {
    await this.driver.close();
    this.project.remove();
  }

  async connected<T>(work: (run: Run) => Promise<T>): Promise<T> {
    const connection = await this.driver.acquire();
    try {
      return await work((sql, params, options) => connection.run(sql, params, options));
    } finally {
      connection.release();
    }
  }

  create(yaml: string): Promise<void> {
    return this.connected((run) => createTables(schemaOf(yaml), this.dialect, run));
  }

  drop(yaml: string): Promise<void> {
    return this.connected((run) => dropTables(schemaOf(yaml), this.dialect, run));
  }

  /** As `migrate new`. */
  write(yaml: string | string[], options: Partial<NewMigration> = {}): Promise<Written> {
    const schema = schemaOf(...[yaml].flat());
    return newMigration({ name: 'change', directory: this.directory, dialect: this.dialect.name, schema, ...options });
  }

  /** Adds a migration of SQL in which identifiers are "double-quoted", and gives its path. */
  async writeSql(sql: string): Promise<string> {
    const { path } = await this.write('models:', { empty: true });
    appendFileSync(path!, this.dialect.name === 'mysql' ? sql.replaceAll('"', '`') : sql);
    return path!;
  }

  edit(path: string, from: string | RegExp, to: string): void {
    const text = readFileSync(path, 'utf8');
    if (text.replace(from, to) === text) throw new Error(`${String(from)} is not in:\n${text}`);
    writeFileSync(path, text.replace(from, to));
  }

  async up(options: MigrateOptions = {}): Promise<readonly string[]> {
    return (await migrate(this.url, { directory: this.directory, ...options })).applied;
  }

  /** As `migrate new` and then `migrate up`. */
  async change(yaml: string | string[], options: Partial<NewMigration> = {}): Promise<Written> {
    const written = await this.write(yaml, options);
    await this.up();
    return written;
  }

  status(): Promise<MigrationStatus> {
    return migrationStatus(this.url, { directory: this.directory });
  }

  baseline(yaml: string | string[], options: Partial<Baseline> = {}): Promise<Baselined> {
    return baseline(this.driver, {
      directory: this.directory,
      schema: async () => schemaOf(...[yaml].flat()),
      ...options,
    });
  }

  async pull(schemas?: string[]): Promise<Pulled & { texts: string[]; yaml: string }> {
    const pulled = await pull(this.driver, schemas);
    const texts = pulled.files.map(({ text }) => text);
    return { ...pulled, texts, yaml: texts.join('---\n') };
  }

  /** The tables as the database reports them, without the order of their parts. */
  async structure(schemas?: string[]): Promise<Table[]> {
    const { tables } = await this.connected((run) => readCatalog(run, this.dialect, schemas));
    const ordered = <T extends { name: string }>(parts: readonly T[]): T[] => sortedBy(parts, ({ name }) => name);
    return tables.map((table) => ({
      ...table,
      columns: ordered(table.columns),
      indexes: ordered(table.indexes),
      foreignKeys: ordered(table.foreignKeys),
      // PostgreSQL moves the casts of a check about each time that it reads it again.
      checks: ordered(table.checks).map((check) => ({
        ...check,
        sql: JSON.stringify(parseSql(check.sql, this.dialect.name) ?? check.sql, (_, node: SqlNode) =>
          node?.kind ? uncast(node) : node,
        ),
      })),
    }));
  }

  /** Drops all that the database holds, which is much quicker than making a new one. */
  async clear(): Promise<void> {
    const { name } = this.dialect;
    if (name === 'postgres') return void (await this.rows('DROP SCHEMA public CASCADE; CREATE SCHEMA public'));
    const found = await this.rows(
      name === 'sqlite'
        ? `SELECT type, name FROM pragma_table_list WHERE type <> 'shadow' AND name NOT LIKE 'sqlite_%'`
        : 'SELECT lower(table_type), table_name FROM information_schema.tables WHERE table_schema = DATABASE()',
    );
    const drops = found.map(
      ([type, table]) => `DROP ${type === 'view' ? 'VIEW' : 'TABLE'} "${String(table).replaceAll('"', '""')}";`,
    );
    const checks = name === 'sqlite' ? 'PRAGMA foreign_keys' : 'SET foreign_key_checks';
    await this.rows(`${checks} = 0; ${drops.join('')} ${checks} = 1`);
  }
}

/** Gives each test of a suite an empty database and an empty folder. */
export function useWorkshop(target: Target): () => Workshop {
  const scratch = useScratch(target);
  let workshop: Workshop;
  beforeEach(async () => {
    workshop = await Workshop.open(scratch);
  });
  afterEach(async () => {
    await workshop.clear();
    await workshop.close();
  });
  return () => workshop;
}
