import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Column, ManyToMany, Schema, StoredColumn, TableName } from '../../runtime/metadata/model.js';
import type { Cell } from '../../runtime/values/types.js';
import { eachDatabase } from '../support/databases.js';
import { schemaOf, useWorkshop, type Workshop } from '../support/workshop.js';
import { RandomSchema, ROWS } from './random-schema.js';

const { MIGRATION_SEED = '1', MIGRATION_RUNS } = process.env;
const PAIRS = [
  [1, 2],
  [3, 1],
];

async function select(
  { dialect, driver }: Workshop,
  table: TableName,
  columns: readonly StoredColumn[],
): Promise<Cell[][]> {
  const list = columns.map((column) => dialect.selectable(dialect.quote(column.column), column));
  const { rows } = await driver.run(`SELECT ${list.join(', ')} FROM ${dialect.tableName(table)} ORDER BY 1`, [], {
    once: true,
  });
  return rows.map((row) =>
    columns.map((column, at) => {
      const cell = row[at] === null ? null : (dialect.decoder(column, column.column)?.(row[at]) ?? (row[at] as Cell));
      return cell instanceof Uint8Array ? new Uint8Array(cell) : cell;
    }),
  );
}

/** Fills what is new and empty, so that the next migration finds rows everywhere. */
async function fill(w: Workshop, random: RandomSchema, schema: Schema): Promise<void> {
  for (const own of random.models.filter(({ filled }) => !filled)) {
    const model = schema.models.get(own.name)!;
    const columns = own.columns.map(({ name }) => model.attributes.get(name) as Column);
    const rows = ROWS.map((row) => own.columns.map(({ cells }) => cells[row]!));
    const once = { once: true };
    await w.connected((run) =>
      w.dialect.insertRows((sql, params) => run(sql, params, once), { table: model, columns, rows }),
    );
    own.filled = true;
  }
  for (const own of random.models) {
    for (const reference of own.references.filter(({ cells }) => cells.length === 0)) {
      await w.rows(`UPDATE ${own.name.toLowerCase()} SET ${reference.name}_id = 4 - id`);
      reference.cells = [3, 2, 1];
    }
    for (const link of own.links.filter(({ filled }) => !filled)) {
      const { through } = schema.models.get(own.name)!.attributes.get(link.name) as ManyToMany;
      await w.rows(
        `INSERT INTO ${link.table} (${through.from[0]!.column}, ${through.to[0]!.column}) VALUES (${PAIRS.join('), (')})`,
      );
      link.filled = true;
    }
  }
}

async function expectRows(w: Workshop, random: RandomSchema, schema: Schema): Promise<void> {
  const numbers = (rows: Cell[][]): number[][] => rows.map((row) => row.map(Number));
  for (const own of random.models) {
    const model = schema.models.get(own.name)!;
    const read = (names: string[]): Promise<Cell[][]> =>
      select(
        w,
        model,
        ['id', ...names].map((name) => model.attributes.get(name) as Column),
      );
    const rows = await read(own.columns.map(({ name }) => name));
    expect(rows.map((row) => row.slice(1))).toEqual(ROWS.map((row) => own.columns.map(({ cells }) => cells[row])));
    expect(numbers(await read(own.references.map(({ name }) => `${name}Id`)))).toEqual(
      ROWS.map((row) => [row + 1, ...own.references.map(({ cells }) => cells[row])]),
    );
    for (const link of own.links) {
      const { through } = model.attributes.get(link.name) as ManyToMany;
      expect(numbers(await select(w, through, [...through.from, ...through.to]))).toEqual(PAIRS);
    }
  }
}

eachDatabase('random changes to a schema', (target) => {
  const [migrated, fresh] = [useWorkshop(target), useWorkshop(target)];
  const numRuns = Number(MIGRATION_RUNS ?? (target.dialect === 'sqlite' ? 8 : 3));

  test(
    'leave the structure of a fresh database, and every value that should survive',
    { timeout: numRuns * 30_000 },
    async () => {
      let runs = 0;
      const [w, other] = [migrated(), fresh()];
      const property = fc.asyncProperty(fc.infiniteStream(fc.noBias(fc.nat(1e6))), async (numbers) => {
        await Promise.all([w.clear(), other.clear()]);
        w.project.remove('migrations');
        const random = new RandomSchema(() => numbers.next().value as number);
        let yaml = '';
        for (let round = 0; round < 4; round++) {
          for (let count = 0; round > 0 && count < 7; count++) random.change();
          yaml = random.settle();
          const schema = schemaOf(yaml);
          if (random.loses) await expect(w.write(yaml)).rejects.toThrow('--allow-data-loss');
          // Every other history starts from an adopted database, whose snapshot is in the database's own words.
          const adopts = round === 0 && runs++ % 2 === 1;
          if (adopts) await w.create(yaml);
          const { path } = await (adopts ? w.baseline(yaml) : w.write(yaml, { allowDataLoss: random.loses }));
          try {
            await w.up();
            random.migrated();
            await fill(w, random, schema);
            await expectRows(w, random, schema);
            expect((await w.write(yaml)).path).toBeUndefined();
            expect((await w.status()).drift).toEqual([]);
          } catch (cause) {
            throw new Error(`After this migration:\n${path && readFileSync(path, 'utf8')}`, { cause });
          }
        }
        await other.create(yaml);
        expect(await w.structure()).toEqual(await other.structure());
      });
      await fc.assert(property, { seed: Number(MIGRATION_SEED), numRuns, endOnFailure: true });
    },
  );
});
