import type { Cell } from '../../runtime/values/types.js';

/** Something that keeps its identity through renames. `was` is its name at the last migration. */
interface Named {
  name: string;
  was: string | undefined;
  renamedFrom?: string;
  swapped?: boolean;
}

interface Kind {
  readonly fields: Record<string, unknown>;
  /** Different for each row. */
  cell(row: number): Cell;
  readonly default?: readonly [yaml: unknown, cell: Cell];
  readonly widens?: Record<string, (cell: never) => Cell>;
  readonly check?: (name: string) => string;
}

const keep = (cell: Cell): Cell => cell;
const AWKWARD = `it's \\ "é"; --`;

export const KINDS: Record<string, Kind> = {
  int: {
    fields: { type: 'int' },
    cell: (row) => [-2147483648, 0, 2147483647][row]!,
    default: [7, 7],
    widens: { bigint: BigInt, float: keep, wide: (n: number) => `${n}.0000`, short: String },
    check: (name) => `${name} !== 12345`,
  },
  bigint: {
    fields: { type: 'bigint' },
    cell: (row) => 9007199254740993n + BigInt(row),
    default: [5, 5n],
    widens: { text: String },
  },
  float: { fields: { type: 'float' }, cell: (row) => row + 0.1, default: [0.5, 0.5] },
  money: {
    fields: { type: 'decimal', precision: 10, scale: 2 },
    cell: (row) => ['-0.10', '3.00', '99999999.99'][row]!,
    default: [1.5, '1.50'],
    widens: { wide: (text: string) => `${text}00` },
    check: (name) => `${name} !== 77.5`,
  },
  wide: { fields: { type: 'decimal', precision: 15, scale: 4 }, cell: (row) => `${row}.0001` },
  boolean: { fields: { type: 'boolean' }, cell: (row) => row === 1, default: [true, true], widens: { int: Number } },
  short: {
    fields: { type: 'string', length: 20 },
    cell: (row) => ['007', '😀 ', ''][row]!,
    default: [AWKWARD, AWKWARD],
    widens: { string: keep, text: keep },
    check: (name) => `${name} !== 'never'`,
  },
  string: {
    fields: { type: 'string' },
    cell: (row) => `1e${row}`,
    default: ['', ''],
    widens: { text: keep, loose: keep },
  },
  loose: { fields: { type: 'string', caseInsensitive: true }, cell: (row) => `Mixed${row}`, widens: { string: keep } },
  text: { fields: { type: 'text' }, cell: (row) => `line\r\n${row}`, default: ['a\nb', 'a\nb'] },
  uuid: {
    fields: { type: 'uuid' },
    cell: (row) => `00000000-0000-4000-8000-00000000000${row}`,
    widens: { string: keep },
  },
  date: {
    fields: { type: 'date' },
    cell: (row) => `2024-02-2${7 + row}`,
    default: ['2030-01-31', '2030-01-31'],
    widens: { datetime: Date.parse, short: keep },
  },
  time: { fields: { type: 'time' }, cell: (row) => `23:59:0${row}.25`, default: ['09:30:00', '09:30:00'] },
  datetime: {
    fields: { type: 'datetime' },
    cell: (row) => 1_700_000_000_000 + row,
    default: ['1970-01-02T00:00:00Z', 86_400_000],
  },
  json: { fields: { type: 'json' }, cell: (row) => ['1', '"x"', '[]'][row]!, default: [[2], '[2]'] },
  bytes: {
    fields: { type: 'bytes' },
    cell: (row) => new Uint8Array([0, 255, row]),
    default: ['AQ==', new Uint8Array([1])],
  },
  few: {
    fields: { type: 'Few' },
    cell: (row) => 'abc'[row]!,
    default: ['b', 'b'],
    widens: { many: keep, short: keep },
  },
  many: { fields: { type: 'Many' }, cell: (row) => 'bcd'[row]!, default: ['d', 'd'] },
};

export interface Column extends Named {
  kind: string;
  cells: Cell[];
  nullable: boolean;
  hasDefault: boolean;
  index?: 'index' | 'unique' | undefined;
  checked?: boolean;
  /** Set once its type has changed in the coming migration. */
  widened?: boolean;
}

