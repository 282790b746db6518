import { type Members, peekMembers } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { cellsOf, isDeleted, modelOf } from '../entities/state.js';
import { dependenciesOf, type Read, readsOf } from '../expression/dependencies.js';
import { groupBy } from '../grouping.js';
import {
  type ColumnProperty,
  type Field,
  type Has,
  isKindOf,
  isView,
  type Model,
  type Relationship,
} from '../metadata/model.js';
import { reloadMembers, rereadFields } from '../session/rereading.js';
import type { Unit } from '../session/unit.js';
import { keyAt } from '../values/keys.js';
import type { ChangeSet, RowChange } from './changes.js';

/** Something that the database works out for an entity from other rows, and that a write can outdate. */
interface Derived {
  readonly attribute: ColumnProperty | Has;
  readonly reads: readonly Read[];
  /** It has raw SQL in it, which may read any table. */
  readonly opaque: boolean;
}

const isRaw = (field: Field | undefined): boolean => field?.kind === 'columnProperty' && field.sql !== undefined;

function viewReads(view: Has): Read[] {
  const own = view.where === undefined ? [] : readsOf(view.target, view.where);
  for (const { attribute } of view.orderBy) {
    const term = view.target.attributes.get(attribute)!;
    own.push(
      ...(term.kind === 'hybrid' ? readsOf(view.target, term.expression) : [{ path: [], field: term as Field }]),
    );
  }
  const inside = own.flatMap(({ path, field }) =>
    field?.kind !== 'columnProperty'
      ? []
      : dependenciesOf(field).map((read) => ({ ...read, path: [...path, ...read.path] })),
  );
  return [{ path: [view] }, ...[...own, ...inside].map((read) => ({ ...read, path: [view, ...read.path] }))];
}

const derivedByRoot = new WeakMap<Model, readonly Derived[]>();

function derivedOf(root: Model): readonly Derived[] {
  let derived = derivedByRoot.get(root);
  if (derived === undefined) {
    const properties = root.fields.filter((field) => field.kind === 'columnProperty');
    const relationships = new Set(root.family.flatMap((model) => model.relationships));
    const views = [...relationships].filter(
      (r): r is Has => (r.kind === 'hasMany' || r.kind === 'hasOne') && isView(r),
    );
    derived = [...properties, ...views].map((attribute) => {
      const reads = attribute.kind === 'columnProperty' ? dependenciesOf(attribute) : viewReads(attribute);
      const opaque =
        (attribute.kind === 'columnProperty' && isRaw(attribute)) || reads.some(({ field }) => isRaw(field));
      return { attribute, reads, opaque };
    });
    derivedByRoot.set(root, derived);
  }
  return derived;
}

/** The entities of the session that a write has outdated, or `all` where memory cannot trace which they are. */
type Affected = Iterable<Entity> | 'all';

/** Traces the rows that a flush wrote back to the entities whose derived values read them. */
class Tracer {
  readonly #unit: Unit;
  readonly #changes: ChangeSet;
  #byRoot: Map<Model, RowChange[]> | undefined;

  constructor(unit: Unit, changes: ChangeSet) {
    this.#unit = unit;
    this.#changes = changes;
  }

  #rowsOf({ root }: Model): readonly RowChange[] {
    this.#byRoot ??= groupBy(this.#changes.rows, (change) => change.model.root);
    return this.#byRoot.get(root) ?? [];
  }

  #writing(model: Model, fields: readonly Field[]): RowChange[] {
    const writes = ({ columns }: RowChange): boolean => columns.some((column) => fields.includes(column));
    return this.#rowsOf(model).filter((change) => change.kind === 'update' && writes(change));
  }

  affectedBy({ path, field }: Read, root: Model): Affected {
    const last = path.at(-1);
    if (field !== undefined) return this.#ownersOf(path, this.#writing(last?.target ?? root, [field]));
    const before = path.slice(0, -1);
    const leaving = this.#rowsOf(last!.target).filter(({ kind }) => kind === 'delete');
    if (last!.kind === 'belongsTo') {
      return leaving.length > 0 ? 'all' : this.#ownersOf(before, this.#writing(last!.model, last!.foreignKey));
    }
    if (last!.kind !== 'manyToMany') {
      const arriving = this.#rowsOf(last!.target).filter(({ kind }) => kind === 'insert');
      return this.#ownersOf(path, [...leaving, ...arriving, ...this.#writing(last!.target, last!.inverse.foreignKey)]);
    }
    const links = this.#changes.links.find(
      ({ relationship }) => relationship === last || relationship === last!.inverse,
    );
    if (leaving.length > 0) return 'all';
    const owners = [...(links?.added ?? []), ...(links?.removed ?? [])].map((pair) => pair[last!.owner ? 0 : 1]);
    return this.#ownersOf(before, owners.map(asRow));
  }

  /** Walks a path backwards. Only a child knows its parents, before and after; nothing else can be walked back. */
  #ownersOf(path: readonly Relationship[], rows: readonly Traced[]): Affected {
    let reached = rows;
    for (let index = path.length - 1; index >= 0 && reached.length > 0; index--) {
      const step = path[index]!;
      if (step.kind === 'belongsTo' || step.kind === 'manyToMany') return 'all';
      const { target, foreignKey, references } = step.inverse;
      const parents = new Set<Entity>();
      for (const cells of reached.flatMap(({ before, after }) => [before, after])) {
        const key = cells && keyAt(cells, foreignKey);
        if (key === undefined || key === null) continue;
        const parent = this.#unit.lookups.find(target, references, key);
        if (parent !== undefined) parents.add(parent);
        else if (index > 0) return 'all';
      }
      reached = [...parents].map(asRow);
    }
    return reached.map(({ entity }) => entity);
  }
}

