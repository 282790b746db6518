import type { Awaitable } from '../awaitable.js';
import type { Result, Runner, RunOptions } from '../drivers/driver.js';
import type { EventHub } from './hub.js';

/** Reports a listener's error where throwing it would hide, or be mistaken for, the outcome of a transaction. */
export function warn(error: unknown): void {
  process.emitWarning(error instanceof Error ? error : String(error));
}

/** Runs a statement, and tells the `query` listeners. Their errors go to `onListenerError`, or else to the caller. */
export function observe(
  events: EventHub,
  runner: Pick<Runner, 'run'>,
  sql: string,
  params: readonly unknown[],
  options?: RunOptions,
  onListenerError?: (error: unknown) => void,
): Awaitable<Result> {
  if (!events.has('query')) return runner.run(sql, params, options);
  const start = performance.now();
  const report = (outcome: { error?: unknown }, onError: ((error: unknown) => void) | undefined): void => {
    try {
      events.emitSync('query', { sql, params, durationMs: performance.now() - start, ...outcome });
    } catch (error) {
      if (onError === undefined) throw error;
      onError(error);
    }
  };
  const succeeded = (result: Result): Result => (report({}, onListenerError), result);
  const failed = (error: unknown): never => {
    report({ error }, warn);
    throw error;
  };
  let result: Awaitable<Result>;
  try {
    result = runner.run(sql, params, options);
  } catch (error) {
    return failed(error);
  }
  return result instanceof Promise ? result.then(succeeded, failed) : succeeded(result);
}
