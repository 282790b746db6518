import type { Members } from '../collections/members.js';
import type { Column, Field, Model } from '../metadata/model.js';
import type { Unit } from '../session/unit.js';
import { sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { Entity } from './entity.js';

/** Where an entity stands towards a session. */
export type EntityState = 'transient' | 'pending' | 'persistent' | 'deleted' | 'detached';

/** An entity's values by slot. `undefined` is a value that is not loaded, or not known before the flush. */
export type Cells = (Cell | undefined)[];

/** What all entities of one model in one state in one session share, so that each needs only a pointer. */
export interface Scope {
  readonly model: Model;
  state: EntityState;
  unit: Unit | undefined;
  /** Whether they have a row, as far as the session has flushed. */
  readonly stored: boolean;
}

/** An object that the user holds and may change in place, with the cell that it stood for when last compared. */
export interface Handed {
  readonly value: unknown;
  cell: Cell;
}

/** All that an entity needs beyond its cells. A row that is only loaded and read has none. */
export class Extra {
  /** By `link`: the target of a `belongsTo`, or the members of any other relationship. */
  links: (Entity | Members | undefined)[] | undefined = undefined;
  /** The cells that the database holds, from the first edit until the flush. */
  stored: Cells | undefined = undefined;
  /** By slot. */
  handed: (Handed | undefined)[] | undefined = undefined;
  /** It was constructed here, so a collection that has not been used is known to be empty. */
  born = false;
  /** The columns of a constructed entity that hold a default, and not a value from the user. */
  defaulted: readonly Column[] | undefined = undefined;
  /** It stands for whichever row has its value in this unique column. The flush finds or inserts that row. */
  reusing: Column | undefined = undefined;
  /** The columns of a new entity that a flush filled in, and that a rollback therefore clears. */
  filled: readonly Column[] | undefined = undefined;
  /** The `id` of the unit that let go of it, until it joins another. */
  lastUnit = 0;
  /** A proxy removed it while it was detached. It is deleted when it joins a session. */
  doomed = false;
  /** Entities that would have equal records have one between them, until one of them needs its own. */
  shared = false;
}

export const CELLS = Symbol('cells');
export const SCOPE = Symbol('scope');
export const EXTRA = Symbol('extra');

/** The three fields that every entity has. They are not part of its public type. */
export interface Internals {
  [CELLS]: Cells;
  [SCOPE]: Scope;
  [EXTRA]: Extra | undefined;
}

export const internals = (entity: Entity): Internals => entity as unknown as Internals;
export const cellsOf = (entity: Entity): Cells => (entity as unknown as Internals)[CELLS];
export const scopeOf = (entity: Entity): Scope => (entity as unknown as Internals)[SCOPE];
export const peekExtra = (entity: Entity): Extra | undefined => (entity as unknown as Internals)[EXTRA];
export const modelOf = (entity: Entity): Model => scopeOf(entity).model;
export const unitOf = (entity: Entity): Unit | undefined => scopeOf(entity).unit;
export const isStored = (entity: Entity): boolean => scopeOf(entity).stored;
export const isDeleted = (entity: Entity): boolean => scopeOf(entity).state === 'deleted';

/** An entity's own record, to write to. */
export function extraOf(entity: Entity): Extra {
  const present = peekExtra(entity);
  if (present !== undefined && !present.shared) return present;
  const extra = new Extra();
  if (present !== undefined) {
    extra.links = present.links?.slice();
    extra.born = present.born;
    extra.filled = present.filled;
  }
  return (internals(entity)[EXTRA] = extra);
}

const bornRecords = new WeakMap<readonly Column[], Extra>();

/** The record of a constructed entity that has nothing in it yet. */
export const BORN: Extra = Object.assign(new Extra(), { born: true, shared: true });

export function setFilled(entity: Entity, filled: readonly Column[]): void {
  if (peekExtra(entity) !== BORN) extraOf(entity).filled = filled;
  else {
    let record = bornRecords.get(filled);
    if (record === undefined) bornRecords.set(filled, (record = Object.assign(new Extra(), BORN, { filled })));
    internals(entity)[EXTRA] = record;
  }
}

/** Makes `parent` the target of one link of each child, without a record for each. */
export function pointAll(children: readonly Entity[], link: number, parent: Entity): void {
  let shared: Extra | undefined;
  for (const child of children) {
    const present = peekExtra(child);
    if (present !== undefined) {
      if (present.links?.[link] !== parent) linksOf(child)[link] = parent;
    } else if (shared !== undefined) internals(child)[EXTRA] = shared;
    else {
      linksOf(child)[link] = parent;
      shared = extraOf(child);
      shared.shared = true;
    }
  }
}

export function setScope(entity: Entity, scope: Scope): void {
  internals(entity)[SCOPE] = scope;
}

export function isEntity(value: unknown): value is Entity {
  return typeof value === 'object' && value !== null && SCOPE in value;
}

export function linksOf(entity: Entity): (Entity | Members | undefined)[] {
  return (extraOf(entity).links ??= new Array<undefined>(modelOf(entity).linkCount));
}

/** An entity's cells without its unflushed edits. */
export function storedCells(entity: Entity): Cells {
  return peekExtra(entity)?.stored ?? cellsOf(entity);
}

/** A cell without the unflushed edit that it may have. */
export function storedCell(entity: Entity, field: Field): Cell {
  return storedCells(entity)[field.slot] as Cell;
}

/** Whether a stored entity has an unflushed edit in a field. */
export function isEdited(entity: Entity, field: Field): boolean {
  const stored = peekExtra(entity)?.stored;
  return stored !== undefined && !sameCell(stored[field.slot], cellsOf(entity)[field.slot]);
}

interface FreeScopes {
  readonly transient: Scope;
  readonly detached: Scope;
  readonly gone: Scope;
}

const freeScopesByModel = new WeakMap<Model, FreeScopes>();

/** The scopes of a model's entities outside any session. */
export function freeScopes(model: Model): FreeScopes {
  let scopes = freeScopesByModel.get(model);
  if (scopes === undefined) {
    scopes = {
      transient: { model, state: 'transient', unit: undefined, stored: false },
      detached: { model, state: 'detached', unit: undefined, stored: true },
      gone: { model, state: 'deleted', unit: undefined, stored: false },
    };
    freeScopesByModel.set(model, scopes);
  }
  return scopes;
}

/** Names an entity in a message: `Invoice 7`, or `a new Invoice`. */
export function describeEntity(entity: Entity): string {
  const model = modelOf(entity);
  const key = model.primaryKey.map((column) => storedCells(entity)[column.slot]);
  if (key.includes(undefined) || key.includes(null)) return `a new ${model.name}`;
  const parts = key.map((cell) => (typeof cell === 'string' ? JSON.stringify(cell) : String(cell)));
  return `${model.name} ${parts.length === 1 ? parts[0] : `(${parts.join(', ')})`}`;
}
