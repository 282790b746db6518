import type { Awaitable } from '../awaitable.js';
import { fillRelationship } from '../collections/fill.js';
import { allMembers, type Members } from '../collections/members.js';
import type { Dialect, Isolation } from '../dialects/dialect.js';
import type { Driver, Result, Run, RunOptions } from '../drivers/driver.js';
import type { Entity } from '../entities/entity.js';
import { isDeleted, modelOf, peekExtra, storedCells, unitOf } from '../entities/state.js';
import { SessionError } from '../errors.js';
import { EventHub } from '../events/hub.js';
import { deliver } from '../events/notifications.js';
import {
  type Field,
  type Has,
  isKindOf,
  type ManyToMany,
  type Model,
  type Relationship,
  type Schema,
} from '../metadata/model.js';
import type { QueryCaches } from '../query/caches.js';
import type { BulkWrite, QueryHost } from '../query/host.js';
import { membersQuery } from '../query/query.js';
import { keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { runSetBased, tablesBelow } from './bulk.js';
import { detach, holdersOf } from './deleting.js';
import { hydrate } from './hydration.js';
import { Lifecycle } from './lifecycle.js';
import { Queue } from './queue.js';
import { takeStored } from './refreshing.js';
import type { Session } from './session.js';
import { Transaction } from './transaction.js';
import { Unit } from './unit.js';

/** What a session takes from its database. */
export interface Environment {
  readonly schema: Schema;
  readonly primary: Driver;
  /** Where reads go until the session writes. */
  readonly reader: Driver;
  readonly caches: QueryCaches;
  readonly events: EventHub;
}

export interface HostOptions {
  readonly weak: boolean;
  readonly isolation: Isolation | undefined;
  readonly outer: Host | undefined;
}

/** The inside of a session: it ties the memory, the transaction and the queue together for queries and the flush. */
export class Host implements QueryHost {
  readonly schema: Schema;
  readonly dialect: Dialect;
  readonly caches: QueryCaches;
  readonly outer: Host | undefined;
  readonly queue: Queue;
  readonly unit: Unit;
  readonly transaction: Transaction;
  readonly lifecycle: Lifecycle;
  readonly run: Run;

  constructor(session: Session, environment: Environment, { weak, isolation, outer }: HostOptions) {
    const events = new EventHub(environment.events);
    this.schema = environment.schema;
    this.dialect = environment.primary.dialect;
    this.caches = environment.caches;
    this.outer = outer;
    // Sessions that share a connection take turns together.
    this.queue = outer?.queue ?? new Queue();
    this.unit = new Unit(session, this, events, weak);
    this.transaction = new Transaction(environment.primary, environment.reader, events, isolation, outer?.transaction);
    this.lifecycle = new Lifecycle(this);
    this.run = this.transaction.run;
  }

  get inTransaction(): boolean {
    return this.transaction.seesUncommitted;
  }

  /** Whether a plain read may miss what others have committed since the transaction began. */
  get isolatedFromCommits(): boolean {
    const { isolation } = this.transaction;
    return this.dialect.name !== 'sqlite' && (isolation === 'repeatable read' || isolation === 'serializable');
  }

  get lane(): unknown {
    return this.queue.nestHere;
  }

  checkOpen(): void {
    if (this.lifecycle.closed) throw new SessionError('The session is closed. Make a new one with db.session().');
  }

  /** Runs `work` in its turn, and rolls back if one of its statements fails in a transaction. */
  enqueue<T>(work: () => Awaitable<T>): Promise<T> {
    return this.queue.run(() => this.#guard(work));
  }

  call<T>(work: () => Awaitable<T>): Promise<T> {
    return this.queue.run(() => {
      const { lifecycle } = this;
      return this.#guard(lifecycle.isReady ? work : () => lifecycle.getReady().then(work));
    });
  }

  #guard<T>(work: () => Awaitable<T>): Awaitable<T> {
    this.checkOpen();
    try {
      const result = work();
      return result instanceof Promise ? result.catch(this.#recover) : result;
    } catch (error) {
      return this.#recover(error);
    }
  }

  readonly #recover = async (error: unknown): Promise<never> => {
    await this.lifecycle.recover();
    throw error;
  };

  read(sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result> {
    return this.run(sql, params, options);
  }

  begin(): Promise<void> {
    return this.lifecycle.begin();
  }

  async write(sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result> {
    await this.begin();
    // Only a plain SELECT is sure to write nothing. A CTE may hold an UPDATE.
    if (!/^\s*select\b/i.test(sql)) Object.assign(this.unit.journal.current, { anyTable: true, untracked: true });
    return this.run(sql, params, options);
  }

  noteWrite(table: string): void {
    this.unit.journal.current.tables.add(table);
  }

  /** Deleting rows also writes to their link tables, and to the tables that cascade from them. */
  noteDelete(model: Model): void {
    for (const root of tablesBelow(model)) {
      this.noteWrite(root.table);
      for (const relationship of root.family.flatMap((member) => member.relationships)) {
        if (relationship.kind === 'manyToMany') this.noteWrite(relationship.through.table);
      }
    }
  }

  /** A list has turned out to be stale, so the rollback that follows reads it again. */
  reloadAfterRollback(members: Members): void {
    this.lifecycle.staleMembers.add(members);
  }

  stream(sql: string, params: readonly unknown[], size: number): AsyncIterator<unknown[][]> {
    return this.transaction.stream(sql, params, size);
  }

  queryMembers(relationship: Has | ManyToMany, owner: Entity): unknown {
    return membersQuery(this, relationship, owner);
  }

  bulkWrite(write: BulkWrite): Promise<number> {
    return runSetBased(this.unit, write);
  }

  find(model: Model, key: readonly Cell[]): Entity | undefined {
    const entity = this.unit.identity.table(model).get(keyOf(key));
    return entity && !isDeleted(entity) && isKindOf(modelOf(entity), model) ? entity : undefined;
  }

  hydrate(model: Model, rows: unknown[][], created?: Entity[], locked?: boolean): Entity[] {
    return hydrate(this.unit, model, rows, created, locked);
  }

  release(entities: readonly Entity[]): void {
    const { unit } = this;
    unit.absorb();
    const isClean = (entity: Entity): boolean =>
      unitOf(entity) === unit &&
      !isDeleted(entity) &&
      !unit.dirty.has(entity) &&
      (peekExtra(entity) === undefined || allMembers(entity).every((members) => members.edits === undefined));
    const leaving = new Set(entities.filter(isClean));
    const outside = (entity: Entity): Members[] => holdersOf(entity).filter(({ owner }) => !leaving.has(owner));
    // A loaded list of an entity that stays has to stay whole.
    for (let size = -1; size !== leaving.size;) {
      size = leaving.size;
      for (const entity of leaving) if (outside(entity).some(({ loaded }) => loaded)) leaving.delete(entity);
    }
    const holders = [...leaving].map(outside);
    [...leaving].forEach((entity, index) => detach(unit, entity, holders[index]!));
  }

  fillField(entity: Entity, field: Field, cell: Cell): void {
    if (this.inTransaction) this.unit.journal.noteRead(modelOf(entity));
    if (storedCells(entity)[field.slot] === undefined) takeStored(this.unit, entity, [field], [cell]);
  }

  fillRelationship(entity: Entity, relationship: Relationship, targets: Entity[]): void {
    fillRelationship(this.unit, entity, relationship, targets);
    deliver();
  }
}
