import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import type { Dialect } from '../../runtime/dialects/dialect.js';
import { mysqlDialect } from '../../runtime/dialects/mysql/dialect.js';
import type { Connection, Driver, Run } from '../../runtime/drivers/driver.js';
import { openDriver } from '../../runtime/drivers/open.js';
import { UniqueViolationError, ValidationError } from '../../runtime/errors.js';
import type { StoredColumn } from '../../runtime/metadata/model.js';
import { eachDatabase, useScratch } from '../support/databases.js';

const id = { column: 'id', type: 'int', generated: 'increment' } as const;
const code: StoredColumn = { column: 'code', type: 'string' };
const serial: StoredColumn = { column: 'serial', type: 'string' };
const stock: StoredColumn = { column: 'stock', type: 'int' };
const version: StoredColumn = { column: 'version', type: 'int' };
const note: StoredColumn = { column: 'note', type: 'text' };
const wide: StoredColumn = { column: 'wide', type: 'bigint' };
// PostgreSQL has a built-in type of this name.
const line = { table: 'line' };
const slot = { table: 'slot' };

const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

eachDatabase('batched writes', (target) => {
  const scratch = useScratch(target);
  const statements: { sql: string; once: boolean }[] = [];
  let driver: Driver;
  let dialect: Dialect;
  let connection: Connection;
  const run: Run = (sql, params, options) => {
    statements.push({ sql, once: options?.once ?? false });
    return connection.run(sql, params, options);
  };
  const stockLines = async (count: number): Promise<void> => {
    await dialect.insertRows(run, { table: line, columns: [code], rows: range(count).map((n) => [`c${n + 1}`]) });
    statements.length = 0;
  };

  beforeAll(async () => {
    const key = {
      sqlite: 'integer PRIMARY KEY',
      postgres: 'int GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
      mysql: 'int AUTO_INCREMENT PRIMARY KEY',
    }[target.dialect];
    const mysql = target.dialect === 'mysql';
    await scratch.rows(
      `CREATE TABLE line (id ${key}, code varchar(9) UNIQUE, serial varchar(9) UNIQUE, stock int DEFAULT 0,
         version int NOT NULL DEFAULT 1, note ${mysql ? 'longtext' : 'text'});
       CREATE TABLE slot (code varchar(9) ${mysql ? 'CHARACTER SET latin1' : ''}, wide bigint, stock int, version int,
         PRIMARY KEY (code, wide))`,
    );
    driver = await openDriver(scratch.url);
    dialect = driver.dialect;
  });
  beforeEach(async () => {
    await scratch.empty();
    statements.length = 0;
    connection = await driver.acquire();
    return () => connection.release();
  });
  afterAll(() => driver.close());

  it('inserts 1,200 rows in two statements at most, and gives each row its own key', async () => {
    const rows = range(1200).map((n) => [`c${(n * 7) % 1200}`]);
    const keys = await dialect.insertRows(run, { table: line, columns: [code], rows, returning: [id] });
    expect(statements.length).toBeLessThanOrEqual(2);
    expect(await scratch.rows('SELECT id, code FROM line ORDER BY id')).toEqual(rows.map(([c], n) => [keys[n]![0], c]));
  });

  it('gives each of 2,500 rows its own key, after a gap in the keys', async () => {
    await dialect.insertRows(run, { table: line, columns: [id], rows: [[70]], presetIncrement: id });
    const rows = range(2500).map((n) => [`c${n}`]);
    const keys = await dialect.insertRows(run, { table: line, columns: [code], rows, returning: [id] });
    const stored = await scratch.rows('SELECT id, code FROM line WHERE id > 70 ORDER BY id');
    expect(stored).toEqual(rows.map(([c], n) => [keys[n]![0], c]));
  });

  it('inserts rows of nothing but defaults', async () => {
    const keys = await dialect.insertRows(run, { table: line, columns: [], rows: [[], [], []], returning: [id] });
    await dialect.insertRows(run, { table: line, columns: [], rows: [[], []] });
    expect(keys).toEqual([[1], [2], [3]]);
    expect(await scratch.rows('SELECT count(*) FROM line WHERE version = 1')).toEqual([[5]]);
  });

  it('generates keys above those that were given, and keeps a given zero', async () => {
    const preset = (rows: number[][]) =>
      dialect.insertRows(run, { table: line, columns: [id], rows, presetIncrement: id });
    await preset([[40], [0], [1]]);
    await preset([[7]]);
    await dialect.insertRows(run, { table: line, columns: [code], rows: [['next']] });
    expect(await scratch.rows('SELECT id FROM line ORDER BY id')).toEqual([[0], [1], [7], [40], [41]]);
  });

  it('updates one column of 1,000 rows in one statement, and counts rows that matched without changing', async () => {
    await stockLines(1000);
    const rows = [...range(999).map((n) => [n + 1, n % 2]), [5000, 1]];
    expect(await dialect.updateRows(run, { table: line, match: [id], set: [stock], rows })).toBe(999);
    expect(statements).toHaveLength(1);
    expect(await scratch.rows('SELECT stock FROM line ORDER BY id')).toEqual(
      range(1000).map((n) => [n < 999 ? n % 2 : 0]),
    );
  });

  it('passes over a row whose version has moved on', async () => {
    await stockLines(3);
    const update = { table: line, match: [id, version], set: [version, stock] };
    const rows = [
      [1, 1, 2, 10],
      [2, 9, 10, 20],
      [3, 1, 2, null],
    ];
    expect(await dialect.updateRows(run, { ...update, rows })).toBe(2);
    expect(await dialect.updateRows(run, { ...update, rows: [[1, 1, 2, 99]] })).toBe(0);
    expect(await scratch.rows('SELECT version, stock FROM line ORDER BY id')).toEqual([
      [2, 10],
      [1, 0],
      [2, null],
    ]);
  });

  it('tells apart, changes and deletes composite keys of text and integers beyond 2^53', async () => {
    const big = 2n ** 53n;
    const rows = range(4).map((n) => ['é', big + BigInt(n), 1]);
    await dialect.insertRows(run, { table: slot, columns: [code, wide, version], rows });
    const moved = await dialect.updateRows(run, {
      table: slot,
      match: [code, wide, version],
      set: [wide, version, stock],
      rows: [
        ['é', big + 1n, 1, big + 11n, 2, 5],
        ['é', big + 2n, 1, big + 13n, 2, 6],
      ],
    });
    const gone = [
      ['é', big + 3n],
      ['x', big],
      ['é', big + 12n],
    ];
    expect([moved, await dialect.deleteRows(run, { table: slot, match: [code, wide], rows: gone })]).toEqual([2, 1]);
    expect(await scratch.rows('SELECT wide, version, stock FROM slot ORDER BY wide')).toEqual([
      [big, 1, null],
      [big + 11n, 2, 5],
      [big + 13n, 2, 6],
    ]);
  });

  it('updates 1,000 rows by a text key in one statement', async () => {
    await stockLines(1000);
    const rows = range(1000).map((n) => [`c${n + 1}`, n + 1]);
    expect(await dialect.updateRows(run, { table: line, match: [code], set: [stock], rows })).toBe(1000);
    expect(statements).toHaveLength(1);
    expect(await scratch.rows('SELECT count(*) FROM line WHERE stock = id')).toEqual([[1000]]);
  });

  it('keeps few statements prepared, whatever the numbers of rows', async () => {
    for (const count of range(40)) {
      const rows = range(count + 1).map((n) => [`c${n}`]);
      const keys = await dialect.insertRows(run, { table: line, columns: [code], rows, returning: [id] });
      await dialect.updateRows(run, { table: line, match: [id], set: [stock], rows: keys.map((key) => [...key, 1]) });
      expect(await dialect.deleteRows(run, { table: line, match: [id], rows: keys })).toBe(count + 1);
    }
    expect(new Set(statements.filter(({ once }) => !once).map(({ sql }) => sql)).size).toBeLessThanOrEqual(24);
  });

  it('stays within the limit on parameters', async () => {
    const columns = range(70).map((n): StoredColumn => ({ column: `c${n}`, type: 'int' }));
    await scratch.rows(`CREATE TABLE broad (${columns.map(({ column }) => `${column} int`).join(', ')})`);
    await dialect.insertRows(run, { table: { table: 'broad' }, columns, rows: range(1000).map(() => range(70)) });
    expect(await scratch.rows('SELECT count(*) FROM broad WHERE c69 = 69')).toEqual([[1000]]);
  });

  it('stays within the limit on packets', async () => {
    const text = '漢'.repeat(350_000);
    await dialect.insertRows(run, { table: line, columns: [note], rows: range(18).map(() => [text]) });
    const rows = range(18).map((n) => [n + 1, `${text}!`]);
    expect(await dialect.updateRows(run, { table: line, match: [id], set: [note], rows })).toBe(18);
    expect(await scratch.rows('SELECT DISTINCT substr(note, 350000) FROM line')).toEqual([['漢!']]);
  });

  it('upserts: updates what matches, bumps its version, and inserts the rest', async () => {
    await stockLines(2);
    const upsert = { table: line, columns: [code, stock, version], on: [code], version };
    await dialect.upsertRows(run, {
      ...upsert,
      update: [stock],
      rows: [
        ['c1', 5, 1],
        ['c3', 7, 1],
      ],
    });
    await dialect.upsertRows(run, { ...upsert, update: [], rows: [['c2', 9, 1]] });
    expect(await scratch.rows('SELECT code, stock, version FROM line ORDER BY code')).toEqual([
      ['c1', 5, 2],
      ['c2', 0, 1],
      ['c3', 7, 1],
    ]);
  });

  it('refuses a collision on another unique key, when upserting and when skipping duplicates', async () => {
    const write = { table: line, columns: [code, serial, stock] };
    await dialect.insertRows(run, { ...write, rows: [['a', 's1', 1]] });
    await dialect.insertRows(run, {
      ...write,
      rows: [
        ['a', 's2', 2],
        ['b', 's3', 3],
      ],
      skipDuplicatesOn: [code],
    });
    const rows = [
      ['c', 's4', 4],
      ['d', 's1', 5],
    ];
    await expect(dialect.insertRows(run, { ...write, rows, skipDuplicatesOn: [code] })).rejects.toThrow(
      UniqueViolationError,
    );
    await expect(dialect.upsertRows(run, { ...write, rows, on: [code], update: [code, stock] })).rejects.toThrow(
      UniqueViolationError,
    );
    expect(await scratch.rows('SELECT code, stock FROM line ORDER BY code')).toEqual([
      ['a', 1],
      ['b', 3],
    ]);
  });

  if (target.dialect !== 'sqlite') {
    it('refuses values that do not fit instead of cutting them', async () => {
      await stockLines(2);
      for (const [column, cell] of [
        [code, 'ten chars!'],
        [stock, 2 ** 31],
      ] as const) {
        const update = {
          table: line,
          match: [id],
          set: [column],
          rows: [
            [1, cell],
            [2, null],
          ],
        };
        await expect(dialect.updateRows(run, update)).rejects.toThrow(ValidationError);
        const insert = { table: line, columns: [column], rows: [[null], [cell]] };
        await expect(dialect.insertRows(run, insert)).rejects.toThrow(ValidationError);
      }
    });
  }

  if (target.dialect === 'sqlite') {
    it('gives each row its own key although a trigger inserts rows in between', async () => {
      await scratch.rows(
        `CREATE TABLE echo (id integer PRIMARY KEY, code text);
         CREATE TRIGGER again AFTER INSERT ON Echo WHEN new.code = 'c7' BEGIN INSERT INTO echo VALUES (NULL, NULL); END`,
      );
      const rows = range(2500).map((n) => [`c${n}`]);
      const keys = await dialect.insertRows(run, { table: { table: 'echo' }, columns: [code], rows, returning: [id] });
      const stored = await scratch.rows('SELECT id, code FROM echo WHERE code NOT NULL ORDER BY id');
      expect(stored).toEqual(rows.map(([c], n) => [keys[n]![0], c]));
    });

    it('does not make up keys for a column that SQLite leaves empty', async () => {
      await scratch.rows('CREATE TABLE loose (id int PRIMARY KEY)');
      const insert = { table: { table: 'loose' }, columns: [], rows: range(2500).map(() => []), returning: [id] };
      await expect(dialect.insertRows(run, insert)).rejects.toThrow('did not generate a value for loose.id');
    });

    it('finds the rows to update and delete through their index', async () => {
      const plans: string[] = [];
      const explain: Run = async (sql, params) => {
        const result = await connection.run(`EXPLAIN QUERY PLAN ${sql}`, params);
        plans.push(...result.rows.map((row) => String(row[3])).filter((step) => /^\w+ (t|slot|line)\b/.test(step)));
        return result;
      };
      const keys = range(1000).map((n) => ['a', BigInt(n)]);
      await dialect.deleteRows(explain, { table: slot, match: [code, wide], rows: keys });
      await dialect.updateRows(explain, {
        table: slot,
        match: [code, wide],
        set: [stock],
        rows: keys.map((key) => [...key, 1]),
      });
      await dialect.updateRows(explain, {
        table: line,
        match: [id],
        set: [stock],
        rows: range(1000).map((n) => [n, 1]),
      });
      expect(plans.map((step) => step.split(' ')[0])).toEqual(['SEARCH', 'SEARCH', 'SEARCH']);
    });
  }

  if (target.dialect === 'postgres') {
    it('writes native enums, domains and arrays of an adopted table', async () => {
      await scratch.rows(
        `CREATE TYPE mood AS ENUM ('calm', 'wild'); CREATE DOMAIN host AS inet NOT NULL;
         CREATE TABLE pet (mood mood, host host, tags varchar(3)[])`,
      );
      const columns: StoredColumn[] = [
        { column: 'mood', type: 'enum' },
        { column: 'host', type: 'string' },
        { column: 'tags', type: 'text', dbType: 'varchar(3)[]' },
      ];
      const insert = (tags: string) =>
        dialect.insertRows(run, {
          table: { table: 'pet' },
          columns,
          rows: [
            ['calm', '::1', tags],
            ['wild', '::1', null],
          ],
        });
      await insert('{a,"b c"}');
      await expect(insert('{long}')).rejects.toThrow(ValidationError);
      expect(await scratch.rows('SELECT * FROM pet')).toEqual([
        ['calm', '::1', ['a', 'b c']],
        ['wild', '::1', null],
      ]);
    });
  }

  if (target.dialect === 'mysql') {
    const mysql8 = mysqlDialect({ mariadb: false, maxPacketBytes: 2 ** 24, keyStep: 5 });

    it('works out generated keys without RETURNING, as MySQL 8 needs', async () => {
      onTestFinished(async () => void (await driver.run('SET auto_increment_increment = 1', [])));
      await connection.run('SET auto_increment_increment = 5', []);
      const rows = range(1003).map((n) => [`c${n}`]);
      const keys = await mysql8.insertRows(run, { table: line, columns: [code], rows, returning: [id] });
      expect(statements.filter(({ sql }) => sql.includes('RETURNING'))).toEqual([]);
      expect(await scratch.rows('SELECT id, code FROM line ORDER BY id')).toEqual(
        rows.map(([c], n) => [keys[n]![0], c]),
      );
    });

    it('changes keys where assignments see each other, as on MySQL 8', async () => {
      await scratch.rows("INSERT INTO slot VALUES ('a', 1, 0, 1), ('b', 1, 0, 1)");
      await connection.run("SET sql_mode = 'STRICT_ALL_TABLES'", []);
      const update = { table: slot, match: [code, version] };
      await mysql8.updateRows(run, {
        ...update,
        set: [version, stock],
        rows: [
          ['a', 1, 2, 5],
          ['b', 1, 2, 6],
        ],
      });
      await mysql8.updateRows(run, {
        ...update,
        set: [code, version],
        rows: [
          ['a', 2, 'c', 3],
          ['b', 2, 'd', 3],
        ],
      });
      connection.release(true);
      expect(await scratch.rows('SELECT code, version, stock FROM slot ORDER BY code')).toEqual([
        ['c', 3, 5],
        ['d', 3, 6],
      ]);
    });

    it('names max_allowed_packet when one value is too large, and keeps the connection', async () => {
      const [[limit]] = (await scratch.rows('SELECT @@max_allowed_packet')) as [[number]];
      const insert = dialect.insertRows(run, { table: line, columns: [note], rows: [['x'.repeat(limit)]] });
      await expect(insert).rejects.toThrow(/max_allowed_packet/);
      expect((await run('SELECT 1', [])).rows).toEqual([[1]]);
    });
  }
});
