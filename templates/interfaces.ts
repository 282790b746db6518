import {
  type InterfaceDeclarationStructure,
  type PropertySignatureStructure,
  StructureKind,
  type OptionalKind,
} from 'ts-morph';
import type { Attribute, Column, Hybrid, Model } from '../runtime/metadata/model.js';
import { type AttributeTypes, attributeTypes } from './attribute-types.js';
import type { Imports } from './imports.js';
import { docs, literal, propertyName } from './source-text.js';
import { columnTypes, orNull } from './value-types.js';

type Property = OptionalKind<PropertySignatureStructure>;

/** The attributes that a model declares itself, in the order of its class. */
export function ownAttributes({ definition, attributes }: Model): Attribute[] {
  const { columns, relationships = [], proxies = [], hybrids = [], columnProperties = [] } = definition;
  return [...columns, ...relationships, ...proxies, ...hybrids, ...columnProperties].map(({ name }) =>
    attributes.get(name)!,
  );
}

function isFilledByDatabase(column: Column): boolean {
  return column.generated === 'increment' || column.serverDefault !== undefined;
}

/** Whether a row that is inserted may leave the column out. */
function isOptionalInRow(column: Column): boolean {
  const hasDefault = column.default !== undefined || column.defaultNow || isFilledByDatabase(column);
  const isManaged = column.generated || column.version || column.positionOf || column === column.model.discriminator;
  return Boolean(column.nullable || hasDefault || isManaged);
}

/** A key and a map key may come later, when the entity is linked. */
function isRequiredOfEntity(attribute: Attribute): attribute is Column {
  return (
    attribute.kind === 'column' &&
    !isOptionalInRow(attribute) &&
    attribute.foreignKeyOf.length + attribute.keyOf.length === 0
  );
}

/** The hybrids, of the model that declares a column, whose setters give it a value. */
function settersOf({ model, name }: Column): Hybrid[] {
  const { hybrids = [] } = model.definition;
  const setters = hybrids.filter(({ set }) => set?.some(({ attribute }) => attribute === name));
  return model.columns.some((column) => column.name === name && column.type === 'json')
    ? []
    : setters.map((hybrid) => model.attributes.get(hybrid.name) as Hybrid);
}

function property(name: string, type: string, isOptional: boolean, doc?: string): Property {
  const optional = type === 'unknown' ? type : `${type} | undefined`;
  return { name, type: isOptional ? optional : type, hasQuestionToken: isOptional, docs: docs(doc) };
}

function declare(
  name: string,
  doc: string,
  base: string | undefined,
  properties: Property[],
): InterfaceDeclarationStructure {
  const head = { kind: StructureKind.Interface, name, isExported: true, docs: [doc] } as const;
  return { ...head, docs: [doc], extends: base === undefined ? [] : [base], properties };
}

/** The constructor's parameter. A required column that a hybrid can set may be given through either. */
export function initParameter(
  model: Model,
  imports: Imports,
): { name: string; type: string; hasQuestionToken: boolean } {
  const required = model.columns.filter(isRequiredOfEntity);
  const choices = required.flatMap((column) => {
    const ways = [column, ...settersOf(column)].map((way) => `{ ${way.name}: ${attributeTypes(way, imports).input} }`);
    return ways.length > 1 ? [`(${ways.join(' | ')})`] : [];
  });
  const settable = required.filter((column) => settersOf(column).length > 0).map(({ name }) => literal(name));
  const init = imports.declared(model.name, 'init');
  const type =
    choices.length === 0 ? init : [`$.WithOptional<${init}, ${settable.join(' | ')}>`, ...choices].join(' & ');
  return { name: 'init', type, hasQuestionToken: required.length === 0 };
}

export function modelInterfaces(
  model: Model,
  types: ReadonlyMap<Attribute, AttributeTypes>,
  imports: Imports,
): InterfaceDeclarationStructure[] {
  const names = imports.output.naming.model(model.name);
  const base = (which: 'init' | 'row'): string | undefined => model.base && imports.declared(model.base.name, which);
  const init = [...types].flatMap(([attribute, { input }]) => {
    return input === undefined ? [] : property(attribute.name, input, !isRequiredOfEntity(attribute), attribute.doc);
  });
  const row = [...types].flatMap(([attribute, { input }]) =>
    attribute.kind === 'column' ? property(attribute.name, input!, isOptionalInRow(attribute)) : [],
  );
  return [
    declare(names.init, `What the constructor of ${model.name} takes.`, base('init'), init),
    declare(names.row, `A row of ${model.name}, for \`insertMany\` and \`upsert\`.`, base('row'), row),
    ...(model.base === undefined
      ? [declare(names.table, `The table of ${model.name}, for Kysely.`, undefined, tableColumns(model, imports))]
      : []),
    declare(
      names.shape,
      `What queries and load hints know about ${model.name}.`,
      undefined,
      shapeOf(model, types, imports),
    ),
  ];
}

function shapeOf(model: Model, types: ReadonlyMap<Attribute, AttributeTypes>, imports: Imports): Property[] {
  const keys = model.primaryKey.map((column) => ({ name: column.name, type: columnTypes(column, imports).input }));
  const shapes = [...model.attributes.values()].map(
    (attribute) => `${attribute.name}: ${(types.get(attribute) ?? attributeTypes(attribute, imports)).shape};`,
  );
  return [
    { name: 'strict', type: String(imports.output.strictLoading) },
    {
      name: 'key',
      type: keys.length === 1 ? keys[0]!.type : `{ ${keys.map(({ name, type }) => `${name}: ${type}`).join('; ')} }`,
    },
    { name: 'row', type: imports.declared(model.name, 'row') },
    { name: 'attributes', type: `{\n${shapes.join('\n')}\n}` },
  ];
}

/** The type of a column as Kysely sees it: the driver's own value, which no codec or conversion has touched. */
export function sqlType({ type, enum: name }: Pick<Column, 'type' | 'enum'>, imports: Imports): string {
  if (type === 'enum') return imports.enum(name!);
  if (type === 'int' || type === 'float') return 'number';
  return type === 'string' || type === 'text' || type === 'uuid' ? 'string' : `$.SqlValue<${literal(type)}>`;
}

function tableColumns(root: Model, imports: Imports): Property[] {
  const columns = new Map(root.family.flatMap(({ columns }) => columns.map((column) => [column.column, column])));
  return [...columns].map(([name, column]) => {
    const type = orNull(sqlType(column, imports), column.nullable || column.model !== root);
    const hasDefault =
      isFilledByDatabase(column) ||
      column.default !== undefined ||
      column.defaultNow ||
      column.version ||
      column.generated;
    return { name: propertyName(name), type: hasDefault ? `$.Generated<${type}>` : type };
  });
}
