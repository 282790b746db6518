import { SessionError } from '../errors.js';

type Rows = unknown[][];

interface CursorEvents {
  /** The first rows have come, or the statement has failed. */
  opened(durationMs: number, error: unknown): void;
  failed(error: unknown): void;
  closed(): void;
}

/** A driver's stream that can be read ahead to its end, for when its transaction ends before its reader does. */
export class Cursor implements AsyncIterator<Rows> {
  readonly #events: CursorEvents;
  #source: AsyncIterator<Rows> | undefined;
  #buffered: Rows[] = [];
  #failure: { readonly error: unknown } | undefined;
  #started = false;
  inTransaction = false;

  constructor(source: AsyncIterable<Rows>, events: CursorEvents) {
    this.#source = source[Symbol.asyncIterator]();
    this.#events = events;
  }

  async #read(source: AsyncIterator<Rows>): Promise<Rows | undefined> {
    const start = performance.now();
    const first = !this.#started;
    this.#started = true;
    let result: IteratorResult<Rows>;
    try {
      result = await source.next();
    } catch (error) {
      this.#finish();
      if (first) this.#events.opened(performance.now() - start, error);
      this.#events.failed(error);
      throw error;
    }
    if (result.done) this.#finish();
    if (first) this.#events.opened(performance.now() - start, undefined);
    return result.done ? undefined : result.value;
  }

  #finish(): void {
    this.#source = undefined;
    this.#events.closed();
  }

  async next(): Promise<IteratorResult<Rows>> {
    const rows = this.#buffered.shift() ?? (this.#source && (await this.#read(this.#source)));
    if (rows !== undefined) return { done: false, value: rows };
    if (this.#failure !== undefined) throw this.#failure.error;
    return { done: true, value: undefined };
  }

  /** Reads all that is left. A failure is kept for the reader. */
  async buffer(): Promise<void> {
    try {
      while (this.#source !== undefined) {
        const rows = await this.#read(this.#source);
        if (rows !== undefined) this.#buffered.push(rows);
      }
    } catch (error) {
      this.#failure = { error };
    }
  }

  async return(): Promise<IteratorResult<Rows>> {
    const source = this.#source;
    this.#buffered = [];
    this.#finish();
    await source?.return?.();
    return { done: true, value: undefined };
  }

  /** Closes it under its reader, who must not take that for the end of the rows. */
  async abandon(): Promise<void> {
    this.#failure = { error: new SessionError('The session was closed while this stream was being read.') };
    await this.return();
  }
}
