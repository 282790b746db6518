/** The most statements that one connection keeps prepared. */
export const MAX_STATEMENTS = 256;
/** The most text that they may have between them, since a statement's memory grows with its length. */
const MAX_CHARACTERS = 1_000_000;

/**
 * The prepared statements of one connection, by their text. When it is full, the oldest goes that has not been used
 * since it was last passed over: nearly as good as evicting the least recently used, and a hit costs one lookup.
 */
export class StatementCache<Statement> {
  readonly #entries = new Map<string, { readonly statement: Statement; used: boolean }>();
  readonly #dispose: ((statement: Statement) => void) | undefined;
  #characters = 0;

  constructor(dispose?: (statement: Statement) => void) {
    this.#dispose = dispose;
  }

  get(sql: string): Statement | undefined {
    const entry = this.#entries.get(sql);
    if (entry === undefined) return undefined;
    entry.used = true;
    return entry.statement;
  }

  set(sql: string, statement: Statement): void {
    this.delete(sql);
    for (const [text, entry] of this.#entries) {
      if (this.#entries.size < MAX_STATEMENTS && this.#characters + sql.length <= MAX_CHARACTERS) break;
      if (entry.used) {
        entry.used = false;
        this.#entries.delete(text);
        this.#entries.set(text, entry);
      } else {
        this.delete(text);
      }
    }
    this.#entries.set(sql, { statement, used: false });
    this.#characters += sql.length;
  }

  delete(sql: string): void {
    const entry = this.#entries.get(sql);
    if (entry === undefined) return;
    this.#entries.delete(sql);
    this.#characters -= sql.length;
    this.#dispose?.(entry.statement);
  }
}
