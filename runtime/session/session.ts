import type { Kysely } from 'kysely';
import type { Awaitable } from '../awaitable.js';
import { toArray } from '../collections/edits.js';
import type { Isolation } from '../dialects/dialect.js';
import type { Entity } from '../entities/entity.js';
import { attributeNamed } from '../metadata/lookup.js';
import { modelOfClass } from '../entities/registry.js';
import type { AttributeName, ModelClass, ShapeOf } from '../entities/shape.js';
import { describeEntity, isDeleted, isEntity, isStored, modelOf, unitOf } from '../entities/state.js';
import { AfterCommitError, SessionError, ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import type { EventName, Subscribe } from '../events/types.js';
import { needsUpdate } from '../flush/changes.js';
import { renumberAll } from '../flush/lists.js';
import type { CheckedHint, Loaded, LoadHint } from '../loading/hints.js';
import { Loader } from '../loading/loader.js';
import type { Model } from '../metadata/model.js';
import { getByKey } from '../query/get.js';
import { createKysely } from '../query/kysely.js';
import { createQuery, type Query } from '../query/query.js';
import { executeSql, type SqlTemplate } from '../query/raw.js';
import { describeValue } from '../values/convert.js';
import { addAlone, addEntity, checkInSchema } from './adding.js';
import { checkRows, checkUpsert, givenCells, insertMany, upsert } from './bulk-insert.js';
import { deleteEntity, expunge } from './deleting.js';
import { type Environment, Host } from './host.js';
import { mergeCells, mergeEntity } from './merging.js';
import { refresh, unload } from './reloading.js';

export interface SessionOptions {
  /** Lets go of entities that have no changes and that the program no longer holds. */
  readonly weak?: boolean | undefined;
  /** Runs inside another session's transaction: a commit here lasts only if that session commits too. */
  readonly within?: Session | undefined;
  /** The isolation level of its transactions. The default is `read committed`. SQLite is always serializable. */
  readonly isolation?: Isolation | undefined;
}

type Row<E extends Entity> = ShapeOf<E>['row'];
type ColumnName<E extends Entity> = keyof Row<E> & string;

export interface UpsertOptions<E extends Entity> {
  /** The unique key to match on. The default is the primary key. */
  readonly on?: ColumnName<E> | readonly ColumnName<E>[] | undefined;
  /** The columns that a matching row takes. The default is all that the row gives. `[]` leaves it as it is. */
  readonly update?: readonly ColumnName<E>[] | undefined;
}

/** A session whose `kysely` knows the generated `Tables`. */
export type SessionOf<Tables> = Session<Kysely<Tables>>;

const hosts = new WeakMap<object, Host>();

/** The inside of a session, for the database that made it. */
export function hostOf(session: unknown): Host {
  const host = hosts.get(session as object);
  if (host === undefined) throw new ValidationError(`Expected a session, not ${describeValue(session)}.`);
  return host;
}

/**
 * A unit of work. It holds one object for each row that it has read, tracks their changes, and writes them in one
 * transaction. Calls that overlap take turns. `Builder` is the type of `kysely`; any session is a plain `Session`.
 *
 * @example
 * await using session = db.session();
 * session.add(new Tag({ name: 'urgent' }));
 * await session.commit();
 */
export class Session<out Builder = unknown> implements AsyncDisposable {
  /** Free for the program's own use, such as the current user for a hook to read. */
  readonly info: Record<string, unknown> = {};
  readonly #host: Host;
  #loader: Loader | undefined;
  #kysely: unknown;

  /** @internal */
  constructor(environment: Environment, { weak = false, within, isolation }: SessionOptions) {
    const outer = within && hostOf(within);
    outer?.checkOpen();
    if (outer !== undefined && outer.caches !== environment.caches) {
      throw new SessionError('A session can only be within another session of the same database.');
    }
    this.#host = new Host(this, environment, { weak, isolation, outer });
    hosts.set(this, this.#host);
  }

  #model(Class: unknown): Model {
    const model = modelOfClass(Class);
    checkInSchema(this.#host.unit, model);
    return model;
  }

  #entities(call: string, given: unknown): Entity[] {
    this.#host.checkOpen();
    if (isEntity(given)) return [given];
    const entities = toArray(`session.${call}`, given ?? [given]);
    for (const entity of entities) {
      if (!isEntity(entity)) throw new ValidationError(`session.${call} takes entities, not ${describeValue(entity)}.`);
    }
    return entities as Entity[];
  }

  /** Adds new or detached entities, and everything linked to them. On a deleted one it undoes the delete. */
  add<T extends Entity | Iterable<Entity>>(entities: T): T {
    this.#host.checkOpen();
    if (!isEntity(entities) || !addAlone(this.#host.unit, entities)) this.#addAll(this.#entities('add', entities));
    return entities;
  }

  #addAll(entities: readonly Entity[]): void {
    const { unit } = this.#host;
    atomically(() => entities.forEach((entity) => addAlone(unit, entity) || addEntity(unit, entity)));
  }

  /** Marks entities for deletion, and takes them out of their parents' collections at once. */
  delete(entities: Entity | Iterable<Entity>): void {
    const { unit } = this.#host;
    const all = this.#entities('delete', entities).filter((entity) => !isDeleted(entity));
    for (const entity of all) {
      if (unitOf(entity) === unit) continue;
      if (!isStored(entity))
        throw new ValidationError(`${describeEntity(entity)} cannot be deleted: it is not in this session.`);
      addEntity(unit, entity);
    }
    // Deleting a new parent may already have taken a new child out.
    atomically(() => all.forEach((entity) => unitOf(entity) === unit && deleteEntity(unit, entity)));
  }

  /** The entity with a primary key, or `null`. One that the session has costs no statement. */
  get<E extends Entity, const Hint extends LoadHint<E> = Record<never, never>>(
    model: ModelClass<E>,
    key: ShapeOf<E>['key'],
    options?: { readonly load?: CheckedHint<E, Hint> | undefined },
  ): Promise<Loaded<E, Hint> | null> {
    try {
      return getByKey(this.#host, this.#model(model), key, options?.load) as Promise<Loaded<E, Hint> | null>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  query<E extends Entity>(model: ModelClass<E>): Query<E> {
    return createQuery(this.#host, this.#model(model)) as unknown as Query<E>;
  }

  /** Loads what a hint names, in one statement for each relationship. Calls in the same tick are batched. */
  load<E extends Entity, const Hint extends LoadHint<E>>(
    entity: E,
    hint: CheckedHint<E, Hint>,
  ): Promise<Loaded<E, Hint>>;
  load<E extends Entity, const Hint extends LoadHint<E>>(
    entities: Iterable<E>,
    hint: CheckedHint<E, Hint>,
  ): Promise<Loaded<E, Hint>[]>;
  async load(given: unknown, hint: unknown): Promise<unknown> {
    const entities = this.#entities('load', given);
    const stranger = entities.find((entity) => unitOf(entity) !== this.#host.unit);
    if (stranger !== undefined) {
      throw new ValidationError(`${describeEntity(stranger)} is not in this session. Add or merge it before loading.`);
    }
    await (this.#loader ??= new Loader(this.#host)).load(entities, hint);
    return isEntity(given) ? given : entities;
  }

  /** Writes the changes, in a transaction that stays open. If it fails, everything uncommitted is rolled back. */
  flush(): Promise<void> {
    return this.#host.enqueue(() => this.#host.lifecycle.flush());
  }

  /** Flushes and commits. Entities stay readable, and the session can go on. */
  async commit(): Promise<void> {
    const errors: unknown[] = [];
    for (const callback of await this.#host.enqueue(() => this.#host.lifecycle.commit())) {
      try {
        await callback();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length === 0) return;
    const cause = errors.length === 1 ? errors[0] : new AggregateError(errors);
    const reason = errors[0] instanceof Error ? errors[0].message : String(errors[0]);
    throw new AfterCommitError(`The work is committed, but a function that ran after it failed: ${reason}`, { cause });
  }

  /** Puts the database and every entity back as they were last committed. */
  rollback(): Promise<void> {
    return this.#host.enqueue(() => this.#host.lifecycle.rollback());
  }

  /** Rolls back what is not committed, and detaches every entity. */
  close(): Promise<void> {
    return this.#host.queue.run(() => this.#host.lifecycle.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Runs `work` and flushes. If either fails, only what happened since is rolled back, and the error is rethrown. */
  savepoint<T>(work: (session: this) => Awaitable<T>): Promise<T> {
    return this.#host.enqueue(() => this.#host.lifecycle.savepoint(() => work(this)));
  }

  /** Queries do not flush first until `work` has ended. */
  async noAutoflush<T>(work: (session: this) => Awaitable<T>): Promise<T> {
    this.#host.lifecycle.noAutoflush++;
    try {
      return await work(this);
    } finally {
      this.#host.lifecycle.noAutoflush--;
    }
  }

  /** Reads entities and their loaded collections again, without flushing. Edits stay, unless `discardChanges`. */
  async refresh(
    entities: Entity | Iterable<Entity>,
    options?: { readonly discardChanges?: boolean | undefined },
  ): Promise<void> {
    const { unit } = this.#host;
    const all = this.#entities('refresh', entities);
    await this.#host.enqueue(() => {
      const stranger = all.find((entity) => unitOf(entity) !== unit || !isStored(entity) || isDeleted(entity));
      if (stranger === undefined) return refresh(unit, all, options?.discardChanges ?? false);
      throw new ValidationError(
        `${describeEntity(stranger)} cannot be refreshed: it is not persistent in this session.`,
      );
    });
  }

  /** Forgets loaded attributes: those named, or else all relationships and deferred ones. Any with an edit stays. */
  unload<E extends Entity>(entities: E | Iterable<E>, names?: AttributeName<E> | readonly AttributeName<E>[]): void {
    const list = typeof names === 'string' ? [names] : names;
    for (const entity of this.#entities('unload', entities)) {
      unload(
        entity,
        list?.map((name) => attributeNamed(modelOf(entity), name)),
      );
    }
  }

  /** Takes entities out of the session. A new one is then never inserted, and edits of a stored one are not written. */
  expunge(entities: Entity | Iterable<Entity>): void {
    const all = this.#entities('expunge', entities);
    atomically(() => all.forEach((entity) => expunge(this.#host.unit, entity)));
  }

  /**
   * Copies values onto the session's entity with the same primary key, or onto a new one if there is none, and gives
   * that entity. The source is left as it is.
   */
  merge<E extends Entity>(entity: E): Promise<E>;
  merge<E extends Entity>(model: ModelClass<E>, values: Partial<Row<E>>): Promise<E>;
  async merge(source: unknown, values?: unknown): Promise<Entity> {
    const { unit } = this.#host;
    if (isEntity(source)) {
      checkInSchema(unit, modelOf(source));
      return this.#host.enqueue(() => mergeEntity(unit, source));
    }
    const model = this.#model(source);
    const cells = givenCells(model, values);
    return this.#host.enqueue(() => mergeCells(unit, model, cells));
  }

  /** Inserts plain rows in a few statements, without entities, hooks or cascades. */
  async insertMany<E extends Entity>(model: ModelClass<E>, rows: Iterable<Row<E>>): Promise<void> {
    const target = this.#model(model);
    const checked = checkRows(target, rows);
    await this.#host.call(() => insertMany(this.#host.unit, target, checked));
  }

  /** Updates the rows that match on a unique key, and inserts the rest. A collision on any other key throws. */
  async upsert<E extends Entity>(
    model: ModelClass<E>,
    rows: Iterable<Row<E>>,
    options: UpsertOptions<E> = {},
  ): Promise<void> {
    const target = this.#model(model);
    const checked = checkRows(target, rows);
    const plan = checkUpsert(target, checked, options);
    await this.#host.call(() => upsert(this.#host.unit, target, checked, plan));
  }

  /** The entities that the next flush inserts. */
  get new(): Entity[] {
    return [...this.#host.unit.pending];
  }

  /** The stored entities that have an edited column or collection. */
  get dirty(): Entity[] {
    const { unit } = this.#host;
    unit.absorb();
    renumberAll(unit);
    const owners = [...unit.collections]
      .filter(({ relationship, added, removed }) => !relationship.implicit && (added?.size || removed?.size))
      .map(({ owner }) => owner);
    return [...new Set([...[...unit.dirty].filter(needsUpdate), ...owners.filter((owner) => !isDeleted(owner))])];
  }

  /** The entities that the next flush deletes. */
  get deleted(): Entity[] {
    return [...this.#host.unit.deleted];
  }

  /** Whether a rollback would undo anything, flushed or not. */
  get hasUncommittedChanges(): boolean {
    return this.#host.lifecycle.hasUncommittedChanges;
  }

  /** Listens to an event of this session. It gives a function that stops listening. */
  readonly on = ((event: EventName, ...args: unknown[]) =>
    this.#host.unit.events.subscribe(event, ...args)) as Subscribe<Builder>;

  /** Runs `callback` once, after the next commit. A rollback drops it, as does that of the savepoint that it is in. */
  afterCommit(callback: () => Awaitable<unknown>): void {
    this.#host.checkOpen();
    this.#host.unit.journal.current.afterCommit.push(callback);
  }

  /** Runs a `sql` template in the transaction, after a flush, and gives its rows. Loaded entities are not updated. */
  execute<Result = Record<string, unknown>>(template: SqlTemplate<Result>): Promise<Result[]> {
    return executeSql(this.#host, template) as Promise<Result[]>;
  }

  /** Kysely, typed with the schema's tables, inside this session's transaction. */
  get kysely(): Builder {
    return (this.#kysely ??= createKysely(this.#host)) as Builder;
  }
}
