import type { Awaitable } from '../awaitable.js';
import { isView, type Members, type MembersSnapshot } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { pointerOf } from '../entities/parents.js';
import { type Cells, cellsOf, peekExtra, type Scope, scopeOf } from '../entities/state.js';
import type { Column, Model } from '../metadata/model.js';
import { type KeyMap, WeakKeyMap } from './weak.js';

export interface EntitySnapshot {
  readonly scope: Scope;
  /** Absent for a new entity, which keeps what the user gave it. */
  readonly cells: Cells | undefined;
  /** Of a detached entity that came with edits. */
  readonly stored: Cells | undefined;
  /** Of a detached entity, which has no session to find its parents in. */
  readonly parents: readonly (Entity | undefined)[] | undefined;
  /** The columns of a new entity that a flush filled in. */
  filled: readonly Column[] | undefined;
}

/** What a transaction or a savepoint has done, and how memory was before it. */
export class Frame {
  readonly entities: KeyMap<Entity, EntitySnapshot>;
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
    this.members = weak ? new WeakKeyMap() : new Map();
  }

  get written(): boolean {
    return this.anyTable || this.tables.size > 0;
  }

  /** Takes over a later frame. Where both have a snapshot, the earlier one counts. */
  absorb(later: Frame): void {
    for (const [entity, snapshot] of later.entities) {
      const earlier = this.entities.get(entity);
      if (earlier === undefined) this.entities.set(entity, snapshot);
      else earlier.filled ??= snapshot.filled;
    }
    for (const [members, snapshot] of later.members)
      if (!this.members.has(members)) this.members.set(members, snapshot);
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
    if (this.current.entities.has(entity)) return;
    const scope = scopeOf(entity);
    const cells = scope.stored || scope.state === 'deleted' ? (copy ?? cellsOf(entity).slice()) : undefined;
    const stored = scope.state === 'detached' ? peekExtra(entity)?.stored?.slice() : undefined;
    const parents =
      scope.state === 'detached' ? scope.model.belongsTo.map((link) => pointerOf(entity, link)) : undefined;
    this.current.entities.set(entity, { scope, cells, stored, parents, filled: undefined });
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
