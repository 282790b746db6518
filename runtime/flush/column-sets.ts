import type { Column, Model } from '../metadata/model.js';

/** A list of columns that is built up one at a time. Equal lists are one object, so rows batch by identity. */
export class ColumnSet {
  readonly columns: readonly Column[];
  readonly #next: (ColumnSet | undefined)[] = [];

  constructor(columns: readonly Column[]) {
    this.columns = columns;
  }

  with(column: Column): ColumnSet {
    return (this.#next[column.slot] ??= new ColumnSet([...this.columns, column]));
  }
}

/** Programs that edit wide rows in every combination would otherwise grow the tree without end. */
const USES_BEFORE_RESET = 1_000_000;

const emptySets = new WeakMap<Model, { set: ColumnSet; uses: number }>();

/** The empty list of a model's columns. */
export function columnSet(model: Model): ColumnSet {
  let entry = emptySets.get(model);
  if (entry === undefined || ++entry.uses > USES_BEFORE_RESET) {
    emptySets.set(model, (entry = { set: new ColumnSet([]), uses: 0 }));
  }
  return entry.set;
}

/** Those of a model's columns that pass a test. */
export function columnsWhere(model: Model, test: (column: Column) => boolean): readonly Column[] {
  return model.columns.reduce((set, column) => (test(column) ? set.with(column) : set), columnSet(model)).columns;
}
