import { randomUUID } from 'node:crypto';
import { toArray } from '../collections/edits.js';
import { checkDiscriminator } from '../entities/fields.js';
import { attributeNamed } from '../metadata/lookup.js';
import { type Cells, isEntity } from '../entities/state.js';
import { UniqueViolationError, ValidationError } from '../errors.js';
import { columnsWhere } from '../flush/column-sets.js';
import { listExtents } from '../flush/summaries.js';
import { groupBy } from '../grouping.js';
import { selectCells } from '../loading/select.js';
import { type Column, type Has, type Model, versionOf } from '../metadata/model.js';
import { describeValue, toCell } from '../values/convert.js';
import { defaultCell, nowCell } from '../values/defaults.js';
import { cellsAt, keyAt } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { distinctParents, followBulk, inBulk, listsHolding, lockParents, noteBulk, renumberStored } from './bulk.js';
import type { Unit } from './unit.js';

/** A row of `insertMany` or `upsert`, checked and with its defaults. */
export interface NewRow {
  readonly cells: Cells;
  /** The columns that the program gave. Equal lists are the same array. */
  readonly given: readonly Column[];
}

function columnNamed(model: Model, name: string): Column {
  const attribute = attributeNamed(model, name);
  if (attribute.kind === 'column') return attribute;
  throw new ValidationError(
    `${attribute.label} is not a column. A plain row holds columns only, foreign keys included.`,
  );
}

/** Checks a plain row, and gives the cells that it has. */
export function givenCells(model: Model, row: unknown, place = ''): Cells {
  if (typeof row !== 'object' || row === null || Array.isArray(row) || isEntity(row)) {
    throw new ValidationError(`A row of ${model.name}${place} must be a plain object, not ${describeValue(row)}.`);
  }
  const cells: Cells = [];
  for (const [name, value] of Object.entries(row)) {
    // What `toJSON` gave can come back, and the database works these out anew anyway.
    if (model.attributes.get(name)?.kind === 'columnProperty') continue;
    const column = columnNamed(model, name);
    if (value === undefined) continue;
    cells[column.slot] = toCell(column, value, column.label + place);
    if (column === model.discriminator) checkDiscriminator(model, cells[column.slot] as Cell);
  }
  return cells;
}

export function checkRows(model: Model, rows: unknown): NewRow[] {
  if (model.readonly) throw new ValidationError(`${model.name} is read-only, so rows cannot be written to it.`);
  return toArray(`A bulk write of ${model.name}`, rows).map((row, index) => {
    const cells = givenCells(model, row, ` (row ${index})`);
    const given = columnsWhere(model, (column) => cells[column.slot] !== undefined);
    for (const column of model.columns) {
      if (cells[column.slot] !== undefined || column.positionOf !== undefined) continue;
      cells[column.slot] = column.generated === 'uuid' ? randomUUID() : defaultCell(model, column);
      if (cells[column.slot] !== undefined || column.generated || column.serverDefault !== undefined) continue;
      throw new ValidationError(`${column.label} is required, and row ${index} has no value for it.`);
    }
    return { cells, given };
  });
}

/** Puts the rows that have no position at the end of their lists, and gives the lists that need renumbering later. */
async function assignPositions(unit: Unit, list: Has, rows: readonly NewRow[], always: boolean): Promise<Cell[][]> {
  const { by, from } = list.ordered!;
  const { foreignKey } = list.inverse;
  const parents = distinctParents(rows.map(({ cells }) => cellsAt(cells, foreignKey)));
  await lockParents(unit, list, parents);
  const extents = await listExtents(unit.host, list, parents);
  const untidy: Cell[][] = [];
  for (const [key, members] of groupBy(rows, ({ cells }) => keyAt(cells, foreignKey))) {
    const extent = extents.get(key!);
    const given = members.flatMap(({ cells }) =>
      typeof cells[by.slot] === 'number' ? [cells[by.slot] as number] : [],
    );
    let last = given.reduce((a, b) => Math.max(a, b), extent?.last ?? from - 1);
    for (const { cells } of members) cells[by.slot] ??= key !== null ? ++last : by.nullable ? null : from;
    const tidy = !always && given.length === 0 && extent?.gapless !== false;
    if (key !== null && !tidy) untidy.push(cellsAt(members[0]!.cells, foreignKey));
  }
  return untidy;
}

type Write = (columns: readonly Column[], rows: Cell[][], given: readonly Column[]) => Promise<unknown>;

/** Writes rows in groups that have the same columns. With `on`, rows may match stored ones, and leave their lists. */
async function writeRows(
  unit: Unit,
  model: Model,
  rows: readonly NewRow[],
  write: Write,
  on?: readonly Column[],
): Promise<void> {
  const untidy: [Has, Cell[][]][] = [];
  for (const list of listsHolding(model).filter(({ ordered }) => model.columns.includes(ordered!.by))) {
    const parents = await assignPositions(unit, list, rows, on !== undefined);
    const keys = on === undefined ? [] : rows.map(({ cells }) => cellsAt(cells, on));
    const left = on === undefined ? [] : await selectCells(unit.host, model, list.inverse.foreignKey, on, keys);
    untidy.push([list, [...parents, ...left]]);
  }
  for (const [given, group] of groupBy(rows, (row) => row.given)) {
    const columns = model.columns.filter((column) => group[0]!.cells[column.slot] !== undefined);
    await write(
      columns,
      group.map(({ cells }) => cellsAt(cells, columns)),
      given,
    );
  }
  noteBulk(unit, model);
  for (const [list, parents] of untidy) await renumberStored(unit, list, distinctParents(parents));
}

