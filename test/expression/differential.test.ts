/**
 * Random well-typed expressions on random rows: the generated TypeScript against the SQL of each database.
 * `EXPRESSIONS` sets how many there are, and `SEED` which.
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, inspect as show } from 'node:util';
import Big from 'big.js';
import { afterAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { generate } from '../../generator/index.js';
import type { Hybrid } from '../../runtime/metadata/model.js';
import { checkSql } from '../../runtime/sql/check.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import { randomRow, schemaWith } from './differential/data.js';
import { randomSample, type Sample } from './differential/grammar.js';
import { Random } from './differential/random.js';

const EXPRESSIONS = Number(process.env.EXPRESSIONS ?? 300);
const SEED = Number(process.env.SEED ?? 1);
const BATCH = 150;
const [THINGS, PARTS] = [14, 26];

const scratchRoot = fileURLToPath(new URL('../../.scratch/', import.meta.url));
mkdirSync(scratchRoot, { recursive: true });
const folder = mkdtempSync(join(scratchRoot, 'differential-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** The classes exist only once the test has generated them, so their types are unknown here. */
type Untyped = ReturnType<typeof JSON.parse>;

interface Batch {
  readonly samples: readonly Sample[];
  readonly generated: Untyped;
}

const batches = new Map<number, Promise<Batch>>();

async function makeBatch(index: number): Promise<Batch> {
  const random = new Random(SEED * 1_000_003 + index);
  const samples = Array.from({ length: Math.min(BATCH, EXPRESSIONS - index * BATCH) }, () => randomSample(random));
  const hybrids = samples.map(({ expr, type, param }, at) => [
    `h${at}`,
    { expr, ...type, ...(param && { params: { p: param.type } }) },
  ]);
  const properties = samples.flatMap(({ param }, at) => (param || at % 10 > 0 ? [] : [[`c${at}`, `h${at}`]]));
  const cwd = join(folder, String(index));
  mkdirSync(join(cwd, 'schemas'), { recursive: true });
  const schema = schemaWith(Object.fromEntries(hybrids), Object.fromEntries(properties));
  writeFileSync(join(cwd, 'schemas/things.yaml'), stringify(schema, { aliasDuplicateObjects: false }));
  // Breaking lines would take longer than all else.
  writeFileSync(join(cwd, '.prettierrc.json'), '{ "printWidth": 100000 }');
  await generate({ cwd, config: false, strictLoading: index % 2 === 1 });
  return { samples, generated: await import(join(cwd, 'generated/index.ts')) };
}

/** Some things have no parent, no children or no parts. */
async function store(db: Untyped, { Thing, Part }: Untyped, random: Random): Promise<void> {
  await db.transaction(async (session: Untyped) => {
    const things: Untyped[] = [];
    for (let id = 1; id <= THINGS; id++) {
      things.push(
        new Thing({ ...randomRow(random, id), parent: id > 1 && random.percent(65) ? random.pick(things) : null }),
      );
    }
    for (let id = 1; id <= PARTS; id++) {
      const part = new Part({ ...randomRow(random, id), thing: random.pick(things.slice(0, -4)) });
      for (const thing of things.slice(3)) if (random.percent(10)) thing.spares.push(part);
    }
    for (const thing of things) session.add(thing);
  });
}

/** The order of the language, written apart from the runtime's. */
function compare(a: Untyped, b: Untyped, decimal: boolean): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (typeof a !== 'string' && !(a instanceof Uint8Array)) return a < b ? -1 : Number(a > b);
  return decimal ? new Big(a as string).cmp(b) : Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Floats too must be the same, but for the sign of zero. */
function same(expected: readonly unknown[], actual: readonly unknown[]): boolean {
  const equal = (value: unknown, at: number): boolean => value === actual[at] || isDeepStrictEqual(value, actual[at]);
  return expected.length === actual.length && expected.every(equal);
}

