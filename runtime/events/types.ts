import type { Awaitable } from '../awaitable.js';
import type { Entity } from '../entities/entity.js';
import type { Changes } from '../entities/inspect.js';
import type { AttributeName, AttributesOf, ModelClass } from '../entities/shape.js';
import type { Session } from '../session/session.js';

/** Removes the listener that `on` added. */
export type Unsubscribe = () => void;

/** A statement that has run. */
export interface QueryEvent {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly durationMs: number;
  /** Why it failed, if it did. */
  readonly error?: unknown;
}

/** A new physical connection, before anything else uses it. */
export interface ConnectEvent {
  /** Runs a statement on it, such as a `SET` or a `PRAGMA`. */
  execute(sql: string, params?: readonly unknown[]): Promise<unknown[][]>;
}

export interface SessionEvent {
  readonly session: Session;
}

/** A row that is about to be written, or has been. */
export interface RowEvent<E extends Entity = Entity> extends SessionEvent {
  readonly entity: E;
  /** What the statement changes. In an `after` hook the entity itself is clean again. */
  readonly changes: Changes<E>;
}

/** A column or a to-one relationship has a new value. A value that is not loaded or not yet known is `undefined`. */
export interface ChangeEvent<E extends Entity = Entity, Value = unknown> extends SessionEvent {
  readonly entity: E;
  readonly attribute: string;
  readonly from: Value | undefined;
  readonly to: Value | undefined;
}

/** A to-many relationship has gained or lost a member. */
export interface CollectionEvent<E extends Entity = Entity, Item = Entity> extends SessionEvent {
  readonly entity: E;
  readonly attribute: string;
  readonly action: 'add' | 'remove';
  readonly item: Item;
}

export type SessionEventName = `${'before' | 'after'}${'Flush' | 'Commit' | 'Rollback'}`;
export type RowEventName = `${'before' | 'after'}${'Insert' | 'Update' | 'Delete'}`;
export type EventName = SessionEventName | RowEventName | 'change' | 'collectionChange' | 'query' | 'connect';

type In<Builder> = { readonly session: Session<Builder> };
type Hook<Event> = (event: Event) => Awaitable<unknown>;
type At<E extends Entity, Name> = AttributesOf<E>[Name & keyof AttributesOf<E>];
type NamesOf<E extends Entity, Kind> = {
  [Name in AttributeName<E>]: At<E, Name> extends { kind: Kind } ? Name : never;
}[AttributeName<E>];
type ValueOf<Shape> = Shape extends { target: infer Target }
  ? Target | null
  : Shape extends { value: infer Value }
    ? Value
    : never;

/** The `on` method of a session, and of a database for all of its sessions. */
export interface Subscribe<out Builder> {
  (event: SessionEventName, listener: Hook<SessionEvent & In<Builder>>): Unsubscribe;
  (event: RowEventName, listener: Hook<RowEvent & In<Builder>>): Unsubscribe;
  <E extends Entity>(event: RowEventName, model: ModelClass<E>, listener: Hook<RowEvent<E> & In<Builder>>): Unsubscribe;
  (event: 'change', listener: (event: ChangeEvent & In<Builder>) => void): Unsubscribe;
  <E extends Entity>(
    event: 'change',
    model: ModelClass<E>,
    listener: (event: ChangeEvent<E> & In<Builder>) => void,
  ): Unsubscribe;
  <E extends Entity, Name extends NamesOf<E, 'column' | 'one'>>(
    event: 'change',
    model: ModelClass<E>,
    attribute: Name,
    listener: (event: ChangeEvent<E, ValueOf<At<E, Name>>> & In<Builder>) => void,
  ): Unsubscribe;
  (event: 'collectionChange', listener: (event: CollectionEvent & In<Builder>) => void): Unsubscribe;
  <E extends Entity>(
    event: 'collectionChange',
    model: ModelClass<E>,
    listener: (event: CollectionEvent<E> & In<Builder>) => void,
  ): Unsubscribe;
  <E extends Entity, Name extends NamesOf<E, 'many'>>(
    event: 'collectionChange',
    model: ModelClass<E>,
    attribute: Name,
    listener: (event: CollectionEvent<E, NonNullable<ValueOf<At<E, Name>>>> & In<Builder>) => void,
  ): Unsubscribe;
  (event: 'query', listener: (event: QueryEvent) => void): Unsubscribe;
}

export interface SubscribeToDatabase<out Builder> extends Subscribe<Builder> {
  (event: 'connect', listener: Hook<ConnectEvent>): Unsubscribe;
}
