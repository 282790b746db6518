/** A value that may be ready at once. SQLite answers synchronously, and hot paths do not pay for a promise then. */
export type Awaitable<T> = T | Promise<T>;

/** Continues with `value` at once if it is ready, and otherwise when it is. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}
