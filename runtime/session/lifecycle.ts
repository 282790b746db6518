import type { Awaitable } from '../awaitable.js';
import type { Members } from '../collections/members.js';
import { freeScopes, modelOf, scopeOf, setScope } from '../entities/state.js';
import { SessionError } from '../errors.js';
import { warn } from '../events/statements.js';
import type { SessionEventName } from '../events/types.js';
import { flush, needsFlush } from '../flush/flush.js';
import type { Model } from '../metadata/model.js';
import type { Host } from './host.js';
import type { Frame } from './journal.js';
import { rereadMembers, rereadTables } from './rereading.js';
import { restore } from './restore.js';

interface Failure {
  readonly error: unknown;
}

interface Savepoint {
  readonly name: string;
  /** Why its work was rolled back while its function was still running. */
  failure: Failure | undefined;
}

/** Flushing, committing and rolling back, for the database and for memory together. Calls come from the queue. */
export class Lifecycle {
  readonly #host: Host;
  readonly #savepoints: Savepoint[] = [];
  /** A flush or a hook is running, so there is no autoflush, and the transaction cannot be ended from inside. */
  #busy = false;
  /** The open sessions within this one. */
  readonly #within = new Set<Lifecycle>();
  /** What a rollback has left to read again. */
  readonly staleMembers = new Set<Members>();
  readonly #staleModels = new Set<Model>();
  closed = false;
  /** How many `noAutoflush` functions are running. */
  noAutoflush = 0;
  /** It belongs to `db.transaction`, which must not commit what is left after a rollback. */
  managed = false;
  /** Why `commit` refuses: work was rolled back, and the program may not know. */
  refusal: Failure | undefined;
  /** Whether anything has been committed, after which the work cannot simply be run again. */
  committed = false;

  constructor(host: Host) {
    this.#host = host;
    if (host.outer !== undefined) host.outer.lifecycle.#within.add(this);
  }