type Traced = Pick<RowChange, 'entity' | 'before' | 'after'>;

const asRow = (entity: Entity): Traced => ({ entity, before: undefined, after: cellsOf(entity) });

/** Gathers what has to be read again, so that it takes one statement for each model and each view. */
class Rereads {
  readonly #fields = new Map<Model, { entities: Set<Entity>; fields: Set<Field> }>();
  readonly #views = new Set<Members>();

  addField(entity: Entity, field: Field): void {
    const { root } = modelOf(entity);
    const entry = this.#fields.get(root) ?? { entities: new Set(), fields: new Set() };
    this.#fields.set(root, entry);
    entry.entities.add(entity);
    entry.fields.add(field);
  }

  add(attribute: Derived['attribute'], entities: Iterable<Entity>): void {
    for (const entity of entities) {
      if (isDeleted(entity) || !isKindOf(modelOf(entity), attribute.model)) continue;
      if (attribute.kind !== 'columnProperty') {
        const members = peekMembers(entity, attribute);
        if (members?.loaded) this.#views.add(members);
      } else if (cellsOf(entity)[attribute.slot] !== undefined) this.addField(entity, attribute);
    }
  }

  async run(unit: Unit): Promise<void> {
    for (const [root, { entities, fields }] of this.#fields) await rereadFields(unit, root, [...entities], [...fields]);
    await reloadMembers(unit, [...this.#views]);
  }
}

/** The server defaults and column properties that the rows just written do not have yet. */
function unknownFields(rows: readonly RowChange[]): [Entity, Field][] {
  const unknown: [Entity, Field][] = [];
  const check = (entity: Entity, fields: readonly Field[]): void => {
    for (const field of fields)
      if (cellsOf(entity)[field.slot] === undefined && !field.deferred) unknown.push([entity, field]);
  };
  for (const change of rows) {
    if (change.kind === 'delete') continue;
    check(change.entity, change.unknown);
    check(change.entity, change.model.columnProperties);
  }
  return unknown;
}

/** Reads what only the database knows after a flush: server defaults, column properties and filtered lists. */
export async function rereadDerived(unit: Unit, changes: ChangeSet): Promise<void> {
  const rereads = new Rereads();
  for (const [entity, field] of unknownFields(changes.rows)) rereads.addField(entity, field);
  const tracer = new Tracer(unit, changes);
  for (const root of unit.identity.models()) {
    for (const { attribute, reads, opaque } of derivedOf(root)) {
      const affected = opaque ? ['all' as const] : reads.map((read) => tracer.affectedBy(read, root));
      if (affected.includes('all')) rereads.add(attribute, unit.identity.table(root).values());
      else for (const entities of affected) rereads.add(attribute, entities as Iterable<Entity>);
    }
  }
  await rereads.run(unit);
}

/** The same after a write whose rows are not known: all that reads one of those tables is read again. */
export async function rereadDependents(unit: Unit, tables: ReadonlySet<Model>): Promise<void> {
  const rereads = new Rereads();
  for (const root of unit.identity.models()) {
    for (const { attribute, reads, opaque } of derivedOf(root)) {
      const outdated = opaque || reads.some(({ path }) => path.some((step) => tables.has(step.target.root)));
      if (outdated) rereads.add(attribute, unit.identity.table(root).values());
    }
  }
  await rereads.run(unit);
}
