import type { Awaitable } from '../awaitable.js';
import type { Entity } from '../entities/entity.js';
import { loadHints } from '../loading/load.js';
import { fromCell } from '../values/convert.js';
import type { Spec } from './builder/spec.js';
import type { Plan } from './compiler/plan.js';
import { cellReader } from './compiler/plan.js';
import type { Output } from './compiler/select.js';
import type { Reader } from './reader.js';

/** Turns the rows of a query into its results, inside a call, and loads what its hints name. */
export function resultsOf(
  reader: Reader,
  { model, extras }: Spec,
  { output }: Plan,
  rows: unknown[][],
): Awaitable<unknown[]> {
  const locked = extras.lock !== undefined;
  if (output !== undefined) return new Projector(reader, rows, locked).column(output);
  const entities = reader.host.hydrate(model, rows, reader.created, locked);
  if (extras.hint === undefined) return entities;
  return loadHints(reader, [{ entities, hint: extras.hint }]).then(() => entities);
}

/** Reads the parts of a selection from left to right, each for all rows at once. */
class Projector {
  readonly #reader: Reader;
  readonly #rows: unknown[][];
  readonly #locked: boolean;
  #next = 0;

  constructor(reader: Reader, rows: unknown[][], locked: boolean) {
    this.#reader = reader;
    this.#rows = rows;
    this.#locked = locked;
  }

  column(output: Output): unknown[] {
    switch (output.kind) {
      case 'value': {
        const { expression, codec, label } = output;
        const type = { type: expression.type, ...(codec && { codec }) };
        const read = cellReader(this.#reader.host.dialect, expression, label);
        const at = this.#next++;
        return this.#rows.map((row) => fromCell(type, read(row[at])));
      }
      case 'entity':
        return this.#entities(output);
      case 'object': {
        const objects = this.#rows.map((): Record<string, unknown> => ({}));
        for (const [name, item] of output.entries)
          this.column(item).forEach((value, index) => (objects[index]![name] = value));
        return objects;
      }
    }
  }

  #entities({ model, row }: Extract<Output, { kind: 'entity' }>): (Entity | null)[] {
    const { host, created } = this.#reader;
    const start = this.#next;
    this.#next += model.eagerFields.length;
    const isThere = this.#rows.map((cells) => cells[start + model.primaryKey[0]!.slot] !== null);
    const present = this.#rows.filter((_, index) => isThere[index]).map((cells) => cells.slice(start, this.#next));
    const isRoot = row.kind === 'variable' && row.name === 'r0';
    const entities = host.hydrate(model, present, created, this.#locked && isRoot);
    let taken = 0;
    return isThere.map((there) => (there ? entities[taken++]! : null));
  }
}
