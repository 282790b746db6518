import type { Awaitable } from '../awaitable.js';
import { type Members, type MembersSnapshot } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { pointerOf } from '../entities/parents.js';
import { type Cells, cellsOf, peekExtra, type Scope, scopeOf } from '../entities/state.js';
import { isView, type Model } from '../metadata/model.js';
import { type Bag, type KeyMap, WeakBag, WeakKeyMap } from './weak.js';

export interface EntitySnapshot {
  readonly scope: Scope;
  readonly cells: Cells;
  /** Of a detached entity that came with edits. */
  readonly stored: Cells | undefined;
  /** Of a detached entity, which has no session to find its parents in. */
  readonly parents: readonly (Entity | undefined)[] | undefined;
}

/** What a transaction or a savepoint has done, and how memory was before it. */
export class Frame {
  readonly entities: KeyMap<Entity, EntitySnapshot>;
  /** The new entities, perhaps more than once. They keep what the user gave them, so they need no snapshot. */
  readonly added: Bag<Entity>;
  readonly members: KeyMap<Members, MembersSnapshot>;
  /** The tables that were written. */
  readonly tables = new Set<string>();
  /** Raw SQL ran, which may have written to any table. */
  anyTable = false;
  /** Rows were changed without a snapshot of their entities. */
  untracked = false;
  /** Models whose entities may have been read with values that a rollback takes back. */
  readonly staleModels = new Set<Model>();
  /** The entities whose rows were deleted. */
  gone: Entity[] = [];
  afterCommit: (() => Awaitable<unknown>)[] = [];

  constructor(weak: boolean) {
    this.entities = weak ? new WeakKeyMap() : new Map();
    this.added = weak ? new WeakBag() : [];
    this.members = weak ? new WeakKeyMap() : new Map();
  }

  get written(): boolean {
    return this.anyTable || this.tables.size > 0;
  }

  /** Takes over a later frame. Where both have a snapshot, the earlier one counts. */
  absorb(later: Frame): void {
    for (const [entity, snapshot] of later.entities)
      if (!this.entities.has(entity)) this.entities.set(entity, snapshot);
    for (const [members, snapshot] of later.members)
      if (!this.members.has(members)) this.members.set(members, snapshot);
    for (const entity of later.added) this.added.push(entity);
    for (const table of later.tables) this.tables.add(table);
    for (const model of later.staleModels) this.staleModels.add(model);
    this.anyTable ||= later.anyTable;
    this.untracked ||= later.untracked;
    for (const entity of later.gone) this.gone.push(entity);
    for (const callback of later.afterCommit) this.afterCommit.push(callback);
  }
}

/** Takes a snapshot of each entity and collection before its first change, once for each open savepoint. */
export class Journal {
  readonly #weak: boolean;
  readonly #frames: Frame[] = [];
  current: Frame;

  constructor(weak: boolean) {
    this.#weak = weak;
    this.current = this.push();
  }

  push(): Frame {
    this.current = new Frame(this.#weak);
    this.#frames.push(this.current);
    return this.current;
  }

  /** Makes the innermost frame part of the one around it. */
  merge(): void {
    const inner = this.#frames.pop()!;
    this.current = this.#frames.at(-1)!;
    this.current.absorb(inner);
  }

  /** Gives the innermost frame, and starts it afresh. */
  take(): Frame {
    const frame = this.#frames.pop()!;
    this.push();
    return frame;
  }

  /** Gives the outermost frame for good. */
  shift(): Frame {
    return this.#frames.shift()!;
  }

  /** Moves everything into the outermost frame, and gives that. Every level starts afresh. */
  takeAll(): Frame {
    const [outermost, ...inner] = this.#frames.splice(0) as [Frame, ...Frame[]];
    this.push();
    for (const frame of inner) {
      outermost.absorb(frame);
      this.push();
    }
    return outermost;
  }

  get written(): boolean {
    return this.#frames.some((frame) => frame.written);
  }

  saveEntity(entity: Entity, copy?: Cells): void {
    const { entities, added } = this.current;
    const scope = scopeOf(entity);
    if (scope.state === 'transient') return void added.push(entity);
    if (entities.has(entity)) return;
    const detached = scope.state === 'detached';
    entities.set(entity, {
      scope,
      cells: copy ?? cellsOf(entity).slice(),
      stored: detached ? peekExtra(entity)?.stored?.slice() : undefined,
      parents: detached ? scope.model.belongsTo.map((link) => pointerOf(entity, link)) : undefined,
    });
  }

  saveMembers(members: Members): void {
    if (!this.current.members.has(members)) this.current.members.set(members, members.snapshot());
  }

  /** A collection is about to take what the database says, which may include what a rollback takes back. */
  noteFill(members: Members): void {
    const { relationship } = members;
    const table = relationship.kind === 'manyToMany' ? relationship.through.table : relationship.target.table;
    const affects = (frame: Frame): boolean =>
      frame.anyTable || frame.tables.has(table) || (frame.written && (frame.untracked || isView(relationship)));
    if (this.#frames.some(affects)) this.saveMembers(members);
  }

  /** Entities of a model are being read, which may be with values that a rollback takes back. */
  noteRead(model: Model): void {
    // A weak session may have let go of an entity together with its snapshot.
    const derived = this.#weak || model.fields.some((field) => field.kind === 'columnProperty');
    if (this.#frames.some((frame) => frame.untracked || (derived && frame.written))) {
      this.current.staleModels.add(model.root);
    }
  }
}