export interface Reference {
  readonly name: string;
  readonly target: Model;
  onDelete: string;
  cells: (number | null)[];
}

export interface Link {
  readonly name: string;
  readonly target: Model;
  table: string;
  filled: boolean;
}

export interface Model extends Named {
  key: 'int' | 'bigint';
  filled: boolean;
  columns: Column[];
  references: Reference[];
  links: Link[];
}

/** If such a thing were dropped, whatever took its name would rightly be taken for it. */
const isRenamed = ({ name, was }: Named): boolean => was !== undefined && name !== was;

export const ROWS = [0, 1, 2];

/** A schema with three rows in each table, which knows what every cell must hold after any change to it. */
export class RandomSchema {
  models: Model[] = [];
  /** Whether something was dropped that the database has. */
  loses = false;
  #count = 0;
  readonly #draw: () => number;

  constructor(draw: () => number) {
    this.#draw = draw;
    for (let count = 0; count < 2; count++) this.#addModel();
    for (let count = 0; count < 6; count++) this.change();
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.#draw() % items.length]!;
  }

  #name(prefix: string): string {
    return `${prefix}${++this.#count}`;
  }

  #addModel(name = this.#name('M')): void {
    const model: Model = { name, was: undefined, key: 'int', filled: false, columns: [], references: [], links: [] };
    this.models.push(model);
    for (let count = 0; count < 3; count++) this.#addColumn(model);
  }

  #addColumn(model: Model, name = this.#name('c')): void {
    const kind = this.#pick(Object.keys(KINDS));
    const initial = this.#pick([KINDS[kind]!.default, undefined]);
    const nullable = (model.filled && !initial) || this.#pick([true, false]);
    const cells = ROWS.map((row) =>
      model.filled ? (initial?.[1] ?? null) : nullable && row === 1 ? null : KINDS[kind]!.cell(row),
    );
    model.columns.push({ name, was: undefined, kind, nullable, hasDefault: initial !== undefined, cells });
  }

  /** Gives the name that is free now, if the database knows the thing by it. */
  #rename(item: Named, name: string): string | undefined {
    const vacated = item.name === item.was ? item.name : undefined;
    item.name = name;
    return vacated;
  }

  /** Swapping back would leave the YAML as it was, so each thing is swapped once. */
  #swap(a: Named, b: Named): void {
    if ([a, b].some((item) => item.swapped || item.name !== item.was || item.renamedFrom)) return;
    [a.name, b.name, a.swapped, b.swapped] = [b.name, a.name, true, true];
  }

  #dropModel(model: Model): void {
    if (isRenamed(model)) return;
    this.models = this.models.filter((other) => other !== model);
    this.loses ||= model.filled;
    for (const other of this.models) {
      other.references = other.references.filter(({ target }) => target !== model);
      other.links = other.links.filter(({ target }) => target !== model);
    }
  }

  #changeColumn(model: Model, column: Column): void {
    const kind = KINDS[column.kind]!;
    const drop = (): void => {
      if (isRenamed(column)) return;
      model.columns = model.columns.filter((other) => other !== column);
      this.loses ||= column.was !== undefined;
    };
    const widen = (): void => {
      const [wider, convert] = this.#pick(Object.entries(kind.widens ?? {})) ?? [];
      if (wider === undefined || column.widened || column.was === undefined || this.#isPending(column)) return;
      const cells = column.cells.map((cell) => (cell === null ? null : convert!(cell as never)));
      Object.assign(column, { kind: wider, cells, widened: true });
    };
    this.#pick([
      drop,
      widen,
      widen,
      () => void this.#rename(column, this.#name('c')),
      () => {
        const vacated = this.#rename(column, this.#name('c'));
        if (vacated !== undefined) this.#addColumn(model, vacated);
      },
      () => {
        const heir = this.#pick(model.columns);
        if (heir === column || heir.was === undefined || column.name !== column.was || column.renamedFrom) return;
        drop();
        heir.name = column.name;
      },
      () => this.#swap(column, this.#pick(model.columns)),
      () => void (column.was === undefined || (column.hasDefault = !column.hasDefault)),
      () => void (column.was === undefined || (column.nullable = !column.nullable)),
      () => void (column.index = this.#pick(['index', 'unique', undefined] as const)),
      () => void (column.checked = !column.checked),
    ])();
  }

  #isPending(column: Column): boolean {
    return !column.nullable && column.cells.includes(null);
  }

  change(): void {
    const model = this.#pick(this.models);
    const target = this.#pick(this.models);
    const column = (): void =>
      model.columns.length > 0 ? this.#changeColumn(model, this.#pick(model.columns)) : this.#addColumn(model);
    const reference = this.#pick(model.references) as Reference | undefined;
    const link = this.#pick(model.links) as Link | undefined;
    this.#pick([
      ...Array<() => void>(10).fill(column),
      () => this.#addColumn(model),
      () => this.#addColumn(model),
      () => (this.models.length > 2 ? this.#dropModel(model) : this.#addModel()),
      () => void this.#rename(model, this.#name('M')),
      () => {
        const vacated = this.models.length < 4 ? this.#rename(model, this.#name('M')) : undefined;
        if (vacated !== undefined) this.#addModel(vacated);
      },
      () => this.#swap(model, target),
      () => void (model.key = 'bigint'),
      ...[0, 1].map(
        () => () => void model.references.push({ name: this.#name('r'), target, onDelete: 'cascade', cells: [] }),
      ),
      () => void (reference && (reference.onDelete = this.#pick(['cascade', 'setNull', 'restrict']))),
      () => {
        model.references = model.references.filter((other) => other !== reference);
        this.loses ||= reference !== undefined && reference.cells.length > 0;
      },
      () => void model.links.push({ name: this.#name('l'), target, table: this.#name('link'), filled: false }),
      () => void (link && (link.table = this.#name('link'))),
      () => {
        model.links = model.links.filter((other) => other !== link);
        this.loses ||= link?.filled === true;
      },
    ])();
  }

  /** Works out what the changes mean for the rows, takes back those that the rows would refuse, and gives the YAML. */
  settle(): string {
    for (const item of this.models.flatMap((model): Named[] => [model, ...model.columns])) {
      // An old `renamedFrom` stays in the YAML, as it would in a real project.
      if (item.was !== undefined && item.was !== item.name) item.renamedFrom = item.was;
    }
    for (const column of this.models.flatMap((model) => model.columns)) {
      const initial = column.hasDefault ? KINDS[column.kind]!.default : undefined;
      if (this.#isPending(column) && initial) column.cells = column.cells.map((cell) => cell ?? initial[1]);
      column.nullable ||= column.cells.includes(null);
      const present = column.cells.filter((cell) => cell !== null).map(String);
      if (column.kind === 'json' || (column.index === 'unique' && new Set(present).size < present.length))
        column.index = undefined;
    }
    const enums = { Few: ['a', 'b', 'c'], Many: ['d', 'a', 'b', 'c'] };
    return JSON.stringify(
      { enums, models: Object.fromEntries(this.models.map((model) => [model.name, describe(model)])) },
      null,
      1,
    );
  }

  /** Notes that the database has caught up. */
  migrated(): void {
    this.loses = false;
    for (const item of this.models.flatMap((model): Named[] => [model, ...model.columns]))
      Object.assign(item, { was: item.name, widened: false });
  }
}

function describe({ key, renamedFrom, columns, references, links }: Model): unknown {
  const described = columns.map(({ name, kind, nullable, hasDefault, index, renamedFrom }) => {
    const { fields, default: initial } = KINDS[kind]!;
    return [
      name,
      {
        ...fields,
        nullable,
        default: hasDefault ? initial?.[0] : undefined,
        renamedFrom,
        ...(index && { [index]: true }),
      },
    ];
  });
  const checks = columns.flatMap(({ name, kind, checked }) =>
    checked && KINDS[kind]!.check ? [[`${name}_ok`, KINDS[kind]!.check(name)]] : [],
  );
  return {
    renamedFrom,
    columns: { id: { type: key, primary: true, generated: 'increment' }, ...Object.fromEntries(described) },
    relationships: Object.fromEntries([
      ...references.map(({ name, target, onDelete }) => [name, { belongsTo: `${target.name}?`, onDelete }]),
      ...links.map(({ name, target, table }) => [name, { manyToMany: target.name, through: table }]),
    ]),
    checks: Object.fromEntries(checks),
  };
}
