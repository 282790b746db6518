import type { Members } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { absorbHanded } from '../entities/handed.js';
import { isStored, peekExtra, type Scope } from '../entities/state.js';
import type { EventHub } from '../events/hub.js';
import { UnreferencedCandidates } from '../flush/unreferenced.js';
import type { BelongsTo, Model } from '../metadata/model.js';
import { AbsentParents } from './absent-parents.js';
import type { Host } from './host.js';
import { IdentityMap } from './identity-map.js';
import { Journal } from './journal.js';
import { Lookups } from './lookups.js';
import type { Session } from './session.js';

export interface Scopes {
  readonly pending: Scope;
  readonly persistent: Scope;
  /** Deleted, with its row still there. */
  readonly deleted: Scope;
  /** Deleted by a flush that is not committed. */
  readonly gone: Scope;
}

let units = 0;

/** What one session holds in memory: its entities, and what the next flush has to write. */
export class Unit {
  readonly id = ++units;
  readonly session: Session;
  readonly host: Host;
  readonly events: EventHub;
  readonly weak: boolean;
  readonly identity: IdentityMap;
  readonly lookups: Lookups = new Lookups(this);
  readonly journal: Journal;

  pending = new Set<Entity>();
  /** Stored entities that have been touched. Their edits may cancel out. */
  dirty = new Set<Entity>();
  deleted = new Set<Entity>();
  /** The collections that have edits. */
  collections = new Set<Members>();
  /** Deleted entities whose children have not been dealt with. */
  uncascaded: Entity[] = [];
  /** Children that have left a parent that deletes its orphans. */
  orphans: [Entity, BelongsTo][] = [];
  /** For a deleted entity, how to undo what its deletion did to each child. An undo gives a child to undelete. */
  readonly cascades = new Map<Entity, (() => Entity | undefined)[]>();
  readonly absent = new AbsentParents();
  readonly unreferenced = new UnreferencedCandidates();
  /** Entities with a value that the user holds and could change in place. */
  readonly watched = new Set<Entity>();

  /** The root models of which some entity may have a loaded list of children. */
  readonly withLists = new Set<Model>();

  readonly #scopes = new Map<Model, Scopes>();
  #lastScopes: Scopes | undefined;

  constructor(session: Session, host: Host, events: EventHub, weak: boolean) {
    this.session = session;
    this.host = host;
    this.events = events;
    this.weak = weak;
    this.identity = new IdentityMap(weak);
    this.journal = new Journal(weak);
  }

  scopes(model: Model): Scopes {
    if (this.#lastScopes?.pending.model === model) return this.#lastScopes;
    let scopes = this.#scopes.get(model);
    if (scopes === undefined) {
      scopes = {
        pending: { model, state: 'pending', unit: this, stored: false },
        persistent: { model, state: 'persistent', unit: this, stored: true },
        deleted: { model, state: 'deleted', unit: this, stored: true },
        gone: { model, state: 'deleted', unit: this, stored: false },
      };
      this.#scopes.set(model, scopes);
    }
    return (this.#lastScopes = scopes);
  }

  /** Whether it was created by a proxy with `reuse`, and may turn out to be a row that exists. */
  isProvisional(entity: Entity): boolean {
    return peekExtra(entity)?.reusing !== undefined && !isStored(entity);
  }

  /** Turns changes that were made in place into edits. */
  absorb(): void {
    for (const entity of this.watched) absorbHanded(entity);
  }

  /** Whether anything was touched since the last flush. */
  get isTouched(): boolean {
    return this.pending.size + this.dirty.size + this.deleted.size + this.collections.size > 0;
  }

  /** Forgets what the next flush would have written. */
  resetChanges(): void {
    this.pending = new Set();
    this.dirty = new Set();
    this.deleted = new Set();
    this.collections = new Set();
    this.uncascaded = [];
    this.orphans = [];
    this.cascades.clear();
    this.absent.clear();
  }

  /** Detaches every entity at once, through the scopes that they share. */
  close(): void {
    for (const { persistent, gone } of this.#scopes.values()) {
      persistent.state = 'detached';
      persistent.unit = gone.unit = undefined;
    }
    this.identity.clear();
    this.lookups.clear();
    this.watched.clear();
  }
}
