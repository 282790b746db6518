import type { Expression } from '../expression/tree.js';
import type { ValueType } from '../values/types.js';
import type {
  ColumnDefinition,
  ColumnPropertyDefinition,
  Described,
  HybridDefinition,
  ModelDefinition,
  OrderTerm,
  ProxyDefinition,
} from './definition.js';

/** A table's name, unquoted. */
export interface TableName {
  readonly table: string;
  readonly schema?: string | undefined;
}

/** What is needed to name a column in SQL and to convert its values. */
export type StoredColumn = ValueType & Pick<ColumnDefinition, 'column' | 'dbType' | 'caseInsensitive' | 'collation'>;

export interface Column extends ColumnDefinition {
  readonly kind: 'column';
  /** The model that declares it. */
  readonly model: Model;
  /** `Model.attribute`, for messages. */
  readonly label: string;
  /** Its index among an entity's cells. */
  readonly slot: number;
  /** The relationships whose foreign key it is part of. */
  readonly foreignKeyOf: readonly BelongsTo[];
  /** The relationships whose foreign key points at it. */
  readonly referencedBy: readonly BelongsTo[];
  /** The ordered list whose position it holds. */
  readonly positionOf: Has | undefined;
  /** The keyed collections that file their members under it. */
  readonly keyOf: readonly Has[];
}

export interface ColumnProperty extends ColumnPropertyDefinition {
  readonly kind: 'columnProperty';
  readonly model: Model;
  readonly label: string;
  readonly slot: number;
}

/** An attribute that has a cell in the entity. */
export type Field = Column | ColumnProperty;

export interface Hybrid extends HybridDefinition {
  readonly kind: 'hybrid';
  readonly model: Model;
  readonly label: string;
}

export interface AssociationProxy extends ProxyDefinition {
  readonly kind: 'proxy';
  readonly model: Model;
  readonly label: string;
  /** The relationships that it passes through, with other proxies spelled out. At most one is to-many. */
  readonly path: readonly Relationship[];
  /** What it shows of the entity at the end of `path`. Absent if it shows that entity itself. */
  readonly leaf: Field | Hybrid | undefined;
  /** Whether an existing row with the leaf's value is linked, through this proxy's `reuse` or that of one it leads to. */
  readonly reuses: boolean;
}

interface RelationshipBase extends Described {
  readonly model: Model;
  readonly label: string;
  readonly target: Model;
  /** Its index among an entity's links. */
  readonly link: number;
  /** Whether it is the other side of a relationship that the schema declares from one side only. It has no property. */
  readonly implicit: boolean;
}

export interface BelongsTo extends RelationshipBase {
  readonly kind: 'belongsTo';
  readonly nullable: boolean;
  readonly foreignKey: readonly Column[];
  readonly references: readonly Column[];
  readonly onDelete: 'restrict' | 'setNull' | 'cascade';
  readonly deferrable: boolean;
  readonly deleteUnreferenced: boolean;
  readonly inverse: Has;
}

export interface Has extends RelationshipBase {
  readonly kind: 'hasOne' | 'hasMany';
  readonly inverse: BelongsTo;
  readonly deleteOrphans: boolean;
  readonly passiveDeletes: boolean;
  /** The declared order, or the position of an ordered list. Loading adds the primary key to break ties. */
  readonly orderBy: readonly OrderTerm[];
  readonly ordered: { readonly by: Column; readonly from: number } | undefined;
  readonly keyedBy: Column | undefined;
  readonly where: Expression | undefined;
}

export interface ManyToMany extends RelationshipBase {
  readonly kind: 'manyToMany';
  /** `from` matches this model's primary key, and `to` the target's. */
  readonly through: TableName & { readonly from: readonly StoredColumn[]; readonly to: readonly StoredColumn[] };
  readonly owner: boolean;
  readonly inverse: ManyToMany;
  readonly orderBy: readonly OrderTerm[];
  readonly deleteUnreferenced: boolean;
}

export type Relationship = BelongsTo | Has | ManyToMany;
export type Attribute = Field | Hybrid | AssociationProxy | Relationship;

/** A model whose names are resolved to objects. Lists include what it inherits, and not what its subtypes add. */
export interface Model extends TableName {
  readonly name: string;
  readonly definition: ModelDefinition;
  readonly readonly: boolean;
  readonly base: Model | undefined;
  /** The top of its hierarchy: itself, if it extends nothing. */
  readonly root: Model;
  /** Itself and all models below it. */
  readonly family: readonly Model[];
  readonly discriminator: Column | undefined;
  readonly discriminatorValue: string | number | undefined;
  /** The declared attributes by name, without implicit relationships. */
  readonly attributes: ReadonlyMap<string, Attribute>;
  readonly primaryKey: readonly Column[];
  readonly columns: readonly Column[];
  readonly columnProperties: readonly ColumnProperty[];
  /** Implicit ones included. */
  readonly relationships: readonly Relationship[];
  readonly belongsTo: readonly BelongsTo[];
  /** The primary key and every unique key of the table. */
  readonly uniqueKeys: readonly (readonly Column[])[];
  /** Every field of the whole hierarchy, by slot. Deferred ones come last. */
  readonly fields: readonly Field[];
  /** The fields that are not deferred: what a SELECT of entities lists, in this order. A prefix of `fields`. */
  readonly eagerFields: readonly Field[];
  /** How many links an entity of the hierarchy has room for. */
  readonly linkCount: number;
}

export interface Schema {
  readonly models: ReadonlyMap<string, Model>;
}

/** Whether every entity of `model` is also one of `other`. */
export function isKindOf(model: Model, other: Model): boolean {
  return model === other || (model.root === other.root && other.family.includes(model));
}

/** Whether a relationship leads to any number of entities. */
export function isToMany(relationship: Relationship): boolean {
  return relationship.kind === 'hasMany' || relationship.kind === 'manyToMany';
}

/** Whether identity, a relationship or a collection's order or keys rest on a column. */
export function isStructural(column: Column): boolean {
  const roles = column.foreignKeyOf.length + column.referencedBy.length + column.keyOf.length;
  return roles > 0 || column.positionOf !== undefined || column.model.primaryKey.includes(column);
}

/** The column that counts a row's updates, for optimistic locking. */
export function versionOf(model: Model): Column | undefined {
  return model.columns.find((column) => column.version);
}

/**
 * Whether a list shows only some of the children, by a condition or by their subtype. Such a list holds what the
 * database last said, and is not the other side of its `belongsTo`.
 */
export function isView(relationship: Relationship): boolean {
  if (relationship.kind === 'belongsTo' || relationship.kind === 'manyToMany') return false;
  return relationship.where !== undefined || relationship.target !== relationship.inverse.model;
}
