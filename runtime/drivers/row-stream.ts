import type { Awaitable } from '../awaitable.js';
import { SessionError } from '../errors.js';

/** An open result in the database. */
export interface Cursor {
  /** The next piece of the result. It is empty at the end. */
  read(): Awaitable<unknown[][]>;
  /** Called once, after the last `read` has settled. It does not throw. */
  close(): Awaitable<void>;
}

/** Hands out the pieces of a cursor, and can let go of the cursor early when its connection is needed. */
export class RowStream {
  readonly #open: Set<RowStream>;
  readonly #buffered: unknown[][][] = [];
  #cursor: Cursor | undefined;
  #failure: { readonly error: unknown } | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  /** The stream is a member of `open` for as long as it holds the cursor. */
  constructor(cursor: Cursor, open: Set<RowStream>) {
    this.#cursor = cursor;
    this.#open = open;
    open.add(this);
  }

  async *pieces(): AsyncGenerator<unknown[][]> {
    try {
      for (;;) {
        if (this.#buffered.length === 0) await this.#inTurn(() => this.#fetch());
        const piece = this.#buffered.shift();
        if (piece) yield piece;
        else if (this.#failure) throw this.#failure.error;
        else return;
      }
    } finally {
      await this.#inTurn(() => this.#close());
    }
  }

  /** Reads the rest into memory, and closes the cursor. A failure is kept for the reader. */
  buffer(): Promise<void> {
    return this.#inTurn(async () => {
      while (this.#cursor) await this.#fetch();
    });
  }

  /** Closes the cursor. The reader gets the error in place of the rest. */
  abandon(error: Error = new SessionError('The transaction that this stream reads from has ended.')): Promise<void> {
    return this.#inTurn(() => {
      if (this.#cursor) this.#failure = { error };
      return this.#close();
    });
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(step);
    this.#queue = done;
    return done;
  }

  async #fetch(): Promise<void> {
    try {
      const piece = (await this.#cursor?.read()) ?? [];
      if (piece.length > 0) return void this.#buffered.push(piece);
    } catch (error) {
      this.#failure = { error };
    }
    await this.#close();
  }

  async #close(): Promise<void> {
    const cursor = this.#cursor;
    this.#cursor = undefined;
    await cursor?.close();
    this.#open.delete(this);
  }
}

/** Frees a connection of its streams. They go on from memory, unless they are to `abandon` the rest. */
export async function settleStreams(streams: ReadonlySet<RowStream>, abandon: boolean, error?: Error): Promise<void> {
  await Promise.all([...streams].map((stream) => (abandon ? stream.abandon(error) : stream.buffer())));
}
