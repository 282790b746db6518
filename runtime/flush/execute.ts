import type { Dialect } from '../dialects/dialect.js';
import { textFor } from '../dialects/standard.js';
import type { Run } from '../drivers/driver.js';
import type { Entity } from '../entities/entity.js';
import { describeEntity, storedCells } from '../entities/state.js';
import { StaleDataError } from '../errors.js';
import { addTo } from '../grouping.js';
import { type Column, type ManyToMany, type Model, versionOf } from '../metadata/model.js';
import { cellsAt } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { ChangeSet, RowChange } from './changes.js';
import type { Batch, Plan } from './plan.js';
import { rowsOf, takeReturned } from './rows.js';

/** Runs a plan. It fills generated keys into the changes, and leaves the entities alone. */
export class Executor {
  readonly #dialect: Dialect;
  readonly #run: Run;
  readonly #plan: Plan;

  constructor(dialect: Dialect, run: Run, plan: Plan) {
    this.#dialect = dialect;
    this.#run = run;
    this.#plan = plan;
  }

  async execute({ rows, replaced, links }: ChangeSet): Promise<void> {
    const [dialect, run] = [this.#dialect, this.#run];
    const touched = new Map<Entity, RowChange>(links.length === 0 ? [] : rows.map((change) => [change.entity, change]));
    const pairRows = (relationship: ManyToMany, pairs: [Entity, Entity][], side: 'before' | 'after'): Cell[][] => {
      const keyOf = (entity: Entity, { primaryKey }: Model): Cell[] =>
        cellsAt(touched.get(entity)?.[side] ?? storedCells(entity), primaryKey);
      return pairs.map(([from, to]) => [...keyOf(from, relationship.model), ...keyOf(to, relationship.target)]);
    };

    for (const { relationship, removed } of links) {
      const { through } = relationship;
      const match = [...through.from, ...through.to];
      if (removed.length === 0) continue;
      await dialect.deleteRows(run, { table: through, match, rows: pairRows(relationship, removed, 'before') });
    }
    await this.#unlinkDeleted([...rows.filter(({ kind }) => kind === 'delete'), ...replaced]);
    if (replaced.length > 0) await this.#evaluateDefaults(rows);
    for (const batch of this.#plan.batches) {
      if (batch.kind === 'insert') await this.#insert(batch);
      else await this.#modify(batch);
    }
    for (const { relationship, added } of links) {
      const { through } = relationship;
      const columns = [...through.from, ...through.to];
      if (added.length === 0) continue;
      // A list that is not loaded may have the pair already, and so may a concurrent transaction.
      const pairs = pairRows(relationship, added, 'after');
      await dialect.insertRows(run, { table: through, columns, rows: pairs, skipDuplicatesOn: columns });
    }
  }

  /** A new entity that takes over a row is an UPDATE, which gets no server defaults by itself. */
  async #evaluateDefaults(rows: readonly RowChange[]): Promise<void> {
    const dialect = this.#dialect;
    for (const { kind, unknown, after } of rows) {
      for (const column of kind === 'update' ? unknown : []) {
        if (column.serverDefault === undefined) continue;
        const sql = dialect.selectable(`(${textFor(column.serverDefault, dialect.name) ?? 'NULL'})`, column);
        const value = (await this.#run(`SELECT ${sql}`, [], { once: true })).rows[0]![0];
        after![column.slot] =
          value === null ? null : (dialect.decoder(column, column.label)?.(value) ?? (value as Cell));
      }
    }
  }

  /** An adopted link table may have no cascading keys, so a deleted row's links are always deleted by name. */
  async #unlinkDeleted(deletes: readonly RowChange[]): Promise<void> {
    const keys = new Map<ManyToMany, Cell[][]>();
    for (const { model, before } of deletes) {
      for (const relationship of model.relationships) {
        if (relationship.kind !== 'manyToMany') continue;
        addTo(keys, relationship, cellsAt(before!, model.primaryKey));
      }
    }
    for (const [{ through }, rows] of keys) {
      await this.#dialect.deleteRows(this.#run, { table: through, match: through.from, rows });
    }
  }

  async #insert(batch: Batch): Promise<void> {
    const { model, columns, changes } = batch;
    const isReadBack = (column: Column): boolean => model.primaryKey.includes(column) || column.referencedBy.length > 0;
    const returning = model.columns.filter((column) => !columns.includes(column) && isReadBack(column));
    const returned = await this.#dialect.insertRows(this.#run, {
      table: model,
      columns,
      rows: rowsOf(batch, [], this.#plan),
      returning,
      presetIncrement: columns.find((column) => column.generated === 'increment'),
    });
    takeReturned(changes, returning, returned);
  }

  async #modify(batch: Batch): Promise<void> {
    const { kind, phase, model, columns, changes } = batch;
    const version = phase === 'main' ? versionOf(model.root) : undefined;
    const match = version === undefined ? model.primaryKey : [...model.primaryKey, version];
    const rows = rowsOf(batch, match, this.#plan);
    const matched =
      kind === 'delete'
        ? await this.#dialect.deleteRows(this.#run, { table: model, match, rows })
        : await this.#dialect.updateRows(this.#run, { table: model, match, set: columns, rows });
    // Deleting a row that is gone already reaches the end state, unless a version says that its values mattered.
    if (matched >= rows.length || (kind === 'delete' && version === undefined)) return;
    const which =
      rows.length === 1
        ? describeEntity(changes[0]!.entity)
        : `${rows.length - matched} of ${rows.length} ${model.name} rows`;
    const what = version === undefined ? 'deleted' : 'changed or deleted';
    throw new StaleDataError(
      `Could not ${kind} ${which}: ${what} by someone else since being read. Read again and retry.`,
    );
  }
}
