import type { DialectName } from '../../runtime/metadata/definition.js';
import {
  addedColumns,
  droppedColumns,
  keptColumns,
  needsValues,
  type Changes,
  type TableChange,
} from '../../runtime/schema/changes.js';
import { columnNamed, same, tableLabel, type ColumnType, type Table } from '../../runtime/schema/structure.js';
import { holdsAll } from '../../runtime/schema/widening.js';

/** A step that can lose data, and how to keep it if the loss is not meant. */
export interface Loss {
  readonly step: string;
  readonly remedy?: string;
}

function ifRenamed(name: string, heir: string): string {
  return `If ${name} was renamed, add "renamedFrom: ${name}" to ${heir}.`;
}

function tableLoss(table: Table, created: readonly Table[]): Loss {
  const step = `The table ${tableLabel(table)} is dropped, with its rows.`;
  if (table.link)
    return { step, remedy: 'If both it and its relationship were renamed, rename them in two migrations.' };
  const heirs = created.filter(({ link }) => !link).map(({ model }) => model);
  return { step, remedy: ifRenamed(table.model!, heirs.length === 1 ? heirs[0]! : 'the new model') };
}

function typeLoss(place: string, from: ColumnType, to: ColumnType): string {
  const gone =
    from.type === 'enum' && to.type === 'enum' ? from.values!.filter((value) => !to.values!.includes(value)) : [];
  if (gone.length > 0)
    return `${place} no longer allows ${gone.map((value) => JSON.stringify(value)).join(', ')}. A row that holds that stops the migration.`;
  const [a, b] = [from, to].map(({ type, sqlType }) =>
    from.sqlType === to.sqlType || type === 'enum' ? type : sqlType,
  );
  return `${place} changes from ${a} to ${b}. A value may be rounded, and one that does not fit stops the migration.`;
}

function columnLosses(change: TableChange, dialect: DialectName): Loss[] {
  const { original, before, after } = change;
  const table = tableLabel(after);
  const added = addedColumns(change);
  const drops = droppedColumns(change).map((column) => {
    const { name, attribute = name, type } = original.columns[before.columns.indexOf(column)]!;
    const alike = added.filter((other) => other.type.type === type.type);
    const heir = alike.length === 1 ? `${after.model}.${alike[0]!.attribute}` : 'the new column';
    return { step: `The column ${table}.${name} is dropped, with its values.`, remedy: ifRenamed(attribute, heir) };
  });
  const narrowings = keptColumns(change)
    .filter(([from, to]) => !same(from.type, to.type) && !holdsAll(from.type, to.type, dialect))
    .map(([from, to]) => ({ step: typeLoss(`The column ${table}.${to.name}`, from.type, to.type) }));
  const remaining = after.hierarchy?.members ?? [];
  const orphaned = (before.hierarchy?.members ?? []).filter(
    (old) =>
      old.model !== before.model &&
      !remaining.some((next) => [next.model, next.renamedFrom].includes(old.model) || next.value === old.value),
  );
  return [
    ...drops,
    ...narrowings,
    ...orphaned.map(({ model }) => ({
      step: `The rows of ${model} stay in ${table}, but are no longer read as that.`,
      remedy: ifRenamed(model, 'the new model'),
    })),
  ];
}

export function lossesOf({ created, kept, dropped, replaced }: Changes, dialect: DialectName): Loss[] {
  return [
    ...[...replaced, ...dropped].map((table) => tableLoss(table, created)),
    ...kept.flatMap((change) => columnLosses(change, dialect)),
  ];
}

/** The required columns for which the rows that a table has get no value. */
export function unfilledOf({ kept }: Changes): string[] {
  return kept.flatMap(({ before, after }) =>
    after.columns
      .filter((column) => needsValues(columnNamed(before, column.name), column))
      .map(
        ({ name, requiredFor }) =>
          `${tableLabel(after)}.${name} is required and has no default, so ${
            requiredFor
              ? 'the rows of its subtype are left without a value'
              : 'the migration fails if a row has no value for it'
          }. Give it a default, or complete the UPDATE that the file suggests.`,
      ),
  );
}
