import type { Expression } from '../../runtime/expression/tree.js';
import type { HybridDefinition, ModelDefinition } from '../../runtime/metadata/definition.js';
import type { ValueType } from '../../runtime/values/types.js';

/** Text from a schema. A fault hands the same object back, so the caller may keep its position on it. */
export interface Text {
  readonly text: string;
}

export interface HybridSource<T extends Text = Text> {
  readonly name: string;
  readonly expr: T;
  /** The declared type, if any. A decimal without a `scale` keeps that of the expression. */
  readonly type?: ValueType | undefined;
  /** A decimal without a `scale` gets a default. */
  readonly params?: readonly (ValueType & { readonly name: string })[] | undefined;
  /** `target` is the key: a column, a writable hybrid, or a path into a JSON column such as `settings.theme`. */
  readonly set?: readonly { readonly target: T; readonly expr: T }[] | undefined;
}

/** It has `expr`, or else `sql` and `type`. */
export interface ColumnPropertySource<T extends Text = Text> {
  readonly name: string;
  readonly expr?: T | undefined;
  /** The text for each dialect. Its `{attribute}` references are checked. */
  readonly sql?: readonly T[] | undefined;
  readonly type?: ValueType | undefined;
}

/** A model whose columns, relationships and proxies are resolved. A subtype lists only what it adds. */
export interface ModelSource<T extends Text = Text> extends Pick<
  ModelDefinition,
  'name' | 'extends' | 'columns' | 'relationships' | 'proxies'
> {
  readonly hybrids?: readonly HybridSource<T>[] | undefined;
  readonly columnProperties?: readonly ColumnPropertySource<T>[] | undefined;
  readonly checks?: readonly { readonly name: string; readonly expr: T }[] | undefined;
  /** The `where` of those relationships that have one. */
  readonly views?: readonly { readonly name: string; readonly expr: T }[] | undefined;
  /** Attributes that were left out for faults of their own. Expressions that use them fail without another fault. */
  readonly broken?: readonly string[] | undefined;
}

export type FaultKind = 'syntax' | 'unknown-name' | 'type' | 'cycle' | 'unsupported' | 'limit';

/** A mistake in an expression. */
export interface ExpressionFault<T extends Text = Text> {
  readonly kind: FaultKind;
  /** It names the model and the attribute, and ends with the fix. */
  readonly message: string;
  readonly source: T;
  /** Offsets in `source.text`. */
  readonly start: number;
  readonly end: number;
}

/** The trees of one model, by name. What has a fault, or uses something that has one, is absent. */
export interface CompiledModel {
  /** A hybrid that is nothing but a JSON path has `set` without declaring it. */
  readonly hybrids: Map<string, Pick<HybridDefinition, 'expression' | 'params' | 'set'>>;
  readonly columnProperties: Map<string, ValueType & { readonly expression?: Expression }>;
  readonly checks: Map<string, Expression>;
  /** By the name of the relationship. */
  readonly views: Map<string, Expression>;
}

export interface CompiledExpressions<T extends Text = Text> {
  /** Has every model. */
  readonly models: ReadonlyMap<string, CompiledModel>;
  readonly faults: readonly ExpressionFault<T>[];
}
