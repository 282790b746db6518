import type { Expression } from '../expression/tree.js';
import type { Codec, ValueType } from '../values/types.js';

/** The version of the contract between generated code and the runtime. */
export const FORMAT = 1;

export type DialectName = 'sqlite' | 'postgres' | 'mysql';

/** SQL that the user wrote: one text, or one for each dialect. */
export type DialectText = string | Readonly<Partial<Record<DialectName, string>>>;

export interface Described {
  readonly name: string;
  readonly doc?: string;
  /** Free metadata from the schema. */
  readonly info?: Readonly<Record<string, unknown>>;
}

export interface ColumnDefinition extends Described, ValueType {
  /** The column's name in the database. */
  readonly column: string;
  readonly generated?: 'increment' | 'uuid';
  /** A literal default in the form of its cell, except that a bigint is decimal text and bytes are Base64. */
  readonly default?: string | number | boolean;
  readonly defaultNow?: boolean;
  readonly onUpdateNow?: boolean;
  readonly serverDefault?: DialectText;
  readonly version?: boolean;
  readonly deferred?: boolean;
  readonly hidden?: boolean;
  readonly dbType?: DialectText;
  readonly caseInsensitive?: boolean;
  readonly collation?: DialectText;
  readonly codec?: Codec;
  /** The attribute or column that this one was, for migrations. */
  readonly renamedFrom?: string;
}

export interface OrderTerm {
  /** A column, hybrid or column property of the target. */
  readonly attribute: string;
  readonly descending?: boolean;
}

export interface BelongsToDefinition extends Described {
  readonly kind: 'belongsTo';
  readonly target: string;
  readonly nullable?: boolean;
  /** Attributes of this model. They are always among its columns. */
  readonly foreignKey: readonly string[];
  /** Attributes of the target, in the same order. */
  readonly references: readonly string[];
  readonly onDelete: 'restrict' | 'setNull' | 'cascade';
  readonly deferrable?: boolean;
  readonly deleteUnreferenced?: boolean;
}

export interface HasDefinition extends Described {
  readonly kind: 'hasOne' | 'hasMany';
  readonly target: string;
  /** The target's `belongsTo`. It has at most one inverse without `where`. */
  readonly inverse: string;
  readonly deleteOrphans?: boolean;
  readonly passiveDeletes?: boolean;
  readonly orderBy?: readonly OrderTerm[];
  readonly ordered?: { readonly by: string; readonly from: number };
  /** A column of the target. */
  readonly keyedBy?: string;
  /** A condition in which `self` is the target. It makes the list a read-only view. */
  readonly where?: Expression;
}

export interface ManyToManyDefinition extends Described {
  readonly kind: 'manyToMany';
  readonly target: string;
  /** The link table seen from this side: `from` are the columns that hold this model's primary key. */
  readonly through: {
    readonly table: string;
    readonly schema?: string;
    readonly from: readonly string[];
    readonly to: readonly string[];
  };
  /** Whether this side declared the link table. Exactly one side does. */
  readonly owner?: boolean;
  /** The target's relationship over the same link table, if it has one. Set on both sides. */
  readonly inverse?: string;
  readonly orderBy?: readonly OrderTerm[];
  readonly deleteUnreferenced?: boolean;
}

export type RelationshipDefinition = BelongsToDefinition | HasDefinition | ManyToManyDefinition;

export interface ProxyDefinition extends Described {
  /** A relationship of this model, or another of its proxies that leads to entities. */
  readonly through: string;
  /** An attribute of whatever `through` leads to. At most one step of the whole path is to-many. */
  readonly attribute: string;
  readonly reuse?: boolean;
  /** Set where the attribute cannot be written, or the object in between cannot be created. */
  readonly readonly?: boolean;
}

export interface HybridDefinition extends Described {
  readonly expression: Expression;
  /** Present on a method. The expression reads them as `argument` nodes. */
  readonly params?: readonly (ValueType & { readonly name: string })[];
  /** What assigning does, with the `argument` named `value`. Every expression sees the values from before. */
  readonly set?: readonly { readonly attribute: string; readonly expression: Expression }[];
}

/** It has either `expression` or `sql`. */
export interface ColumnPropertyDefinition extends Described, ValueType {
  readonly expression?: Expression;
  /** `{attribute}` stands for that column of the entity's own row, under whatever alias the row has. */
  readonly sql?: DialectText;
  readonly deferred?: boolean;
}

export interface IndexDefinition {
  readonly name?: string;
  /** Attribute names. */
  readonly columns: readonly string[];
  /** Those of `columns` that are indexed in descending order. */
  readonly descending?: readonly string[];
}

export interface CheckDefinition {
  readonly name: string;
  readonly expression: Expression;
}

/**
 * A resolved model as plain data: mixins are merged, and every name is spelled out. A subtype lists only what it adds.
 * Generated code holds one for each model.
 */
export interface ModelDefinition extends Described {
  readonly table: string;
  readonly schema?: string;
  readonly readonly?: boolean;
  readonly extends?: string;
  /** On the base of a hierarchy: the column attribute that tells the subtypes apart. */
  readonly discriminator?: string;
  /** On every model of a hierarchy. */
  readonly discriminatorValue?: string | number;
  /** Attribute names. Empty on a subtype. */
  readonly primaryKey: readonly string[];
  readonly columns: readonly ColumnDefinition[];
  readonly relationships?: readonly RelationshipDefinition[];
  readonly proxies?: readonly ProxyDefinition[];
  readonly hybrids?: readonly HybridDefinition[];
  readonly columnProperties?: readonly ColumnPropertyDefinition[];
  /** Every unique key: those of the model, of single columns, and the foreign key behind a `hasOne`. */
  readonly unique?: readonly IndexDefinition[];
  /** The declared indexes, those of single columns included. Foreign keys get theirs without being listed. */
  readonly indexes?: readonly IndexDefinition[];
  readonly checks?: readonly CheckDefinition[];
  /** The model or table that this one was, for migrations. */
  readonly renamedFrom?: string;
}
