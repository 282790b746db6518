import { afterAll, beforeAll, expect, test } from 'vitest';
import { attribute, inList, operation, parameter, SELF } from '../../runtime/expression/build.js';
import type { Expression } from '../../runtime/expression/tree.js';
import type { Column, Model } from '../../runtime/metadata/model.js';
import { conditionSql } from '../../runtime/sql/render.js';
import { Scope } from '../../runtime/sql/scope.js';
import { Statement } from '../../runtime/sql/statement.js';
import type { Cell } from '../../runtime/values/types.js';
import { connect } from '../fixtures/list-keys/generated/index.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import { transactionOn } from '../support/drivers.js';

const ROWS = 3000;
const ODD_TEXTS = ['a"b', 'a\\', "a'", 'a,{b}', 'NULL', '', ' ', 'a😀', 'a ', '12345678'];

/** The cells of the row with this key. Each is unique, but for the last two. */
function cellsOf(id: number): Record<string, Cell> {
  const moment = new Date(Date.UTC(2000, 0, 1 + id, 0, 0, id, id % 2));
  const string = ODD_TEXTS[id] ?? `k${id}`;
  return {
    id,
    bigint: 2n ** 62n + BigInt(id),
    float: id === 2 ? -59624921668541670 : id / 7,
    decimal: `${id}.10`,
    string,
    folded: `K${id}`,
    text: string,
    uuid: `00000000-0000-4000-8000-${String(id).padStart(12, '0')}`,
    date: moment.toISOString().slice(0, 10),
    time: moment.toISOString().slice(11, 19) + (id % 2 ? '.25' : ''),
    datetime: moment.getTime(),
    bytes: Uint8Array.of(0, id >> 8, id & 255),
    boolean: id === 1,
    shade: id === 1 ? 'NULL' : 'dark',
  };
}

eachDatabase('a bound list', (target) => {
  const scratch = useScratch(target);
  let db: Awaited<ReturnType<typeof connect>>;
  let model: Model;

  beforeAll(async () => {
    db = await connect(scratch.url);
    await db.createTables();
    model = db.schema.models.get('Key')!;
    const rows = Array.from({ length: ROWS }, (_, id) => cellsOf(id)).map((cells) =>
      model.columns.map(({ name }) => cells[name]!),
    );
    const connection = await db.driver.acquire();
    await db.driver.dialect.insertRows(connection.run.bind(connection), { table: model, columns: model.columns, rows });
    connection.release();
    await scratch.rows(target.dialect === 'mysql' ? 'ANALYZE TABLE list_key' : 'ANALYZE list_key');
  });
  afterAll(() => db?.close());

  const read = (name: string): Expression => attribute(SELF, model.attributes.get(name) as Column);

  function compile(condition: Expression) {
    const statement = new Statement(db.driver.dialect);
    const scope = new Scope(statement, model);
    const where = scope.where([conditionSql(scope, condition)]);
    const { sql, bind } = statement.finish(`SELECT ${scope.root.alias}.id FROM ${scope.from()}${where}`);
    return {
      bind,
      async ids(value: unknown): Promise<number[]> {
        return (await db.driver.run(sql, bind([value]))).rows.map(([id]) => Number(id)).sort((a, b) => a - b);
      },
      async usesIndex(value: unknown): Promise<boolean> {
        const explain = { sqlite: 'EXPLAIN QUERY PLAN', postgres: 'EXPLAIN', mysql: 'EXPLAIN' }[target.dialect];
        const connection = await transactionOn(db.driver);
        // PostgreSQL takes every list of tuples to have 100 rows, and for those would rightly scan a table this small.
        if (target.dialect === 'postgres') await connection.run('SET LOCAL random_page_cost = 0.1', []);
        const plan = (await connection.run(`${explain} ${sql}`, bind([value]), { raw: true })).rows.join('\n');
        connection.release();
        return { sqlite: /SEARCH _t0 USING/, postgres: /Index Cond/, mysql: /_t0,(eq_ref|ref|range),/ }[
          target.dialect
        ].test(plan);
      },
    };
  }

  const INDEXED = ['id', 'bigint', 'float', 'decimal', 'string', 'folded', 'uuid', 'date', 'time', 'datetime', 'bytes'];
  const wanted = [0, 1, 2, 3, 4, 5, 7, 8, 2999];

  test.each([...INDEXED, 'text'])('finds rows by %s, alone and in a tuple', async (name) => {
    const single = compile(inList([read(name)], 0));
    expect(await single.ids([])).toEqual([]);
    expect(await single.ids([...wanted, 1, ROWS + 1].map((id) => cellsOf(id)[name]))).toEqual(wanted);
    const pair = compile(inList([read(name), read('boolean'), read('shade')], 0));
    const tuples = wanted.map(cellsOf).map((cells) => [cells[name], cells.boolean, cells.shade]);
    expect(await pair.ids([])).toEqual([]);
    expect(await pair.ids([...tuples, [cellsOf(6)[name], true, 'dark']])).toEqual(wanted);
  });

  test.each(INDEXED)('uses the index on %s', async (name) => {
    expect(await compile(inList([read(name)], 0)).usesIndex([cellsOf(20)[name], cellsOf(30)[name]])).toBe(true);
  });

  test('uses an index for tuples', async () => {
    const rows = Array.from({ length: 20 }, (_, id) => [cellsOf(id).string, id]);
    expect(await compile(inList([read('string'), read('id')], 0)).usesIndex(rows)).toBe(true);
  });

  test('takes 100,000 values or tuples as one parameter', async () => {
    const ids = Array.from({ length: 100_000 }, (_, index) => ROWS - 2 + index);
    for (const [names, list] of [
      [['id'], ids],
      [['string'], ids.map((id) => `k${id}`)],
      [['string', 'id'], ids.map((id) => [`k${id}`, id])],
    ] as const) {
      const query = compile(inList(names.map(read), 0));
      expect(query.bind([list])).toHaveLength(1);
      expect(await query.ids(list)).toEqual([ROWS - 2, ROWS - 1]);
    }
  });

  test('never matches a value by cutting or rounding it', async () => {
    expect(await compile(inList([read('string')], 0)).ids(['123456789', 'K20', 'k20 '])).toEqual([]);
    expect(await compile(inList([read('string'), read('id')], 0)).ids([['123456789', 9]])).toEqual([]);
    expect(await compile(inList([read('decimal')], 0)).ids(['1.101', '2.1000000000000000001', '3.100'])).toEqual([3]);
    const doubled = operation('add', read('decimal'), read('decimal'));
    expect(await compile(inList([doubled], 0)).ids(['2.201', '4.2'])).toEqual([2]);
  });

  test('follows the rules of a case-insensitive column', async () => {
    expect(await compile(inList([read('folded')], 0)).ids(['k20'])).toEqual([20]);
  });

  test('has a twin for prefixes, which uses an index too and finds an emoji after the prefix', async () => {
    const query = compile(operation('startsWith', read('string'), parameter(0, { type: 'string' })));
    expect(await query.ids('a')).toEqual([0, 1, 2, 3, 7, 8]);
    expect(await query.ids('a\\')).toEqual([1]);
    expect([await query.ids('%'), await query.ids('K')]).toEqual([[], []]);
    expect(await query.usesIndex('k123')).toBe(true);
  });
});
