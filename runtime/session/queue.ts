import { AsyncLocalStorage } from 'node:async_hooks';
import type { Awaitable } from '../awaitable.js';
import { SessionError } from '../errors.js';

/** Calls that run one after another. */
class Lane {
  #busy = false;
  #waiting: (() => void)[] = [];
  #next = 0;

  run<T>(task: () => Awaitable<T>): Promise<T> {
    if (!this.#busy) return this.#start(task);
    return new Promise<void>((resolve) => this.#waiting.push(resolve)).then(() => this.#start(task));
  }

  #start<T>(task: () => Awaitable<T>): Promise<T> {
    this.#busy = true;
    let result: Awaitable<T>;
    try {
      result = task();
    } catch (error) {
      this.#advance();
      return Promise.reject(error);
    }
    if (result instanceof Promise) return result.finally(this.#advance);
    this.#advance();
    return Promise.resolve(result);
  }

  readonly #advance = (): void => {
    const wake = this.#waiting[this.#next];
    if (wake !== undefined) {
      this.#next++;
      return wake();
    }
    this.#busy = false;
    if (this.#next > 0) [this.#waiting, this.#next] = [[], 0];
  };
}

interface Nest {
  readonly queue: Queue;
  readonly lane: Lane;
  readonly around: Nest | undefined;
  readonly refusal: string | undefined;
  open: boolean;
}

// Asynchronous context slows every promise in the process, so it is entered only for hooks and savepoints.
const context = new AsyncLocalStorage<Nest>();

/** Makes the calls on a session take turns. */
export class Queue {
  readonly #main = new Lane();
  #nests = 0;

  /** The hook or savepoint that the caller is in, if any. */
  get nestHere(): Nest | undefined {
    let nest = this.#nests === 0 ? undefined : context.getStore();
    while (nest !== undefined && !(nest.queue === this && nest.open)) nest = nest.around;
    return nest;
  }

  run<T>(task: () => Awaitable<T>): Promise<T> {
    const nest = this.nestHere;
    if (nest?.refusal !== undefined) return Promise.reject(new SessionError(nest.refusal));
    return (nest?.lane ?? this.#main).run(task);
  }

  /**
   * Runs the user's code from inside a call. The calls that this code makes take turns among themselves, while all
   * others go on waiting. With a `refusal`, they are rejected with that message instead.
   */
  async nest<T>(body: () => Awaitable<T>, refusal?: string): Promise<T> {
    const nest: Nest = { queue: this, lane: new Lane(), around: context.getStore(), refusal, open: true };
    this.#nests++;
    try {
      return await context.run(nest, body);
    } finally {
      nest.open = false;
      await nest.lane.run(() => undefined);
      this.#nests--;
    }
  }
}
