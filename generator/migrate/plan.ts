import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Schema } from '../../runtime/metadata/model.js';
import { storedTables, type Snapshot } from '../../runtime/migrations/snapshot.js';
import { stepsFor } from '../../runtime/schema/alter.js';
import type { Changes, Step, TableChange } from '../../runtime/schema/changes.js';
import { statementsFor } from '../../runtime/schema/create.js';
import { ddlOf } from '../../runtime/schema/ddl.js';
import { renamed } from '../../runtime/schema/renames.js';
import {
  byTable,
  columnNamed,
  same,
  sortedBy,
  tableKey,
  tableLabel,
  type Table,
} from '../../runtime/schema/structure.js';
import { describeTables } from '../../runtime/schema/tables.js';
import { adoptTable } from './adopt.js';
import { match } from './match.js';
import { mergeTable } from './merge.js';
import { lossesOf, unfilledOf, type Loss } from './risks.js';

export type State = Pick<Snapshot, 'tables' | 'adopted'>;

export interface Plan {
  readonly steps: readonly Step[];
  readonly losses: readonly Loss[];
  readonly warnings: readonly string[];
  /** What the snapshot holds afterwards. */
  readonly state: State;
}

function namesIn(table: Table): string[] {
  const parts = [...table.indexes, ...table.checks, table.primaryKey];
  return [table.table, ...parts.flatMap(({ name }) => name || [])].map((name) => name.toLowerCase());
}

/** Foreign keys that no schema describes cannot outlive what they point at. */
function withoutDanglingKeys(changes: readonly TableChange[], warn: (message: string) => void): TableChange[] {
  const tables = byTable(changes.map(({ after }) => after));
  return changes.map((change) => {
    const foreignKeys = change.after.foreignKeys.filter((key) => {
      const target = tables.get(tableKey(key.target));
      const dangles =
        key.target.table.endsWith('\0') || key.references.some((name) => target && !columnNamed(target, name));
      if (dangles)
        warn(
          `The foreign key ${tableLabel(change.after)} (${key.columns.join(', ')}) is dropped with what it points at, though no schema describes it.`,
        );
      return !dangles;
    });
    return { ...change, after: { ...change.after, foreignKeys } };
  });
}

/** Works out how a database gets from a snapshot to what the schemas describe. */
export function planMigration(state: State, schema: Schema, dialect: Dialect): Plan {
  const ddl = ddlOf(dialect);
  const tables = describeTables(schema, ddl);
  const stored = storedTables(state);
  if (stored.length === 0)
    return { steps: statementsFor(tables, ddl), losses: [], warnings: [], state: { tables, adopted: [] } };

  const described = byTable(state.tables);
  const wanted = byTable(tables);
  // A table that the database had all along may have been given a model since.
  const claims = stored.flatMap((table) => {
    const next = described.has(tableKey(table)) ? undefined : wanted.get(tableKey(table));
    return next === undefined ? [] : [adoptTable(next, table, dialect)];
  });
  const old = byTable([...state.tables, ...claims.map((claim) => claim.declared)]);
  const views = [...schema.models.values()].filter((model) => model.readonly);
  const matches = match([...old.values()], tables, views);
  const warnings = [...matches.warnings];
  const warn = (message: string): void => void warnings.push(message);

  const going: Table[] = [];
  const staying: TableChange[] = [];
  for (const original of byTable([...stored, ...claims.map((claim) => claim.stored)]).values()) {
    const before = renamed(original, matches.renames, dialect);
    const declared = old.get(tableKey(original));
    const next = declared && matches.tables.get(declared);
    if (declared !== undefined && next !== undefined) {
      const after = mergeTable({ old: renamed(declared, matches.renames, dialect), next, stored: before }, ddl, warn);
      staying.push({ original, before, after });
    } else if (matches.renames.tables.has(tableKey(original))) going.push(original);
    else staying.push({ original, before, after: before });
  }
  const kept = withoutDanglingKeys(staying, warn);
  const matched = new Set(matches.tables.values());
  const created = tables.filter((table) => !matched.has(table));
  const result = [...created, ...kept.map(({ after }) => after)];
  const names = new Set(result.flatMap(namesIn));
  const replaced = going.filter((table) => namesIn(table).some((name) => names.has(name)));
  const changes: Changes = { created, kept, replaced, dropped: going.filter((table) => !replaced.includes(table)) };
  return {
    steps: stepsFor(changes, dialect),
    losses: lossesOf(changes, dialect.name),
    warnings: [...warnings, ...unfilledOf(changes)],
    state: { tables, adopted: sortedBy(result, tableKey).filter((table) => !same(table, wanted.get(tableKey(table)))) },
  };
}
