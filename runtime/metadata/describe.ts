import type { TypeName } from '../values/types.js';
import { type Attribute, isToMany, type Model } from './model.js';

/** One attribute, as `inspect(Model)` lists it. What does not apply to its kind is `null`. */
export interface AttributeDescription {
  readonly name: string;
  readonly kind: Attribute['kind'];
  /** The type of its values, unless they are entities. */
  readonly type: TypeName | null;
  readonly nullable: boolean;
  /** Whether it holds any number of values or entities. */
  readonly many: boolean;
  /** The name of the model that a relationship or a proxy leads to. */
  readonly target: string | null;
  /** The name of the relationship on the other side, if the schema declares one. */
  readonly inverse: string | null;
  /** A column's name in the database. */
  readonly column: string | null;
  /** The members of an enum. */
  readonly values: readonly string[] | null;
  readonly doc: string | null;
  readonly info: Readonly<Record<string, unknown>>;
}

export interface ModelDescription {
  readonly name: string;
  readonly table: string;
  readonly schema: string | null;
  /** The name of the model that it extends. */
  readonly base: string | null;
  readonly readonly: boolean;
  /** Attribute names. */
  readonly primaryKey: readonly string[];
  readonly doc: string | null;
  readonly info: Readonly<Record<string, unknown>>;
  /** Inherited ones included. */
  readonly attributes: readonly AttributeDescription[];
}

function describeAttribute(attribute: Attribute): AttributeDescription {
  const path = attribute.kind === 'proxy' ? attribute.path : 'link' in attribute ? [attribute] : [];
  const leaf = attribute.kind === 'proxy' ? attribute.leaf : 'link' in attribute ? undefined : attribute;
  const type = leaf?.kind === 'hybrid' ? leaf.expression : leaf;
  const mayBeMissing = path.some((step) => step.kind === 'hasOne' || (step.kind === 'belongsTo' && step.nullable));
  return {
    name: attribute.name,
    kind: attribute.kind,
    type: type?.type ?? null,
    nullable: mayBeMissing || (type?.nullable ?? false),
    many: path.some(isToMany),
    target: path.at(-1)?.target.name ?? null,
    inverse: 'link' in attribute && !attribute.inverse.implicit ? attribute.inverse.name : null,
    column: attribute.kind === 'column' ? attribute.column : null,
    values: type?.values ?? null,
    doc: attribute.doc ?? null,
    info: attribute.info ?? {},
  };
}

export function describeModel(model: Model): ModelDescription {
  return {
    name: model.name,
    table: model.table,
    schema: model.schema ?? null,
    base: model.base?.name ?? null,
    readonly: model.readonly,
    primaryKey: model.primaryKey.map((column) => column.name),
    doc: model.definition.doc ?? null,
    info: model.definition.info ?? {},
    attributes: [...model.attributes.values()].map(describeAttribute),
  };
}