eachDatabase('random expressions', (target) => {
  const scratch = useScratch(target);
  let hasTables = false;

  /** Says how one expression differs between memory and the database, if it does. */
  async function differences(
    db: Untyped,
    session: Untyped,
    batch: Batch,
    at: number,
    things: Untyped[],
    random: Random,
  ): Promise<string[]> {
    const { Thing, not } = batch.generated;
    const sample = batch.samples[at]!;
    const read = (thing: Untyped): Untyped => (sample.param ? thing[`h${at}`](sample.param.value) : thing[`h${at}`]);
    const { expression } = db.schema.models.get('Thing').attributes.get(`h${at}`) as Hybrid;
    const order = (a: unknown, b: unknown): number => compare(a, b, expression.type === 'decimal');
    const expected = things.map(read);
    const found: string[] = [];
    const agree = (what: string, inMemory: unknown[], inDatabase: unknown[]): void => {
      if (!same(inMemory, inDatabase))
        found.push(
          `${what}: memory ${show(inMemory, { breakLength: Infinity, compact: true })}, database ${show(inDatabase, { breakLength: Infinity, compact: true })}`,
        );
    };
    const ids = async (query: Untyped): Promise<number[]> =>
      (await query.select((thing: Untyped) => ({ id: thing.id })).all()).map((row: Untyped) => row.id);
    const idsWhere = (holds: (value: Untyped) => boolean): number[] =>
      things.filter((_, index) => holds(expected[index])).map((thing) => thing.id);
    const byId = session.query(Thing).orderBy((thing: Untyped) => thing.id.asc());

    if (!expression.nullable)
      agree(
        'null, against the inferred type',
        idsWhere((value) => value === null),
        [],
      );
    if (`c${at}` in things[0])
      agree(
        'column property',
        expected,
        things.map((thing) => thing[`c${at}`]),
      );

    const sign = random.pick([1, -1]);
    const sorted = things.toSorted((a, b) => sign * order(expected[a.id - 1], expected[b.id - 1]));
    const rows = await session
      .query(Thing)
      .orderBy((thing: Untyped) => [sign > 0 ? read(thing).asc() : read(thing).desc(), thing.id.asc()])
      .select((thing: Untyped) => ({ id: thing.id, value: read(thing) }))
      .all();
    agree(
      'value',
      expected,
      rows.toSorted((a: Untyped, b: Untyped) => a.id - b.id).map((row: Untyped) => row.value),
    );
    agree(
      'order',
      sorted.map((thing) => thing.id),
      rows.map((row: Untyped) => row.id),
    );

    const pivot = random.pick(expected);
    const list = [pivot, random.pick(expected)];
    const filters: [string, (value: Untyped) => Untyped, (value: Untyped) => boolean][] = [
      ['eq', (value) => value.eq(pivot), (value) => order(value, pivot) === 0],
      ['ne', (value) => value.ne(pivot), (value) => order(value, pivot) !== 0],
      ['in', (value) => value.in(list), (value) => list.some((item) => order(value, item) === 0)],
    ];
    if (sample.kind === 'boolean') filters.splice(1, 2, ['itself', (value) => value, (value) => value === true]);
    else if (pivot !== null)
      filters.push(['gt', (value) => value.gt(pivot), (value) => value !== null && order(value, pivot) > 0]);
    const [name, condition, holds] = random.pick(filters);
    const negated = random.percent(40);
    const kept = await ids(
      byId.where((thing: Untyped) => (negated ? not(condition(read(thing))) : condition(read(thing)))),
    );
    agree(
      `${negated ? 'not ' : ''}${name} ${show(list)}`,
      idsWhere((value) => holds(value) !== negated),
      kept,
    );

    if (sample.kind === 'boolean' && sample.checkable) {
      const check = checkSql(db.driver.dialect, db.schema.models.get('Thing'), expression);
      const failing = await db.driver.run(`SELECT id FROM thing WHERE NOT (${check}) ORDER BY id`, [], { once: true });
      agree(
        'rows that fail it as a check',
        idsWhere((value) => value !== true),
        failing.rows.flat().map(Number),
      );
    }
    return found;
  }

  test.each(Array.from({ length: Math.ceil(EXPRESSIONS / BATCH) }, (_, index) => index))(
    'give the same values, rows and order in memory and in SQL, batch %i',
    async (index) => {
      if (!batches.has(index)) batches.set(index, makeBatch(index));
      const batch = await batches.get(index)!;
      const random = new Random(SEED * 7_000_003 + index);
      const db = await batch.generated.connect(scratch.url);
      const session = db.session();
      const disagreements: string[] = [];
      try {
        await (hasTables ? scratch.empty() : db.createTables());
        hasTables = true;
        await store(db, batch.generated, random);
        const things = await session
          .query(batch.generated.Thing)
          .orderBy((thing: Untyped) => thing.id.asc())
          .load({ children: true, parts: true, flagged: true, spares: true })
          .all();
        for (const [at, { expr, param }] of batch.samples.entries()) {
          const found = await differences(db, session, batch, at, things, random).catch((error: Error) => [
            String(error),
          ]);
          if (found.length > 0)
            disagreements.push(
              [`h${at}: ${expr}${param ? ` with p = ${show(param.value)}` : ''}`, ...found].join('\n    '),
            );
        }
      } finally {
        await session.close();
        await db.close();
      }
      expect(disagreements.length, disagreements.join('\n')).toBe(0);
    },
    600_000,
  );
});
