/** One way to do the work that is being compared. */
export interface Contender<T = unknown> {
  readonly name: string;
  /** Runs before each run, and is not timed. */
  before?(): unknown;
  run(): T | Promise<T>;
  /** Runs after each run, and is not timed. It throws if the result is wrong. */
  after?(result: T): unknown;
}

const SHORT_MS = 1000;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export function collectGarbage(): void {
  if (!globalThis.gc) throw new Error('Run the benchmarks with "npm run bench", which passes --expose-gc.');
  globalThis.gc();
}

/**
 * The median milliseconds of each contender. They take turns, starting with another in each round, so that a slow
 * spell of the machine hits all alike. The first `warmUps` rounds are not counted.
 */
export async function interleaved(
  contenders: readonly Contender[],
  rounds: number,
  warmUps = 2,
): Promise<Map<string, number>> {
  const times = new Map(contenders.map(({ name }) => [name, [] as number[]]));
  for (let round = 0; round < warmUps + rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const contender = contenders[(round + turn) % contenders.length]!;
      // Nobody should pay for another's garbage. But a forced collection also throws away optimised code, so short
      // work runs a second time, and that run counts.
      collectGarbage();
      let elapsed = await timeOnce(contender);
      if (elapsed < SHORT_MS) elapsed = await timeOnce(contender);
      if (round >= warmUps) times.get(contender.name)!.push(elapsed);
    }
  }
  return new Map([...times].map(([name, values]) => [name, median(values)]));
}

async function timeOnce(contender: Contender): Promise<number> {
  await contender.before?.();
  const start = performance.now();
  const result = await contender.run();
  const elapsed = performance.now() - start;
  await contender.after?.(result);
  return elapsed;
}

/** Prints a Markdown table, whose head is the first row. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const [head = [], ...body] = rows;
  const widths = head.map((_, column) => Math.max(3, ...rows.map((row) => row[column]?.length ?? 0)));
  for (const row of [head, widths.map((width) => '-'.repeat(width)), ...body]) {
    console.log(`| ${widths.map((width, column) => (row[column] ?? '').padEnd(width)).join(' | ')} |`);
  }
  console.log();
}
