import { adoptWaiting } from '../collections/membership.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Entity } from '../entities/entity.js';
import { classOf } from '../entities/registry.js';
import { CELLS, type Cells, EXTRA, freeScopes, type Internals, SCOPE, type Scope } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { type BelongsTo, isKindOf, type Model, versionOf } from '../metadata/model.js';
import { describeValue } from '../values/convert.js';
import { keyAt } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { enterLoadedList, takeStored } from './refreshing.js';
import type { Unit } from './unit.js';

type Create = new (cells: Cells, scope: Scope) => Entity;

/** How the rows of one table become entities on one database. */
interface Recipe {
  readonly slots: readonly number[];
  readonly decoders: readonly ((value: unknown) => Cell)[];
  /** By discriminator value, or under `undefined` for a model without subtypes. */
  readonly kinds: ReadonlyMap<unknown, { readonly model: Model; readonly Create: Create }>;
  readonly versioned: boolean;
  /** The relationships whose other side the schema declares. */
  readonly parentLinks: readonly BelongsTo[];
}

/** A constructor that makes instances of a model's class without running that class's own constructor. */
function creatorOf(model: Model): Create {
  function Hydrated(this: Internals, cells: Cells, scope: Scope): void {
    this[CELLS] = cells;
    this[SCOPE] = scope;
    this[EXTRA] = undefined;
  }
  Hydrated.prototype = classOf(model).prototype as object;
  const Create = Hydrated as unknown as Create;
  // As for constructed entities, one instance keeps the layout, and the code that is optimised for it, alive.
  return Object.assign(Create, { specimen: new Create([], freeScopes(model).detached) });
}

const recipes = new WeakMap<Dialect, WeakMap<Model, Recipe>>();

function recipeOf(dialect: Dialect, root: Model): Recipe {
  let byModel = recipes.get(dialect);
  if (byModel === undefined) recipes.set(dialect, (byModel = new WeakMap()));
  let recipe = byModel.get(root);
  if (recipe === undefined) {
    const decoded = root.eagerFields.flatMap((field) => {
      const decode = dialect.decoder(field, field.label);
      return decode === undefined ? [] : [{ slot: field.slot, decode }];
    });
    recipe = {
      slots: decoded.map(({ slot }) => slot),
      decoders: decoded.map(({ decode }) => decode),
      kinds: new Map(
        root.family.map((model) => [
          root.discriminator && model.discriminatorValue,
          { model, Create: creatorOf(model) },
        ]),
      ),
      versioned: versionOf(root) !== undefined,
      parentLinks: [...new Set(root.family.flatMap((model) => model.belongsTo))].filter(
        ({ inverse }) => !inverse.implicit,
      ),
    };
    byModel.set(root, recipe);
  }
  return recipe;
}

/** Turns rows into entities. A row's values, decoded in place, are its entity's cells. */
export function hydrate(unit: Unit, model: Model, rows: unknown[][], created?: Entity[], locked = false): Entity[] {
  const { root, primaryKey, discriminator, eagerFields } = model;
  const { slots, decoders, kinds, versioned, parentLinks } = recipeOf(unit.host.dialect, root);
  const table = unit.identity.table(root);
  const indexed = !unit.lookups.isEmpty;
  const awaited = !unit.absent.isEmpty;
  // A row that someone else has added may belong in a list that is loaded already.
  const listed = unit.withLists.size === 0 ? [] : parentLinks.filter(({ target }) => unit.withLists.has(target.root));
  const entities = new Array<Entity>(rows.length);
  let kind = discriminator === undefined ? kinds.get(undefined) : undefined;
  let scope = kind && unit.scopes(kind.model).persistent;
  if (unit.host.inTransaction) unit.journal.noteRead(root);

  for (let index = 0; index < rows.length; index++) {
    const cells = rows[index] as Cells;
    for (let at = 0; at < slots.length; at++) {
      const value = cells[slots[at]!];
      if (value !== null) cells[slots[at]!] = decoders[at]!(value);
    }
    const key = keyAt(cells, primaryKey)!;
    let entity = table.get(key);
    if (entity !== undefined) {
      // A version stands for the values that the program has seen, so it must not move without the program asking.
      takeStored(unit, entity, eagerFields, cells, versioned && !locked);
    } else {
      if (key === null) throw new ValidationError(`A row of ${root.name} has NULL in its primary key.`);
      if (discriminator !== undefined) {
        kind = kinds.get(cells[discriminator.slot]);
        if (kind === undefined) {
          const value = describeValue(cells[discriminator.slot]);
          throw new ValidationError(`A row has ${value} in ${discriminator.label}, and no model has that value.`);
        }
        scope = unit.scopes(kind.model).persistent;
      }
      // A driver's array has room to grow, which would take more memory than the entity does.
      entity = new kind!.Create(cells.slice(), scope!);
      table.set(key, entity);
      if (indexed) unit.lookups.add(entity);
      created?.push(entity);
      if (awaited) atomically(adoptWaiting.bind(undefined, entity));
      for (const relationship of listed)
        if (isKindOf(kind!.model, relationship.model)) enterLoadedList(unit, entity, relationship);
    }
    entities[index] = entity;
  }
  return entities;
}
