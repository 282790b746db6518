/** The most results that are kept, and the most rows in all of them together. */
const MAX_RESULTS = 1000;
const MAX_ROWS = 100_000;

type Rows = unknown[][];

interface Entry {
  readonly rows: Rows;
  readonly readAt: number;
  /** The number of invalidations before the read began. */
  readonly epoch: number;
}

/** The tables that a result came from, or `undefined` if it may have come from any. */
type Tables = ReadonlySet<string> | undefined;

// Hydration keeps a row's array as the entity's cells. The values in it are never changed in place.
const copyOf = (rows: Rows): Rows => rows.map((row) => row.slice());

/** Committed rows that all sessions of a database share. The least recently used go first. */
export class ResultCache {
  readonly #entries = new Map<string, Entry>();
  readonly #writtenAt = new Map<string, number>();
  #allWrittenAt = 0;
  #epoch = 0;
  #rows = 0;

  /** Gives a copy of the stored result if it is at most `ttlMs` old, and otherwise of what `read` gives. */
  async through(key: string, tables: Tables, ttlMs: number, read: () => Rows | Promise<Rows>): Promise<Rows> {
    const readAt = performance.now();
    const known = this.#remove(key);
    if (known !== undefined && readAt - known.readAt < ttlMs && this.#isCurrent(known, tables)) {
      this.#store(key, known);
      return copyOf(known.rows);
    }
    const epoch = this.#epoch;
    const entry = { rows: await read(), readAt, epoch };
    // A commit that came during the read may or may not be in its rows.
    if (!this.#isCurrent(entry, tables) || entry.rows.length > MAX_ROWS) return entry.rows;
    this.#store(key, entry);
    return copyOf(entry.rows);
  }

  /** Makes every result that read one of the tables stale, at a cost that does not depend on how many there are. */
  invalidate(tables: ReadonlySet<string> | 'all'): void {
    if (tables !== 'all' && tables.size === 0) return;
    this.#epoch++;
    if (tables === 'all') this.#allWrittenAt = this.#epoch;
    else for (const table of tables) this.#writtenAt.set(table, this.#epoch);
  }

  #isCurrent({ epoch }: Entry, tables: Tables): boolean {
    if (epoch === this.#epoch) return true;
    if (tables === undefined || this.#allWrittenAt > epoch) return false;
    return [...tables].every((table) => (this.#writtenAt.get(table) ?? 0) <= epoch);
  }

  #store(key: string, entry: Entry): void {
    this.#remove(key);
    this.#entries.set(key, entry);
    this.#rows += entry.rows.length;
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= MAX_RESULTS && this.#rows <= MAX_ROWS) break;
      this.#remove(oldest);
    }
  }

  #remove(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (this.#entries.delete(key)) this.#rows -= entry!.rows.length;
    return entry;
  }
}
