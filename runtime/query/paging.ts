/** Reading a result in pieces: by keys for `page` and `batches`, and from a cursor for `stream`. */
import type { Entity } from '../entities/entity.js';
import { ValidationError } from '../errors.js';
import type { Cell } from '../values/types.js';
import { constant, wholeNumber } from './builder/constants.js';
import type { Spec } from './builder/spec.js';
import { specFor, withExtras } from './builder/spec.js';
import type { Constant } from './builder/terms.js';
import { boundRow, keyTerms } from './builder/terms.js';
import { keylessError } from './compiler/keyset.js';
import type { Plan } from './compiler/plan.js';
import { isGrouped, orderOf } from './compiler/select.js';
import { Shape } from './compiler/shape.js';
import type { QueryHost } from './host.js';
import { readCursor, writeCursor } from './page-cursor.js';
import type { Reader } from './reader.js';
import { resultsOf } from './results.js';
import type { Arguments, Run } from './run.js';
import { planRun, rowsOf } from './run.js';
import type { Page, PageOptions } from './types/query.js';

/** The query with an order in which no two rows tie. */
function totallyOrdered(spec: Spec): Spec {
  if (isGrouped(spec) || (spec.extras.distinct && spec.extras.selection)) throw keylessError(spec.model);
  const order = orderOf(spec);
  const row = boundRow(spec.model);
  const sorted = order.flatMap(({ body: { term } }) =>
    term.kind === 'attribute' && term.row.kind === 'bound' ? [term.attribute] : [],
  );
  const keys = keyTerms(row).filter((_, index) => !sorted.includes(spec.model.primaryKey[index]!));
  return {
    ...spec,
    order: [...order, ...keys.map((term) => ({ row, body: { term, descending: false, nulls: undefined } }))],
  };
}

interface Piece {
  readonly items: unknown[];
  /** The values of the order's terms in the last item, if more rows follow. */
  readonly last: Cell[] | undefined;
}

async function readPiece(
  reader: Reader,
  ordered: Spec,
  args: Arguments | undefined,
  size: number,
  after: readonly Cell[],
): Promise<Piece> {
  // One row more tells whether this piece is the last.
  const spec = withExtras({ ...ordered, limit: constant(size + 1) }, { after: after.map((cell) => constant(cell)) });
  const run = planRun(reader.host, spec, 'all', args);
  return reader.host.call(async () => {
    const rows = await rowsOf(reader, spec, run);
    const { position } = run.plan;
    const more = rows.splice(size).length > 0;
    const last = more ? position.map((read, index) => read(rows.at(-1)!.at(index - position.length))) : undefined;
    for (const row of rows) row.length -= position.length;
    return { items: await resultsOf(reader, spec, run.plan, rows), last };
  });
}

/** One page of a query. */
export async function readPage(
  host: QueryHost,
  spec: Spec,
  args: Arguments | undefined,
  { size, after }: PageOptions,
): Promise<Page<unknown>> {
  wholeNumber(size, 'The size of a page', 1);
  if (spec.limit || spec.offset)
    throw new ValidationError('page takes the place of limit and offset. Leave those out.');
  const ordered = totallyOrdered(spec);
  const order = new Shape({ ...specFor(spec.model), order: ordered.order }).key;
  const start = after === undefined || after === null ? [] : readCursor(order, after);
  const { items, last } = await readPiece({ host, ttlMs: spec.extras.ttlMs }, ordered, args, size, start);
  return { items, next: last === undefined ? null : writeCursor(order, last) };
}

function valueOf(term: Constant, args: Arguments | undefined): unknown {
  return term.param === undefined ? term.value : args?.[term.param];
}

/** The results of a query in arrays of `size`. No cursor stays open between them. */
export async function* readBatches(
  host: QueryHost,
  spec: Spec,
  args: Arguments | undefined,
  size: number,
  keep: boolean,
): AsyncGenerator<unknown[]> {
  let ordered = totallyOrdered(spec);
  let left = spec.limit === undefined ? Infinity : wholeNumber(valueOf(spec.limit, args), 'limit', 0);
  let after: Cell[] | undefined = [];
  while (after !== undefined && left > 0) {
    const created: Entity[] | undefined = keep ? undefined : [];
    const piece: Piece = await readPiece({ host, created }, ordered, args, Math.min(size, left), after);
    after = piece.last;
    left -= piece.items.length;
    ordered = { ...ordered, offset: undefined };
    if (piece.items.length > 0) yield piece.items;
    if (created !== undefined) host.release(created);
  }
}

/** The results of a query one by one, from a cursor that gives `size` rows at a time. */
export async function* readStream(
  host: QueryHost,
  spec: Spec,
  run: Run<Plan>,
  size: number,
  keep: boolean,
): AsyncGenerator<unknown> {
  let cursor: AsyncIterator<unknown[][]> | undefined;
  try {
    for (;;) {
      const created: Entity[] | undefined = keep ? undefined : [];
      const items = await host.call(async () => {
        if (cursor === undefined && spec.extras.lock !== undefined) await host.begin();
        cursor ??= host.stream(run.plan.sql, run.params(), size);
        const rows = await cursor.next();
        return rows.done ? undefined : resultsOf({ host, created }, spec, run.plan, rows.value);
      });
      if (items === undefined) return;
      for (const item of items) yield item;
      if (created !== undefined) host.release(created);
    }
  } finally {
    await cursor?.return?.();
  }
}
