import { randomInt, randomUUID } from 'node:crypto';
import { clearableColumns } from '../entities/keys.js';
import { readsOf } from '../expression/dependencies.js';
import type { Column, Model } from '../metadata/model.js';
import { type Key, keyAt } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { RowChange } from './changes.js';
import type { Constraint } from './constraints.js';

/** How likely a way around a constraint is to upset the database, from not at all upwards. */
export const RISK = { none: 0, null: 1, checkedNull: 2, placeholder: 3, impossible: 4 } as const;

/** A way to meet a constraint without running its two statements in that order. */
export interface Remedy {
  readonly risk: number;
  apply(): void;
}

const IMPOSSIBLE: Remedy = { risk: RISK.impossible, apply: () => undefined };
const LARGEST_INT = 2 ** 31 - 1;
const SHORTEST_PLACEHOLDER = 6;

const checkedColumnsByModel = new WeakMap<Model, Set<unknown>>();

function isChecked(root: Model, column: Column): boolean {
  let checked = checkedColumnsByModel.get(root);
  if (checked === undefined) {
    const reads = root.family.flatMap((model) =>
      (model.definition.checks ?? []).flatMap(({ expression }) => readsOf(model, expression)),
    );
    checkedColumnsByModel.set(root, (checked = new Set(reads.map(({ field }) => field))));
  }
  return checked.has(column);
}

/** The extra statements that let a flush get around cycles: values that are written first, or only afterwards. */
export class Detours {
  /** Values that an UPDATE writes before the row's own statement, to free what the row holds. */
  readonly parked = new Map<RowChange, Map<Column, Cell>>();
  /** Columns that the row's own statement leaves NULL, for a later UPDATE to fill. */
  readonly postponed = new Map<RowChange, Set<Column>>();
  /** Constraints that the database checks only at COMMIT. */
  readonly waived = new Set<Constraint>();
  readonly #deferrableKeys: boolean;
  readonly #highestPosition: number;
  readonly #parkedPerList = new Map<Key | undefined, number>();
  #nextInt = LARGEST_INT - randomInt(2 ** 24);

  constructor(deferrableKeys: boolean, highestPosition: number) {
    this.#deferrableKeys = deferrableKeys;
    this.#highestPosition = highestPosition;
  }

  isParked(change: RowChange, columns: readonly Column[]): boolean {
    const parked = this.parked.get(change);
    return parked !== undefined && columns.some((column) => parked.has(column));
  }

  isPostponed(change: RowChange, columns: readonly Column[]): boolean {
    const postponed = this.postponed.get(change);
    return postponed !== undefined && columns.some((column) => postponed.has(column));
  }

  #park(change: RowChange, column: Column, cell: Cell): void {
    this.parked.set(change, (this.parked.get(change) ?? new Map<Column, Cell>()).set(column, cell));
  }

  /**
   * Moves a row past the end of its list, where it holds no position that another needs. Going up rather than below
   * zero keeps a check on the position happy.
   */
  parkPosition(change: RowChange, column: Column): void {
    if (this.isParked(change, [column])) return;
    const list = keyAt(change.before!, column.positionOf!.inverse.foreignKey);
    const count = (this.#parkedPerList.get(list) ?? 0) + 1;
    this.#parkedPerList.set(list, count);
    this.#park(change, column, this.#highestPosition + count);
  }

  #nulling(change: RowChange, columns: readonly Column[], apply: (column: Column) => void): Remedy {
    if (!columns.every((column) => column.nullable)) return IMPOSSIBLE;
    const checked = columns.some((column) => isChecked(change.model.root, column));
    return { risk: checked ? RISK.checkedNull : RISK.null, apply: () => columns.forEach(apply) };
  }

  #placeholder(column: Column): (() => Cell) | undefined {
    if (column.foreignKeyOf.length > 0 || column.dbType !== undefined) return undefined;
    const length = Math.min(column.length ?? Infinity, 32);
    switch (column.type) {
      case 'int':
      case 'float':
        return () => this.#nextInt--;
      case 'bigint':
        return () => BigInt(this.#nextInt--) << 32n;
      case 'uuid':
        return randomUUID;
      case 'string':
      case 'text':
        if (length < SHORTEST_PLACEHOLDER) return undefined;
        return () => `~${randomUUID().replaceAll('-', '')}`.slice(0, length);
      default:
        return undefined;
    }
  }

  #freeing({ first, key }: Constraint & { kind: 'unique' }): Remedy {
    if (this.isParked(first, key)) return IMPOSSIBLE;
    const remedies = key.map((column): Remedy => {
      if (column.positionOf !== undefined) return { risk: RISK.null, apply: () => this.parkPosition(first, column) };
      if (column.nullable) return this.#nulling(first, [column], () => this.#park(first, column, null));
      const placeholder = this.#placeholder(column);
      if (placeholder === undefined) return IMPOSSIBLE;
      // Children may point at a referenced column, so any other column of the key is tried first.
      const risk = RISK.placeholder + (column.referencedBy.length > 0 ? 0.5 : 0);
      return { risk, apply: () => this.#park(first, column, placeholder()) };
    });
    return remedies.reduce((best, remedy) => (remedy.risk < best.risk ? remedy : best));
  }

  /** The safest way around a constraint that has not been tried. */
  remedyFor(constraint: Constraint): Remedy {
    if (constraint.kind === 'unique') return this.#freeing(constraint);
    const { first, then, via } = constraint;
    const columns = clearableColumns(via);
    const waive = { risk: RISK.none, apply: (): unknown => this.waived.add(constraint) };
    const deferred = via.deferrable && this.#deferrableKeys;
    if (constraint.kind === 'release') {
      // RESTRICT and CASCADE act at once even on a deferred key, so clearing it is safer where that is possible.
      if (this.isParked(first, columns)) return IMPOSSIBLE;
      if (!via.nullable) return deferred ? waive : IMPOSSIBLE;
      return this.#nulling(first, columns, (column) => this.#park(first, column, null));
    }
    if (deferred && keyAt(first.after!, via.references) !== undefined) return waive;
    if (this.isPostponed(then, columns)) return IMPOSSIBLE;
    return this.#nulling(then, columns, (column) => {
      this.postponed.set(then, (this.postponed.get(then) ?? new Set<Column>()).add(column));
    });
  }
}
