import { describeEntity } from '../entities/state.js';
import { FlushCycleError } from '../errors.js';
import { addTo } from '../grouping.js';
import type { Column, Model } from '../metadata/model.js';
import type { RowChange } from './changes.js';
import { columnsWhere } from './column-sets.js';
import { type Constraint, constraintsAmong } from './constraints.js';
import { Detours, RISK } from './detours.js';
import { Graph } from './graph.js';

/** A row's own statement, the UPDATE that frees its values before that, or the one that completes it afterwards. */
export type Phase = 'park' | 'main' | 'patch';

/** Rows that one statement, or a few where there are many, can write in any order. */
export interface Batch {
  readonly kind: RowChange['kind'];
  readonly phase: Phase;
  readonly model: Model;
  readonly columns: readonly Column[];
  readonly changes: RowChange[];
}

export interface Plan {
  readonly batches: readonly Batch[];
  readonly parked: Detours['parked'];
  readonly postponed: Detours['postponed'];
}

export interface PlanOptions {
  /** Whether the database can put off checking a `deferrable` foreign key until COMMIT. */
  readonly deferrableKeys: boolean;
  /** No row of a list that the changes touch has a higher position, before or after. */
  readonly highestPosition: number;
}

/** A chain of rows takes one statement for each link. Past this many, clearing the links and setting them is faster. */
const LONG_PLAN = 64;
const SHALLOW = 16;
const PHASES = ['park', 'main', 'patch'] as const;
const [PARK, MAIN, PATCH] = [0, 1, 2];

const depths = new WeakMap<Model, number>();

/** How many tables lie above a model's, along foreign keys. */
function depthOf({ root }: Model): number {
  let depth = depths.get(root);
  if (depth === undefined) {
    depths.set(root, 0);
    const parents = root.family.flatMap((model) => model.belongsTo).filter(({ target }) => target.root !== root);
    depths.set(root, (depth = Math.max(0, ...parents.map(({ target }) => depthOf(target) + 1))));
  }
  return depth;
}

interface Bucket extends Omit<Batch, 'changes'> {
  readonly priority: number;
  ready: number[];
}

interface Schedule {
  readonly batches: Batch[];
  /** The number of the batch that each node is in, from 1. It is 0 for one that a cycle holds up. */
  readonly turn: Int32Array;
  readonly complete: boolean;
  readonly graph: Graph;
}

/** Most flushes have rows that do not depend on each other. Those need no graph, only grouping by statement. */
function batchAlike(changes: readonly RowChange[]): Batch[] {
  const byColumns = new Map<readonly Column[], Batch[]>();
  let batch: Batch | undefined;
  for (const change of changes) {
    const { kind, model, columns } = change;
    if (batch?.columns !== columns || batch.kind !== kind) {
      batch = byColumns.get(columns)?.find(isOfKind.bind(undefined, kind));
      if (batch === undefined)
        addTo(byColumns, columns, (batch = { kind, phase: 'main', model, columns, changes: [] }));
    }
    batch.changes.push(change);
  }
  return [...byColumns.values()].flat();
}

const isOfKind = (kind: Batch['kind'], batch: Batch): boolean => batch.kind === kind;

class Planner {
  readonly #changes: readonly RowChange[];
  readonly #constraints: readonly Constraint[];
  readonly #index = new Map<RowChange, number>();
  readonly detours: Detours;
  /** Where the database cascades by itself, rows must have moved out of the way before anything is deleted. */
  readonly #deletesLast: boolean;

  constructor(changes: readonly RowChange[], options: PlanOptions) {
    this.#changes = changes;
    this.#constraints = constraintsAmong(changes);
    this.detours = new Detours(options.deferrableKeys, options.highestPosition);
    if (this.#constraints.length > 0) changes.forEach((change, index) => this.#index.set(change, index));
    this.#deletesLast = changes.some(
      ({ kind, model }) =>
        kind === 'delete' && model.relationships.some((r) => 'passiveDeletes' in r && r.passiveDeletes),
    );
  }

