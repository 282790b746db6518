import type { BelongsToDefinition, HasDefinition, ManyToManyDefinition, ModelDefinition } from './definition.js';
import {
  type AssociationProxy,
  type Attribute,
  type BelongsTo,
  type Column,
  type ColumnProperty,
  type Field,
  type Has,
  isView,
  type ManyToMany,
  type Model,
  type Relationship,
  type Schema,
  type StoredColumn,
} from './model.js';

/** Models refer to each other in circles, so linking fills in objects that are read-only to everyone else. */
type Draft<T> = { -readonly [K in keyof T]: T[K] };
const draft = <T>(value: T): Draft<T> => value;

/** Resolves the names in a set of definitions, which the compiler has checked, to objects. */
export function linkSchema(definitions: readonly ModelDefinition[]): Schema {
  const byName = new Map(definitions.map((definition) => [definition.name, definition]));
  const models = new Map<string, Model>();
  const modelNamed = (name: string): Model => {
    let model = models.get(name);
    if (model === undefined) {
      const definition = byName.get(name)!;
      model = createModel(definition, definition.extends === undefined ? undefined : modelNamed(definition.extends));
      models.set(name, model);
    }
    return model;
  };
  for (const { name } of definitions) modelNamed(name);

  const all = [...models.values()];
  const declared = all.flatMap((model) => (model.definition.relationships ?? []).map((own) => ({ model, own })));
  for (const model of all) addValueAttributes(model);
  for (const { model, own } of declared) if (own.kind === 'belongsTo') addBelongsTo(model, own, modelNamed(own.target));
  for (const { model, own } of declared) {
    if (own.kind === 'manyToMany') addManyToMany(model, own, modelNamed(own.target), false);
    else if (own.kind !== 'belongsTo') addHas(model, own, modelNamed(own.target), false);
  }
  for (const { model, own } of declared) completeInverse(model.attributes.get(own.name) as Relationship);
  for (const model of all) for (const own of model.attributes.values()) if (own.kind === 'proxy') linkProxy(own);
  for (const model of all) if (model.root === model) layOut(model);
  return { models };
}

function createModel(definition: ModelDefinition, base: Model | undefined): Model {
  const model: Draft<Model> = {
    name: definition.name,
    definition,
    table: base?.table ?? definition.table,
    schema: base === undefined ? definition.schema : base.schema,
    readonly: base?.readonly ?? definition.readonly ?? false,
    base,
    root: base?.root as Model,
    family: [],
    discriminator: undefined,
    discriminatorValue: definition.discriminatorValue,
    attributes: new Map(),
    primaryKey: [],
    columns: [],
    columnProperties: [],
    relationships: [],
    belongsTo: [],
    uniqueKeys: [],
    fields: [],
    eagerFields: [],
    linkCount: 0,
  };
  model.root ??= model;
  for (let above: Model | undefined = model; above !== undefined; above = above.base) append(above.family, model);
  return model;
}

function append<T>(list: readonly T[], item: T): void {
  (list as T[]).push(item);
}

/** Gives an attribute to its model and to the models that inherit it. */
function register<A extends Attribute>(attribute: A): A {
  for (const model of attribute.model.family) {
    if (!('implicit' in attribute && attribute.implicit)) {
      (model.attributes as Map<string, Attribute>).set(attribute.name, attribute);
    }
    if (attribute.kind === 'column') append<Column>(model.columns, attribute);
    if (attribute.kind === 'columnProperty') append<ColumnProperty>(model.columnProperties, attribute);
    if (attribute.kind === 'belongsTo') append<BelongsTo>(model.belongsTo, attribute);
    if ('link' in attribute) append<Relationship>(model.relationships, attribute);
  }
  return attribute;
}

function columnsNamed(model: Model, names: readonly string[]): Column[] {
  return names.map((name) => model.attributes.get(name) as Column);
}

function addValueAttributes(model: Model): void {
  const { definition } = model;
  const place = ({ name }: { name: string }): { model: Model; label: string } => ({
    model,
    label: `${model.name}.${name}`,
  });
  for (const own of definition.columns) {
    const roles = { foreignKeyOf: [], referencedBy: [], positionOf: undefined, keyOf: [] };
    register({ ...own, ...place(own), kind: 'column', slot: -1, ...roles });
  }
  for (const own of definition.columnProperties ?? []) {
    register({ ...own, ...place(own), kind: 'columnProperty', slot: -1 });
  }
  for (const own of definition.hybrids ?? []) register({ ...own, ...place(own), kind: 'hybrid' });
  for (const own of definition.proxies ?? []) {
    register({ ...own, ...place(own), kind: 'proxy', path: [], leaf: undefined, reuses: false });
  }
  draft(model).primaryKey = columnsNamed(model, model.root.definition.primaryKey);
  const { discriminator } = model.root.definition;
  if (discriminator !== undefined) draft(model).discriminator = model.attributes.get(discriminator) as Column;
}

type Common = Pick<Relationship, 'name' | 'doc' | 'info' | 'model' | 'label' | 'target' | 'link' | 'implicit'>;