const presetIn = (columns: readonly Column[]): Column | undefined => columns.find((c) => c.generated === 'increment');

export async function insertMany(unit: Unit, model: Model, rows: readonly NewRow[]): Promise<void> {
  if (rows.length === 0) return;
  const { dialect, run } = unit.host;
  // Rows that differ only in which defaults they use still go in one statement, in their order.
  const alike = rows.map(({ cells }) => ({
    cells,
    given: columnsWhere(model, (column) => cells[column.slot] !== undefined || column.positionOf !== undefined),
  }));
  await inBulk(unit, async () => {
    await writeRows(unit, model, alike, (columns, cells) =>
      dialect.insertRows(run, { table: model, columns, rows: cells, presetIncrement: presetIn(columns) }),
    );
    await followBulk(unit, model);
  });
}

export interface UpsertPlan {
  readonly on: readonly Column[];
  readonly update: readonly Column[] | undefined;
}

export function checkUpsert(
  model: Model,
  rows: readonly NewRow[],
  options: { on?: unknown; update?: unknown },
): UpsertPlan {
  const named = (names: unknown): Column[] =>
    (typeof names === 'string' ? [names] : toArray('upsert', names)).map((name) => columnNamed(model, name as string));
  const on = options.on === undefined ? model.primaryKey : named(options.on);
  const label = on.map((column) => column.name).join(', ');
  if (!model.uniqueKeys.some((key) => key.length === on.length && key.every((column) => on.includes(column)))) {
    throw new ValidationError(
      `upsert can match only on a primary or unique key, and (${label}) is none of ${model.name}.`,
    );
  }
  const seen = new Set<unknown>();
  rows.forEach(({ cells, given }, index) => {
    const key = keyAt(cells, on);
    if (key === null || !on.every((column) => given.includes(column) || column === model.discriminator)) {
      throw new ValidationError(`Row ${index} has no value in (${label}) for upsert to match ${model.name} on.`);
    }
    if (seen.size === seen.add(key).size) {
      throw new ValidationError(
        `Row ${index} has the same (${label}) as an earlier row of this upsert of ${model.name}.`,
      );
    }
  });
  return { on, update: options.update === undefined ? undefined : named(options.update) };
}

/** A subtype shares its table, so a key may be that of a row of another type, which must not be overwritten. */
async function refuseOtherTypes(
  { host }: Unit,
  model: Model,
  rows: readonly NewRow[],
  on: readonly Column[],
): Promise<void> {
  if (model.base === undefined) return;
  const keys = rows.map(({ cells }) => cellsAt(cells, on));
  const stored = await selectCells(host, model.root, [model.discriminator!], on, keys, { lock: true });
  const other = stored.find(([type]) => !model.family.some((member) => member.discriminatorValue === type));
  if (other === undefined) return;
  const label = on.map((column) => column.name).join(', ');
  throw new UniqueViolationError(
    `An upsert of ${model.name} has the (${label}) of a row of type ${describeValue(other[0])}.`,
  );
}

export async function upsert(unit: Unit, model: Model, rows: readonly NewRow[], plan: UpsertPlan): Promise<void> {
  if (rows.length === 0) return;
  const { dialect, run } = unit.host;
  const { on } = plan;
  const version = versionOf(model);
  // One statement has one value for a column, whether the row turns out to be new or not.
  for (const column of model.columns.filter(({ onUpdateNow }) => onUpdateNow)) {
    for (const { cells, given } of rows) if (!given.includes(column)) cells[column.slot] = nowCell(column);
  }
  const write: Write = (inserted, cells, given) => {
    // A default is for a new row. It must not replace what a stored row holds.
    const chosen = (plan.update ?? given.filter((column) => !model.primaryKey.includes(column))).filter(
      (column) => given.includes(column) && !on.includes(column) && column !== version,
    );
    const stamped = chosen.length === 0 ? [] : model.columns.filter((c) => c.onUpdateNow && !given.includes(c));
    return dialect.upsertRows(run, {
      table: model,
      columns: inserted,
      rows: cells,
      on,
      update: [...chosen, ...stamped],
      version,
      presetIncrement: presetIn(inserted),
    });
  };
  await inBulk(unit, async () => {
    await refuseOtherTypes(unit, model, rows, on);
    await writeRows(unit, model, rows, write, on);
    // Another transaction may have inserted such a row in between.
    await refuseOtherTypes(unit, model, rows, on);
    await followBulk(unit, model, model.columns);
  });
}
