import type { Awaitable } from '../awaitable.js';
import type { CompiledSql } from '../sql/statement.js';
import type { Spec } from './builder/spec.js';
import type { Constant } from './builder/terms.js';
import type { Plans } from './caches.js';
import type { Input } from './compiler/inputs.js';
import type { Plan, Purpose } from './compiler/plan.js';
import { cellReader, compilePlan } from './compiler/plan.js';
import { Shape } from './compiler/shape.js';
import { compileWrite } from './compiler/write.js';
import type { QueryHost } from './host.js';
import type { Reader } from './reader.js';
import { readRows } from './reader.js';

/** The values of one run of a prepared query, by name. */
export type Arguments = Readonly<Record<string, unknown>>;

/**
 * One run of a query. Making it compiles the statement if its shape is new, and checks every value, so that a fault
 * throws before the session flushes or runs anything.
 */
export class Run<P extends CompiledSql & { readonly inputs: readonly Input[] }> {
  readonly plan: P;
  readonly #values: unknown[];
  /** The parameters, unless some depend on the flush. */
  readonly #params: unknown[] | undefined;

  constructor(plan: P, constants: readonly Constant[], args: Arguments | undefined) {
    const { inputs } = plan;
    const values = new Array<unknown>(inputs.length);
    let waits = false;
    for (let index = 0; index < inputs.length; index++) {
      const { constant, convert, late } = inputs[index]!;
      const term = constant < 0 ? undefined : constants[constant]!;
      const given = term?.param === undefined ? term?.value : args?.[term.param];
      const cell = convert(given);
      values[index] = late === undefined ? cell : given;
      waits ||= late !== undefined;
    }
    this.plan = plan;
    this.#values = values;
    this.#params = waits ? undefined : plan.bind(values);
  }

  /** The statement's values. Call it after the flush. */
  values(): unknown[] {
    return this.plan.inputs.map(({ late }, index) => (late ? late(this.#values[index]) : this.#values[index]));
  }

  /** The driver's parameters. Call it after the flush. */
  params(): unknown[] {
    return this.#params ?? this.plan.bind(this.values());
  }
}

/** Finds or compiles the statement of a query. */
export function planRun(
  host: QueryHost,
  spec: Spec,
  purpose: Purpose,
  args: Arguments | undefined,
  shape = new Shape(spec),
): Run<Plan> {
  const plans = host.caches.plans(shape.key);
  return new Run(plans[purpose] ?? compileInto(plans, host, spec, purpose), shape.constants, args);
}

function compileInto(plans: Plans, { caches, dialect }: QueryHost, spec: Spec, purpose: Purpose): Plan {
  caches.compilations++;
  return (plans[purpose] = compilePlan(dialect, spec, purpose));
}

/** Reads the rows of a query inside a call. */
export function rowsOf(reader: Reader, spec: Spec, run: Run<Plan>): Awaitable<unknown[][]> {
  if (spec.extras.lock === undefined) return readRows(reader, run.plan, run.params());
  return reader.host.begin().then(() => readRows(reader, run.plan, run.params()));
}

/** Runs a set-based update if the query has changes, and otherwise a delete. Gives the number of rows. */
export async function runWrite(host: QueryHost, spec: Spec, args: Arguments | undefined): Promise<number> {
  const { dialect, caches } = host;
  const shape = new Shape(spec);
  const plans = caches.plans(shape.key);
  if (plans.write === undefined) {
    caches.compilations++;
    plans.write = compileWrite(dialect, spec);
  }
  const run = new Run(plans.write, shape.constants, args);
  const { sql, columns } = run.plan;
  return host.call(() =>
    host.bulkWrite({
      model: spec.model,
      kind: spec.extras.changes === undefined ? 'delete' : 'update',
      columns,
      sql,
      params: run.params(),
      async select(wanted) {
        const statement = run.plan.select(wanted);
        const readers = wanted.map((column) => cellReader(dialect, column, column.label));
        await host.begin();
        const { rows } = await host.read(statement.sql, statement.bind(run.values()));
        return rows.map((row) => readers.map((read, index) => read(row[index])));
      },
    }),
  );
}
