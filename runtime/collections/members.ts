import type { Entity } from '../entities/entity.js';
import { cellsOf, isStored, linksOf, peekExtra, scopeOf } from '../entities/state.js';
import { type Has, isView, type ManyToMany } from '../metadata/model.js';
import type { Key } from '../values/keys.js';

/** Past this many removals, one pass over the list is cheaper than a search for each. */
const SEARCHED_REMOVALS = 16;

/** What a rollback puts back. */
export interface MembersSnapshot {
  readonly items: Entity[];
  readonly loaded: boolean;
  readonly edits: Edits | undefined;
}

/** The difference between a collection and its stored rows. */
export interface Edits {
  /** Kept only where the owner is stored. All members of a new owner are additions. */
  added: Set<Entity> | undefined;
  removed: Set<Entity> | undefined;
  /** The stored order of an ordered list that is loaded. */
  before: readonly Entity[] | undefined;
  /** A `hasOne` that is not loaded was assigned, so whatever is stored there has to go. */
  assigned: boolean;
}

/**
 * The state of one `hasOne`, `hasMany` or `manyToMany` of one entity. If it is not loaded, it holds only the members
 * that happen to be known. It does not look after the other side; `membership.ts` does.
 */
export class Members {
  readonly owner: Entity;
  readonly relationship: Has | ManyToMany;
  loaded: boolean;
  edits: Edits | undefined = undefined;
  /** How many leading members are known to have the right position. */
  numbered = 0;
  /** Positions were read anew from the database, and the order has yet to follow them. */
  unsorted = false;
  /** The members of a keyed collection by key, once asked for. */
  byKey: Map<Key, Entity> | undefined = undefined;
  /** The object that the user sees. */
  view: object | undefined = undefined;
  #list: Entity[] = [];
  #set: Set<Entity> | undefined = undefined;
  /** Removed members that are still in the array, so that many removals cost one pass. */
  #gone: Entity[] | undefined = undefined;

  constructor(owner: Entity, relationship: Has | ManyToMany, loaded: boolean) {
    this.owner = owner;
    this.relationship = relationship;
    this.loaded = loaded;
  }

  get items(): readonly Entity[] {
    if (this.#gone !== undefined) this.#compact(this.#gone);
    if (this.unsorted) this.#sortByPosition();
    return this.#list;
  }

  get added(): ReadonlySet<Entity> | undefined {
    return this.edits?.added;
  }

  get removed(): ReadonlySet<Entity> | undefined {
    return this.edits?.removed;
  }

  has(item: Entity): boolean {
    if (this.#set === undefined && this.#list.length <= 8) return this.#list.includes(item);
    return (this.#set ??= new Set(this.#list)).has(item);
  }

  /** Adds an entity that is not a member, by default at the end. */
  add(item: Entity, index?: number): void {
    if (this.#gone !== undefined) this.#compact(this.#gone);
    const list = this.#list;
    if (index === undefined || index >= list.length) list.push(item);
    else {
      list.splice(index, 0, item);
      this.numbered = Math.min(this.numbered, index);
    }
    this.#set?.add(item);
  }

  delete(item: Entity): boolean {
    if (!this.has(item)) return false;
    if (this.#set === undefined) this.#compact([item]);
    else {
      this.#set.delete(item);
      (this.#gone ??= []).push(item);
    }
    return true;
  }

  /** Puts the same members into another order. */
  rearrange(change: (list: Entity[]) => void, from = 0): void {
    change(this.items as Entity[]);
    this.numbered = Math.min(this.numbered, from);
  }

  /** Takes `items` as its own array. */
  reset(items: Entity[], loaded: boolean): void {
    this.#list = items;
    this.#set = this.#gone = this.byKey = undefined;
    this.loaded = loaded;
    this.numbered = 0;
    this.unsorted = false;
  }

  /** Notes that it is about to change, so that the flush sees it and a rollback can undo it. */
  edit(): Edits {
    if (this.edits !== undefined) return this.edits;
    if (this.unsorted) this.#sortByPosition();
    const { unit, stored } = scopeOf(this.owner);
    if (stored) unit?.journal.saveMembers(this);
    unit?.collections.add(this);
    const ordered = this.relationship.kind === 'hasMany' && this.relationship.ordered !== undefined;
    const before = ordered && stored && this.loaded ? this.items.slice() : undefined;
    return (this.edits = { added: undefined, removed: undefined, before, assigned: false });
  }

  snapshot(): MembersSnapshot {
    const { edits } = this;
    const copy = edits && { ...edits, added: new Set(edits.added), removed: new Set(edits.removed) };
    return { items: this.items.slice(), loaded: this.loaded, edits: copy };
  }

  #compact(gone: readonly Entity[]): void {
    this.#gone = undefined;
    if (gone.length > SEARCHED_REMOVALS) {
      this.#list = this.#list.filter((item) => this.#set!.has(item));
      this.numbered = 0;
      return;
    }
    for (const item of gone) {
      const index = this.#list.at(-1) === item ? this.#list.length - 1 : this.#list.indexOf(item);
      this.#list.splice(index, 1);
      this.numbered = Math.min(this.numbered, index);
    }
  }

  #sortByPosition(): void {
    this.unsorted = false;
    this.numbered = 0;
    const { slot } = (this.relationship as Has).ordered!.by;
    this.#list.sort((a, b) => Number(cellsOf(a)[slot]) - Number(cellsOf(b)[slot]));
  }
}

export function peekMembers(owner: Entity, relationship: Has | ManyToMany): Members | undefined {
  return peekExtra(owner)?.links?.[relationship.link] as Members | undefined;
}

/** Whether a collection that has not been used is known to be empty. */
export function startsEmpty(owner: Entity, relationship: Has | ManyToMany): boolean {
  if (!isStored(owner)) return peekExtra(owner)?.born === true;
  return peekExtra(owner)?.born === true && !relationship.implicit && !isView(relationship);
}

export function membersOf(owner: Entity, relationship: Has | ManyToMany): Members {
  return (linksOf(owner)[relationship.link] ??= new Members(
    owner,
    relationship,
    startsEmpty(owner, relationship),
  )) as Members;
}

/** The collections of an entity that exist so far. */
export function allMembers(owner: Entity): Members[] {
  return peekExtra(owner)?.links?.filter((link) => link instanceof Members) ?? [];
}
