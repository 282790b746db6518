export * as ops from './expression/operations.js';
export { KeyedCollection, type KeyedInput } from './collections/keyed.js';
export { List, ReadonlyList, type UnloadedList } from './collections/list.js';
export { OrderedList } from './collections/ordered-list.js';
export { connect, type ConnectOptions, Database, type DatabaseOf, type TransactionOptions } from './database.js';
export type { Isolation } from './dialects/dialect.js';
export type { ExternalPool, PoolOptions, TlsOptions } from './drivers/options.js';
export { type Accessor, declareModel } from './entities/accessors.js';
export { Entity } from './entities/entity.js';
export {
  type Changes,
  type CollectionChange,
  type EntityInspection,
  inspect,
  type ValueChange,
} from './entities/inspect.js';
export { defineSchema, type SchemaDeclaration } from './entities/registry.js';
export * from './entities/shape.js';
export type { EntityState } from './entities/state.js';
export * from './errors.js';
export type {
  ChangeEvent,
  CollectionEvent,
  ConnectEvent,
  QueryEvent,
  RowEvent,
  SessionEvent,
  Unsubscribe,
} from './events/types.js';
export type { DialectName, ModelDefinition } from './metadata/definition.js';
export type { AttributeDescription, ModelDescription } from './metadata/describe.js';
export { ListProxy, OrderedListProxy, ReadonlyListProxy } from './proxies/lists.js';
export { MapProxy, ReadonlyMapProxy } from './proxies/maps.js';
export { Session, type SessionOf, type SessionOptions, type UpsertOptions } from './session/session.js';
export type { Codec, CodecValue } from './values/types.js';
export type { Generated, SqlValue } from './values/sql-values.js';
export type { CheckedHint, Loaded, LoadHint } from './loading/hints.js';
export { and, not, or } from './query/builder/values.js';
export { type Params, prepare, type Prepared } from './query/prepare.js';
export { sql, type SqlTag, type SqlTemplate } from './query/raw.js';
export type { JoinInfo, LockOptions, Page, PageOptions, PassOptions, Query } from './query/types/query.js';
export type { Assignments, Directions, Many, Match, Row, Selected, Values } from './query/types/rows.js';
export type {
  AnyValue,
  Condition,
  DateValue,
  Filter,
  NumericValue,
  Ordering,
  OrderOptions,
  Param,
  PlainValue,
  StringValue,
  Value,
} from './query/types/values.js';
export {
  migrate,
  type MigrateOptions,
  type MigrateResult,
  type MigrationOptions,
  type MigrationTarget,
} from './migrations/migrate.js';
export { migrationStatus, type MigrationStatus } from './migrations/status.js';
