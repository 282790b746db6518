import { ConnectionError } from '../errors.js';
import type { Driver, Result, RunOptions } from './driver.js';

/** How long a replica that could not be reached is left alone, so that not every read waits for it to fail. */
const REST_MS = 5000;

/** A replica whose reads go to the primary while it cannot be reached. Closing it leaves the primary open. */
export function withFallback(replica: Driver, primary: Driver): Driver {
  let restUntil = 0;
  const awake = (): boolean => performance.now() >= restUntil;
  const rest = (error: unknown): void => {
    if (!(error instanceof ConnectionError)) throw error;
    restUntil = performance.now() + REST_MS;
  };

  return {
    dialect: replica.dialect,
    get borrowed() {
      return replica.borrowed;
    },
    async run(sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result> {
      try {
        if (awake()) return await replica.run(sql, params, options);
      } catch (error) {
        rest(error);
      }
      return primary.run(sql, params, options);
    },
    async *stream(sql, params, size, options) {
      let started = false;
      try {
        if (awake()) {
          for await (const piece of replica.stream(sql, params, size, options)) {
            started = true;
            yield piece;
          }
          return;
        }
      } catch (error) {
        rest(error);
        // Starting again would repeat rows.
        if (started) throw error;
      }
      yield* primary.stream(sql, params, size, options);
    },
    acquire: () => primary.acquire(),
    close: () => replica.close(),
  };
}
