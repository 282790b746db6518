import { randomBytes } from 'node:crypto';
import { StatementCache } from '../../drivers/statement-cache.js';

/** How often a transaction runs a statement unnamed before preparing it pays. */
const USES_BEFORE_NAMING = 3;
/** Retired names are deallocated this many at a time. */
const RETIRED_BATCH = 32;
/** They cannot be deallocated inside a transaction, so a long one stops naming statements at this many. */
const MAX_RETIRED = 256;
const MAX_COUNTED = 1000;

/**
 * Decides which statements of one connection run as named prepared statements.
 *
 * A statement that was prepared before a column changed its type fails. Outside a transaction it is simply prepared
 * again, but inside one the failure would abort everything. So a transaction trusts only what it prepared itself,
 * after which its locks keep those tables as they are.
 */
export class StatementNames {
  // Two databases may share an external pool, and so a connection.
  readonly #prefix = `mw_${randomBytes(4).toString('hex')}_`;
  readonly #names = new StatementCache<string>((name) => this.#retired.push(name));
  readonly #usesInTransaction = new Map<string, number>();
  #retired: string[] = [];
  #count = 0;

  nameFor(sql: string, inTransaction: boolean): string | undefined {
    if (!inTransaction) return this.#names.get(sql) ?? this.#newName(sql);
    const uses = this.#usesInTransaction.get(sql) ?? 0;
    if (uses > USES_BEFORE_NAMING) return this.#names.get(sql);
    if (uses === USES_BEFORE_NAMING && this.#retired.length >= MAX_RETIRED) return undefined;
    if (this.#usesInTransaction.size >= MAX_COUNTED) this.distrust();
    this.#usesInTransaction.set(sql, uses + 1);
    return uses === USES_BEFORE_NAMING ? this.#newName(sql) : undefined;
  }

  /** To be called when a transaction begins, and when it may have changed tables or let go of their locks. */
  distrust(): void {
    this.#usesInTransaction.clear();
  }

  retire(sql: string): void {
    this.#names.delete(sql);
  }

  /** The names to deallocate now, if enough have gathered. */
  takeRetired(): readonly string[] | undefined {
    if (this.#retired.length < RETIRED_BATCH) return undefined;
    const retired = this.#retired;
    this.#retired = [];
    return retired;
  }

  #newName(sql: string): string {
    const name = this.#prefix + ++this.#count;
    this.#names.set(sql, name);
    return name;
  }
}