function common(model: Model, own: Pick<Common, 'name' | 'doc' | 'info'>, target: Model, implicit: boolean): Common {
  return {
    name: own.name,
    model,
    label: `${model.name}.${own.name}`,
    target,
    link: draft(model.root).linkCount++,
    implicit,
    ...(own.doc !== undefined && { doc: own.doc }),
    ...(own.info !== undefined && { info: own.info }),
  };
}

function addBelongsTo(model: Model, own: BelongsToDefinition, target: Model): void {
  const relationship = register<BelongsTo>({
    kind: 'belongsTo',
    ...common(model, own, target, false),
    nullable: own.nullable ?? false,
    foreignKey: columnsNamed(model, own.foreignKey),
    references: columnsNamed(target, own.references),
    onDelete: own.onDelete,
    deferrable: own.deferrable ?? false,
    deleteUnreferenced: own.deleteUnreferenced ?? false,
    inverse: undefined as never,
  });
  for (const column of relationship.foreignKey) append(column.foreignKeyOf, relationship);
  for (const column of relationship.references) append(column.referencedBy, relationship);
}

function addHas(model: Model, own: HasDefinition, target: Model, implicit: boolean): void {
  const column = (name: string): Column => target.attributes.get(name) as Column;
  const relationship = register<Has>({
    kind: own.kind,
    ...common(model, own, target, implicit),
    inverse: target.attributes.get(own.inverse) as BelongsTo,
    deleteOrphans: own.deleteOrphans ?? false,
    passiveDeletes: own.passiveDeletes ?? false,
    orderBy: own.ordered === undefined ? (own.orderBy ?? []) : [{ attribute: own.ordered.by }],
    ordered: own.ordered && { by: column(own.ordered.by), from: own.ordered.from },
    keyedBy: own.keyedBy === undefined ? undefined : column(own.keyedBy),
    where: own.where,
  });
  if (isView(relationship)) return;
  draft(relationship.inverse).inverse = relationship;
  if (relationship.ordered) draft(relationship.ordered.by).positionOf = relationship;
  if (relationship.keyedBy) append(relationship.keyedBy.keyOf, relationship);
}

function linkColumns(names: readonly string[], model: Model): StoredColumn[] {
  return model.primaryKey.map((key, index) => ({ ...key, column: names[index]!, nullable: false }));
}

function addManyToMany(model: Model, own: ManyToManyDefinition, target: Model, implicit: boolean): void {
  const { table, schema, from, to } = own.through;
  const relationship = register<ManyToMany>({
    kind: 'manyToMany',
    ...common(model, own, target, implicit),
    through: { table, schema, from: linkColumns(from, model), to: linkColumns(to, target) },
    owner: own.owner ?? false,
    inverse: (own.inverse === undefined ? undefined : target.attributes.get(own.inverse)) as ManyToMany,
    orderBy: own.orderBy ?? [],
    deleteUnreferenced: own.deleteUnreferenced ?? false,
  });
  if (relationship.inverse !== undefined) draft(relationship.inverse).inverse = relationship;
}

/** Every relationship has two sides at run time, so that deletes and cascades can always go both ways. */
function completeInverse(relationship: Relationship): void {
  if (relationship.inverse !== undefined) return;
  const { model, target, name } = relationship;
  const other = { name: `(${relationship.label})`, target: model.name, inverse: name };
  if (relationship.kind === 'belongsTo') addHas(target, { ...other, kind: 'hasMany' }, model, true);
  if (relationship.kind === 'manyToMany') {
    const { through } = model.definition.relationships!.find((own) => own.name === name) as ManyToManyDefinition;
    const reversed = { ...through, from: through.to, to: through.from };
    addManyToMany(target, { ...other, kind: 'manyToMany', through: reversed }, model, true);
  }
}

function linkProxy(proxy: AssociationProxy): void {
  if (proxy.path.length > 0) return;
  const path: Relationship[] = [];
  draft(proxy).reuses = proxy.reuse ?? false;
  for (const name of [proxy.through, proxy.attribute]) {
    const step = (path.at(-1)?.target ?? proxy.model).attributes.get(name)!;
    if (step.kind === 'proxy') {
      linkProxy(step);
      path.push(...step.path);
      draft(proxy).leaf = step.leaf;
      draft(proxy).reuses ||= step.reuses;
    } else if ('link' in step) path.push(step);
    else draft(proxy).leaf = step;
  }
  draft(proxy).path = path;
}

/** One layout serves a whole hierarchy, so a row of the base's SELECT is the cells of whichever subtype it is. */
function layOut(root: Model): void {
  const { family } = root;
  const own = [...new Set<Field>([...family.flatMap((m) => m.columns), ...family.flatMap((m) => m.columnProperties)])];
  const eagerFields = own.filter((field) => !field.deferred);
  const fields = [...eagerFields, ...own.filter((field) => field.deferred)];
  fields.forEach((field, slot) => (draft(field).slot = slot));
  const uniqueKeys = [
    root.primaryKey,
    ...family.flatMap((model) => (model.definition.unique ?? []).map((key) => columnsNamed(model, key.columns))),
  ];
  for (const model of family) Object.assign(model, { fields, eagerFields, uniqueKeys, linkCount: root.linkCount });
}
