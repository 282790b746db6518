interface Waiter {
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  readonly timer: ReturnType<typeof setTimeout>;
}

/** Lets a limited number of callers in at once, and the others in the order in which they came. */
export class Gate {
  readonly #waiters = new Set<Waiter>();
  readonly #capacity: number;
  readonly #timeoutMs: number;
  readonly #timedOut: () => Error;
  #inside = 0;

  constructor(capacity: number, timeoutMs: number, timedOut: () => Error) {
    this.#capacity = capacity;
    this.#timeoutMs = timeoutMs;
    this.#timedOut = timedOut;
  }

  get inside(): number {
    return this.#inside;
  }

  /** Gives a promise only if the caller has to wait. */
  enter(): Promise<void> | undefined {
    if (this.#inside < this.#capacity) {
      this.#inside++;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiters.delete(waiter);
        reject(this.#timedOut());
      }, this.#timeoutMs);
      const waiter = { resolve, reject, timer };
      this.#waiters.add(waiter);
    });
  }

  leave(): void {
    const [next] = this.#waiters;
    if (next === undefined) {
      this.#inside--;
      return;
    }
    this.#waiters.delete(next);
    clearTimeout(next.timer);
    next.resolve();
  }

  /** Fails everyone who is waiting. */
  turnAway(error: Error): void {
    for (const { timer, reject } of this.#waiters) {
      clearTimeout(timer);
      reject(error);
    }
    this.#waiters.clear();
  }
}
