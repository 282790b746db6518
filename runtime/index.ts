export * as ops from './expression/operations.js';
export { KeyedCollection, type KeyedInput } from './collections/keyed.js';
export { List, ReadonlyList, type UnloadedList } from './collections/list.js';
export { OrderedList } from './collections/ordered-list.js';
export { connect, type ConnectOptions, Database, type TransactionOptions } from './database.js';
export type { Isolation } from './dialects/dialect.js';
export type { ExternalPool, PoolOptions, TlsOptions } from './drivers/options.js';
export type { Accessor } from './entities/accessors.js';
export { Entity } from './entities/entity.js';
export {
  type Changes,
  type CollectionChange,
  type EntityInspection,
  inspect,
  type ValueChange,
} from './entities/inspect.js';
export { declareModel, defineSchema, type SchemaDeclaration } from './entities/registry.js';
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
export { Session, type SessionOptions, type UpsertOptions } from './session/session.js';
export type { Codec, CodecValue } from './values/types.js';
export type { Generated, SqlValue } from './values/sql-values.js';