  /** Whether a query can run at once. */
  get isReady(): boolean {
    const { unit, outer } = this.#host;
    if (this.#busy) return true;
    if (this.#staleModels.size + this.staleMembers.size > 0 || outer !== undefined) return false;
    if (this.noAutoflush > 0) return true;
    try {
      unit.absorb();
    } catch {
      // The flush meets the same fault, and deals with it.
      return false;
    }
    return !unit.isTouched;
  }

  async getReady(): Promise<void> {
    const { outer, transaction } = this.#host;
    if (outer !== undefined && !transaction.isOpen && !outer.lifecycle.#busy) await outer.lifecycle.getReady();
    await this.#reread();
    if (this.noAutoflush === 0) await this.flush(true);
  }

  async begin(): Promise<void> {
    const { outer, transaction } = this.#host;
    if (outer !== undefined && !transaction.isOpen && !outer.lifecycle.#busy) await outer.lifecycle.getReady();
    await transaction.begin();
  }

  #checkNotBusy(call: string): void {
    if (this.#busy)
      throw new SessionError(`${call}() cannot be called from a hook that runs during a flush or rollback.`);
  }

  #checkOutermost(call: string): void {
    this.#checkNotBusy(call);
    if (this.#savepoints.length === 0) return;
    throw new SessionError(`${call}() cannot be called inside a savepoint. Return from it, or throw to roll it back.`);
  }

  async #emit(event: SessionEventName): Promise<void> {
    const { unit, queue } = this.#host;
    if (unit.events.has(event)) await queue.nest(() => unit.events.emit(event, { session: unit.session }));
  }

  async #whileBusy(work: () => Promise<void>): Promise<void> {
    const before = this.#busy;
    this.#busy = true;
    try {
      await work();
    } finally {
      this.#busy = before;
    }
  }

  async flush(automatic = false): Promise<void> {
    this.#checkNotBusy('flush');
    const { unit, transaction } = this.#host;
    try {
      await this.#whileBusy(() => flush(unit));
      // A hook may have caught the error of a statement, which dooms the transaction all the same.
      if (transaction.failure !== undefined) throw transaction.failure.error;
    } catch (error) {
      await this.#abort({ error }, automatic);
      throw error;
    }
  }

  /** Rolls back if a statement has failed outside a flush. */
  async recover(): Promise<void> {
    if (this.#busy) return;
    const { transaction, outer } = this.#host;
    if (transaction.failure !== undefined) await this.#abort(transaction.failure, this.hasUncommittedChanges);
    await outer?.lifecycle.recover();
  }

  get hasUncommittedChanges(): boolean {
    const { unit } = this.#host;
    try {
      return unit.journal.written || needsFlush(unit);
    } catch {
      // A value that was changed in place into something invalid is a change too.
      return true;
    }
  }

  /** Rolls back to the innermost savepoint, or else altogether. `unnoticed` is for a call that was not about writing. */
  async #abort(failure: Failure, unnoticed: boolean): Promise<void> {
    const savepoint = this.#savepoints.at(-1);
    if (savepoint !== undefined) savepoint.failure ??= failure;
    if (savepoint !== undefined && (await this.#rollBackTo(savepoint))) return;
    for (const open of this.#savepoints) open.failure ??= failure;
    if (unnoticed || this.managed || savepoint !== undefined) this.refusal ??= failure;
    await this.#rollBackAll().catch(warn);
  }

  /** It is false if the database no longer has the savepoint. */
  async #rollBackTo({ name }: Savepoint): Promise<boolean> {
    const { transaction, unit } = this.#host;
    await this.#abortWithin();
    try {
      if (!transaction.isOpen) return false;
      await transaction.rollbackTo(name);
    } catch {
      return false;
    }
    await this.#restore(unit.journal.take());
    return true;
  }

  async #abortWithin(): Promise<void> {
    for (const inner of this.#within) {
      if (!inner.#host.transaction.isOpen) continue;
      inner.refusal ??= { error: new SessionError('The session around this one was rolled back.') };
      await inner.#rollBackAll().catch(warn);
    }
  }

  /** A hook's error is thrown only once everything is rolled back. */
  async #rollBackAll(): Promise<void> {
    const { transaction, unit } = this.#host;
    const happens = transaction.isOpen || unit.isTouched;
    let failure: Failure | undefined;
    if (happens)
      await this.#whileBusy(() => this.#emit('beforeRollback')).catch((error: unknown) => (failure = { error }));
    await this.#abortWithin();
    await transaction.rollback();
    await this.#restore(unit.journal.takeAll());
    if (happens) await this.#emit('afterRollback');
    if (failure !== undefined) throw failure.error;
  }

  async #restore(frame: Frame): Promise<void> {
    for (const members of restore(this.#host.unit, frame)) this.staleMembers.add(members);
    for (const model of frame.staleModels) this.#staleModels.add(model);
    // If the database cannot be reached just now, the next call tries again, and reports it.
    if (!this.closed) await this.#reread().catch(() => undefined);
  }

  async #reread(): Promise<void> {
    if (this.#staleModels.size + this.staleMembers.size === 0) return;
    const { unit } = this.#host;
    await rereadTables(unit, this.#staleModels);
    this.#staleModels.clear();
    await rereadMembers(unit, [...this.staleMembers]);
    this.staleMembers.clear();
  }

  async rollback(): Promise<void> {
    this.#checkOutermost('rollback');
    const error = new SessionError('The transaction was rolled back, so the rest of its work cannot be committed.');
    this.refusal = this.managed ? (this.refusal ?? { error }) : undefined;
    await this.#rollBackAll();
  }

  /** Gives what is to run after the commit, outside the queue. */
  async commit(): Promise<readonly (() => Awaitable<unknown>)[]> {
    this.#checkOutermost('commit');
    const { transaction, unit, outer, caches } = this.#host;
    if (this.refusal !== undefined) {
      const cause = this.refusal.error;
      throw new SessionError(
        `Earlier work in this session was rolled back (${cause instanceof Error ? cause.message : String(cause)}). ` +
          'Call rollback() and do it again, so that no half of it is committed.',
        { cause },
      );
    }
    await this.flush();
    if (unit.events.has('beforeCommit')) {
      await this.#whileBusy(() => this.#emit('beforeCommit')).catch(async (error: unknown) => {
        await this.#abort({ error }, false);
        throw error;
      });
      await this.flush();
    }
    // What the program changes while COMMIT is under way belongs to the next transaction.
    const frame = unit.journal.current;
    const tables = frame.anyTable ? 'all' : frame.tables;
    unit.journal.push();
    try {
      await transaction.commit();
    } catch (error) {
      unit.journal.merge();
      await this.#abort({ error }, false);
      throw error;
    } finally {
      // A commit whose outcome is unknown may have happened.
      if (frame.written) caches.invalidate(tables);
    }
    this.committed ||= frame.written;
    this.#settleFrame(unit.journal.shift());
    if (outer !== undefined && frame.written) {
      Object.assign(outer.unit.journal.current, { anyTable: true, untracked: true });
    }
    const hooks = unit.events.listeners('afterCommit').map((hook) => () => hook({ session: unit.session } as never));
    return [...frame.afterCommit, ...hooks];
  }

  /** The entities whose rows are gone for good leave the session. */
  #settleFrame({ gone }: Frame): void {
    for (const entity of gone) {
      const model = modelOf(entity);
      if (scopeOf(entity) === this.#host.unit.scopes(model).gone) setScope(entity, freeScopes(model).gone);
    }
  }

  async savepoint<T>(work: () => Awaitable<T>): Promise<T> {
    this.#checkNotBusy('savepoint');
    const { transaction, unit, queue } = this.#host;
    await this.begin();
    await this.flush(true);
    unit.journal.push();
    let savepoint: Savepoint | undefined;
    try {
      savepoint = { name: await transaction.savepoint(), failure: undefined };
      this.#savepoints.push(savepoint);
      const result = await queue.nest(work);
      if (savepoint.failure === undefined) await this.flush();
      if (savepoint.failure !== undefined) throw savepoint.failure.error;
      await transaction.release(savepoint.name);
      return result;
    } catch (error) {
      if (savepoint === undefined) throw error;
      await this.#abort({ error }, true);
      // After the whole transaction has gone, the savepoint has too.
      if (this.refusal === undefined) await transaction.release(savepoint.name).catch(() => undefined);
      throw error;
    } finally {
      if (savepoint !== undefined) this.#savepoints.pop();
      unit.journal.merge();
    }
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.#checkOutermost('close');
    const { transaction, unit, outer } = this.#host;
    for (const inner of this.#within) await inner.close();
    this.closed = true;
    try {
      await transaction.closeCursors();
      await this.#rollBackAll();
    } finally {
      unit.close();
      if (outer !== undefined) outer.lifecycle.#within.delete(this);
    }
  }
}
