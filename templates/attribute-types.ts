import {
  type AssociationProxy,
  type Attribute,
  type Column,
  type Field,
  type Hybrid,
  isToMany,
  isView,
  type Relationship,
} from '../runtime/metadata/model.js';
import type { TypeName, ValueType } from '../runtime/values/types.js';
import type { Imports } from './imports.js';
import { columnTypes, orNull, valueTypes, type ValueTypes } from './value-types.js';

/** How an attribute appears in TypeScript. */
export interface AttributeTypes {
  /** What its getter or method gives. */
  readonly value: string;
  /** What its setter and the constructor take. Absent if it is read-only. */
  readonly input: string | undefined;
  /** Its entry in the model's shape. */
  readonly shape: string;
}

export function attributeTypes(attribute: Attribute, imports: Imports): AttributeTypes {
  switch (attribute.kind) {
    case 'column': {
      const { value, input } = columnTypes(attribute, imports);
      return {
        value,
        input,
        shape: `$.ColumnShape<'${attribute.type}', ${value}${input === value ? '' : `, ${input}`}>`,
      };
    }
    case 'columnProperty':
    case 'hybrid':
      return computedTypes(attribute, imports);
    case 'proxy':
      return proxyTypes(attribute, imports);
    default:
      return relationshipTypes(attribute, imports);
  }
}

export function parametersOf({ params = [] }: Hybrid, imports: Imports): { name: string; type: string }[] {
  return params.map((param) => ({ name: param.name, type: valueTypes(param, imports).input }));
}

function typeOf(attribute: Field | Hybrid): ValueType {
  return attribute.kind === 'hybrid' ? attribute.expression : attribute;
}

function computedTypes(attribute: Exclude<Field, Column> | Hybrid, imports: Imports): AttributeTypes {
  const { type } = typeOf(attribute);
  const { value, input } = valueTypes(typeOf(attribute), imports);
  if (attribute.kind === 'hybrid' && attribute.params !== undefined) {
    const params = parametersOf(attribute, imports).map((param) => `${param.name}: ${param.type}`);
    return { value, input: undefined, shape: `$.MethodShape<[${params.join(', ')}], '${type}', ${value}>` };
  }
  if (attribute.kind === 'hybrid' && attribute.set !== undefined) {
    return { value, input, shape: `$.ComputedShape<'${type}', ${value}, ${input}>` };
  }
  return { value, input: undefined, shape: `$.ComputedShape<'${type}', ${value}>` };
}

function mayBeMissing(step: Relationship): boolean {
  return step.kind === 'hasOne' || (step.kind === 'belongsTo' && step.nullable);
}

function keyTypeOf(list: Relationship, imports: Imports): string | undefined {
  return list.kind === 'hasMany' && list.keyedBy !== undefined ? columnTypes(list.keyedBy, imports).value : undefined;
}

function relationshipTypes(relationship: Relationship, imports: Imports): AttributeTypes {
  const { strictLoading, naming } = imports.output;
  const target = imports.entity(relationship.target.name);
  if (!isToMany(relationship)) {
    const nullable = mayBeMissing(relationship);
    const type = orNull(target, nullable);
    return { value: strictLoading ? 'unknown' : type, input: type, shape: `$.OneShape<${target}, ${nullable}>` };
  }
  const key = keyTypeOf(relationship, imports);
  const members = `${naming.global('Iterable')}<${target}>`;
  let [loaded, input]: [string, string | undefined] = [`$.List<${target}>`, members];
  if (isView(relationship)) [loaded, input] = [`$.ReadonlyList<${target}>`, undefined];
  else if (key !== undefined)
    [loaded, input] = [`$.KeyedCollection<${key}, ${target}>`, `$.KeyedInput<${key}, ${target}> | ${members}`];
  else if (relationship.kind === 'hasMany' && relationship.ordered) loaded = `$.OrderedList<${target}>`;
  const unloaded = input === undefined ? `${naming.global('Pick')}<${loaded}, 'query'>` : `$.UnloadedList<${target}>`;
  return { value: strictLoading ? unloaded : loaded, input, shape: `$.ManyShape<${target}, ${loaded}>` };
}

function proxyTypes(proxy: AssociationProxy, imports: Imports): AttributeTypes {
  const { strictLoading, naming } = imports.output;
  const { path, leaf } = proxy;
  const list = path.find(isToMany);
  const nullable = path.slice(list === undefined ? 0 : path.indexOf(list)).some(mayBeMissing);
  const target = leaf === undefined ? imports.entity(path.at(-1)!.target.name) : '';
  let own: ValueTypes = { value: target, input: target };
  if (leaf !== undefined) own = leaf.kind === 'column' ? columnTypes(leaf, imports) : valueTypes(typeOf(leaf), imports);
  const type: TypeName | undefined = leaf && typeOf(leaf).type;
  const value = orNull(own.value, nullable);

  if (list === undefined) {
    const shape = leaf === undefined ? `$.OneShape<${target}, ${nullable}>` : `$.ComputedShape<'${type}', ${value}>`;
    return {
      value: strictLoading ? 'unknown' : value,
      input: proxy.readonly ? undefined : orNull(own.input, nullable),
      shape,
    };
  }
  const key = keyTypeOf(list, imports);
  const items = proxy.readonly || own.input === value ? value : `${value}, ${own.input}`;
  const isOrdered = list.kind === 'hasMany' && list.ordered !== undefined;
  const prefix = proxy.readonly ? 'Readonly' : isOrdered ? 'Ordered' : '';
  const loaded = key === undefined ? `$.${prefix}ListProxy<${items}>` : `$.${prefix}MapProxy<${key}, ${items}>`;
  const input = key === undefined ? `${naming.global('Iterable')}<${own.input}>` : `$.KeyedInput<${key}, ${own.input}>`;
  return {
    value: strictLoading ? 'unknown' : loaded,
    input: proxy.readonly ? undefined : input,
    shape: leaf === undefined ? `$.ManyShape<${target}, ${loaded}>` : `$.ValuesShape<'${type}', ${value}, ${loaded}>`,
  };
}
