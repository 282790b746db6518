import { ConfigurationError, ValidationError } from '../errors.js';
import { FORMAT, type ModelDefinition } from '../metadata/definition.js';
import { linkSchema } from '../metadata/link.js';
import type { Model, Schema } from '../metadata/model.js';
import { describeValue } from '../values/convert.js';
import type { UnboundAccessor } from './accessors.js';
import type { Entity } from './entity.js';

export type AnyClass = abstract new (...args: never) => object;
type EntityConstructor = new (init?: object) => Entity;

interface Declaration {
  readonly definition: ModelDefinition;
  readonly accessors: Record<string, UnboundAccessor>;
}

/** The models of one output folder. They are linked at first use, so the order of imports does not matter. */
export interface SchemaDeclaration {
  link(): Schema;
}

const declarations = new WeakMap<object, Declaration>();
const modelsByClass = new WeakMap<object, Model>();
const classesByModel = new WeakMap<Model, EntityConstructor>();
const unlinked = new Set<SchemaDeclaration>();

export function register(Class: AnyClass, declaration: Declaration): void {
  declarations.set(Class, declaration);
}

/** The nearest class, from `Class` upwards, that generated code declared. */
function generatedClassOf(Class: unknown): object | undefined {
  for (let at = Class; typeof at === 'function'; at = Object.getPrototypeOf(at)) if (declarations.has(at)) return at;
  return undefined;
}

/** For generated code: gathers the classes of one output folder. */
export function defineSchema(options: { format: number; models: () => readonly AnyClass[] }): SchemaDeclaration {
  if (options.format !== FORMAT) {
    throw new ConfigurationError(
      `The generated code has format ${options.format}, and the installed runtime reads format ${FORMAT}: ` +
        'run modelwright generate.',
    );
  }
  let schema: Schema | undefined;
  const declaration = {
    link(): Schema {
      schema ??= linkClasses(options.models());
      unlinked.delete(declaration);
      return schema;
    },
  };
  unlinked.add(declaration);
  return declaration;
}

function linkClasses(classes: readonly AnyClass[]): Schema {
  const entries = classes.map((Class) => {
    const generated = generatedClassOf(Class);
    if (generated !== undefined) return { Class, generated, ...declarations.get(generated)! };
    throw new ConfigurationError(`${Class?.name ?? 'A model’s class'} does not extend its generated base class.`);
  });
  const schema = linkSchema(entries.map(({ definition }) => definition));
  for (const { Class, generated, definition, accessors } of entries) {
    const model = schema.models.get(definition.name)!;
    modelsByClass.set(generated, model);
    classesByModel.set(model, Class as unknown as EntityConstructor);
    for (const [name, accessor] of Object.entries(accessors)) accessor.bind(model.attributes.get(name) as never);
  }
  return schema;
}

/** The model of a generated class, or of a subclass of one. */
export function modelOfClass(Class: unknown): Model {
  const known = modelsByClass.get(Class as object);
  if (known !== undefined) return known;
  const generated = generatedClassOf(Class);
  if (generated === undefined) throw new ValidationError(`Expected a model's class, not ${describeValue(Class)}.`);
  for (const declaration of unlinked) if (!modelsByClass.has(generated)) declaration.link();
  const model = modelsByClass.get(generated);
  if (model === undefined) {
    const { name } = declarations.get(generated)!.definition;
    throw new ConfigurationError(`${name} was used before its schema was loaded. Import it from the generated index.`);
  }
  modelsByClass.set(Class as object, model);
  return model;
}

/** The class that a model's entities have: the user's own, where the schema names one. */
export function classOf(model: Model): EntityConstructor {
  return classesByModel.get(model)!;
}

const accessorsByModel = new WeakMap<Model, ReadonlyMap<string, UnboundAccessor>>();

/** The accessors of a model's attributes by name, inherited ones included. Hybrids have none. */
export function accessorsOf(model: Model): ReadonlyMap<string, UnboundAccessor> {
  let accessors = accessorsByModel.get(model);
  if (accessors === undefined) {
    const own = Object.entries(declarations.get(generatedClassOf(classOf(model))!)!.accessors);
    accessors = new Map([...(model.base === undefined ? [] : accessorsOf(model.base)), ...own]);
    accessorsByModel.set(model, accessors);
  }
  return accessors;
}