  plan(): readonly Batch[] {
    if (this.#constraints.length === 0) {
      const priority = ({ changes, columns }: Batch): number => this.#newBucket(changes[0]!, MAIN, columns).priority;
      return batchAlike(this.#changes).sort((a, b) => priority(a) - priority(b));
    }
    // Shifting a list by one is a chain as long as the list. Parking it takes two statements.
    for (const constraint of this.#constraints) {
      const position = constraint.kind === 'unique' && constraint.key.find((column) => column.positionOf);
      if (position && constraint.first.kind === 'update') this.detours.parkPosition(constraint.first, position);
    }
    let schedule = this.#untangle();
    if (schedule.batches.length <= LONG_PLAN) return schedule.batches;
    const firstTurns = new Map<Model, number>();
    schedule.batches.forEach(({ model }, turn) => firstTurns.set(model.root, firstTurns.get(model.root) ?? turn));
    const deep = this.#constraints.filter((constraint) => {
      const [from] = this.#edgeOf(constraint);
      return schedule.turn[from]! - firstTurns.get(constraint.first.model.root)! > SHALLOW;
    });
    const remedies = deep
      .map((constraint) => this.detours.remedyFor(constraint))
      .filter(({ risk }) => risk <= RISK.null);
    for (const remedy of remedies) remedy.apply();
    if (remedies.length > 0) schedule = this.#untangle();
    return schedule.batches;
  }

  /** Takes the safest detours that break the cycles, until there are none. */
  #untangle(): Schedule {
    for (;;) {
      const schedule = this.#schedule();
      if (schedule.complete) return schedule;
      const component = schedule.graph.components();
      const cycles = new Map<number, Constraint[]>();
      for (const constraint of this.#constraints) {
        const [from, to] = this.#edgeOf(constraint);
        if (this.detours.waived.has(constraint) || component[from] !== component[to]) continue;
        addTo(cycles, component[from]!, constraint);
      }
      for (const cycle of cycles.values()) {
        const remedies = cycle.map((constraint) => this.detours.remedyFor(constraint));
        const safest = remedies.reduce((least, { risk }) => Math.min(least, risk), RISK.impossible as number);
        if (safest === RISK.impossible) throw cycleError(cycle);
        for (const remedy of remedies) if (remedy.risk === safest) remedy.apply();
      }
    }
  }

  /** The two statements that a constraint orders, given the detours so far. */
  #edgeOf(constraint: Constraint): [number, number] {
    const { first, then } = constraint;
    const { detours } = this;
    const [from, to] = [this.#index.get(first)! * 3, this.#index.get(then)! * 3];
    const freed = (columns: readonly Column[]): number => from + (detours.isParked(first, columns) ? PARK : MAIN);
    const taken = (columns: readonly Column[]): number => to + (detours.isPostponed(then, columns) ? PATCH : MAIN);
    switch (constraint.kind) {
      case 'reference':
        return [from + MAIN, taken(constraint.via.foreignKey)];
      case 'unique':
        return [freed(constraint.key), taken(constraint.key)];
      case 'release':
        return [
          freed(constraint.via.foreignKey),
          to + (detours.isParked(then, constraint.via.references) ? PARK : MAIN),
        ];
    }
  }

  #columnsOf(change: RowChange, phase: number): readonly Column[] {
    if (phase === PATCH) return columnsWhere(change.model, (column) => this.detours.isPostponed(change, [column]));
    const parked = this.detours.parked.size === 0 ? undefined : this.detours.parked.get(change);
    if (parked === undefined || (phase === MAIN && change.kind === 'delete')) return change.columns;
    return columnsWhere(
      change.model,
      (column) => parked.has(column) || (phase === MAIN && change.columns.includes(column)),
    );
  }

  #newBucket(change: RowChange, phase: number, columns: readonly Column[]): Bucket {
    const kind = phase === MAIN ? change.kind : 'update';
    // Freeing values before taking any also suits unique keys that only the database knows how to compare.
    const stage = phase !== MAIN ? phase * 2 : { update: 1, insert: 3, delete: this.#deletesLast ? 5 : 2 }[kind];
    const priority = stage * 1e6 + (kind === 'delete' ? -1 : 1) * depthOf(change.model);
    return { kind, phase: PHASES[phase]!, model: change.model, columns, priority, ready: [] };
  }

  #schedule(): Schedule {
    const changes = this.#changes;
    const { parked, postponed, waived } = this.detours;
    const graph = new Graph(changes.length * 3);
    const extra: number[] = [];
    for (const change of parked.keys()) extra.push(this.#index.get(change)! * 3 + PARK);
    for (const change of postponed.keys()) extra.push(this.#index.get(change)! * 3 + PATCH);
    for (const node of extra)
      graph.addEdge(...((node % 3 === PARK ? [node, node + 1] : [node - 1, node]) as [number, number]));
    for (const constraint of this.#constraints) if (!waived.has(constraint)) graph.addEdge(...this.#edgeOf(constraint));

    const buckets = new Map<readonly Column[], (Bucket | undefined)[]>();
    const waiting = new Set<Bucket>();
    const offer = (node: number): void => {
      const [change, phase] = [changes[(node / 3) | 0]!, node % 3];
      const columns = this.#columnsOf(change, phase);
      let alike = buckets.get(columns);
      if (alike === undefined) buckets.set(columns, (alike = []));
      const bucket = (alike[phase === MAIN && change.kind === 'insert' ? 3 : phase] ??= this.#newBucket(
        change,
        phase,
        columns,
      ));
      if (bucket.ready.push(node) === 1) waiting.add(bucket);
    };
    for (let node = MAIN; node < graph.size; node += 3) if (graph.incoming[node] === 0) offer(node);
    for (const node of extra) if (graph.incoming[node] === 0) offer(node);

    const batches: Batch[] = [];
    const turn = new Int32Array(graph.size);
    let left = changes.length + extra.length;
    while (waiting.size > 0) {
      const bucket = [...waiting].reduce((best, other) => (other.priority < best.priority ? other : best));
      // Rows keep the order in which they were added, and so do the keys that they are given.
      const nodes = Int32Array.from(bucket.ready).sort();
      waiting.delete(bucket);
      bucket.ready = [];
      const { kind, phase, model, columns } = bucket;
      const batch: Batch = { kind, phase, model, columns, changes: [] };
      batches.push(batch);
      for (const node of nodes) {
        batch.changes.push(changes[(node / 3) | 0]!);
        turn[node] = batches.length;
        graph.retire(node, offer);
      }
      left -= nodes.length;
    }
    return { batches, turn, complete: left === 0, graph };
  }
}

function cycleError(cycle: readonly Constraint[]): FlushCycleError {
  const reasons = cycle.slice(0, 6).map((constraint) => {
    const [first, then] = [describeEntity(constraint.first.entity), describeEntity(constraint.then.entity)];
    if (constraint.kind === 'reference') return `${then} needs ${first} as its ${constraint.via.label}`;
    if (constraint.kind === 'release') return `${then} is still the ${constraint.via.label} of ${first}`;
    return `${then} takes the unique ${constraint.key.map((column) => column.label).join(', ')} of ${first}`;
  });
  return new FlushCycleError(
    `No order of statements can write these changes: ${reasons.join('; ')}${cycle.length > 6 ? '; and more' : ''}. ` +
      'Make one of these keys optional or deferrable, or flush in steps.',
  );
}

/** Orders changes into batches that break no foreign key and no unique key on the way. It changes nothing. */
export function planFlush(changes: readonly RowChange[], options: PlanOptions): Plan {
  const planner = new Planner(changes, options);
  return { batches: planner.plan(), parked: planner.detours.parked, postponed: planner.detours.postponed };
}
