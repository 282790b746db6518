import type { Dialect } from '../dialects/dialect.js';
import type { Entity } from '../entities/entity.js';
import { isLoaded } from '../entities/loaded.js';
import { cellsOf, isStored, modelOf, storedCells } from '../entities/state.js';
import { addTo } from '../grouping.js';
import type { Column, Relationship, StoredColumn } from '../metadata/model.js';
import { isKindOf, isToMany } from '../metadata/model.js';
import type { Reading } from '../query/compiler/plan.js';
import { cellReader, finishReading } from '../query/compiler/plan.js';
import type { QueryHost } from '../query/host.js';
import type { Reader } from '../query/reader.js';
import { readRows } from '../query/reader.js';
import { fieldSql, relationshipOrderSql } from '../sql/render.js';
import { columnSql, ownerColumns, Scope } from '../sql/scope.js';
import { Statement } from '../sql/statement.js';
import type { Key } from '../values/keys.js';
import { cellsAt, keyAt, keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { loadFields } from './fields.js';
import { matchSql, matchValues } from './select.js';

/** Options of `loadRelationship`. */
export interface RelationshipOptions {
  /** Also loads it on the targets, and on theirs, in the same statement. It must lead to its own model. */
  readonly recursive?: boolean;
  /** Also reads it for the owners that have it loaded. */
  readonly reload?: boolean;
}

/** The columns that hold the owner's key, on the target's side. */
function matchedColumns(relationship: Relationship): readonly StoredColumn[] {
  if (relationship.kind === 'manyToMany') return relationship.through.from;
  return relationship.kind === 'belongsTo' ? relationship.references : relationship.inverse.foreignKey;
}

/** Those columns, if a target's own cells include them. Otherwise the statement selects them after the target. */
function eagerColumns(relationship: Relationship): readonly Column[] | undefined {
  if (relationship.kind === 'manyToMany') return undefined;
  const columns = matchedColumns(relationship) as readonly Column[];
  return columns.some((column) => column.deferred) ? undefined : columns;
}

/** A common table expression of the owners' keys and those of everything below them. UNION makes a cycle end. */
function reachedKeys(statement: Statement, relationship: Relationship, name: string, single: boolean): string {
  const columns = ownerColumns(relationship);
  const keysIn = (scope: Scope): string[] => columns.map((column) => columnSql(scope.root, column));
  const owners = new Scope(statement, relationship.model.root);
  const start = owners.where([matchSql(statement, keysIn(owners), columns, single)]);
  const targets = new Scope(statement, relationship.target);
  const step = joinReached(name, targets.reachedBy(relationship));
  return (
    `WITH RECURSIVE ${name}(${columns.map((_, index) => `k${index}`).join(', ')}) AS (` +
    `SELECT ${keysIn(owners).join(', ')} FROM ${owners.from()}${start} UNION ` +
    `SELECT ${keysIn(targets).join(', ')} FROM ${targets.from()}${step}${targets.where()}) `
  );
}

function joinReached(name: string, matched: readonly string[]): string {
  return ` JOIN ${name} ON ${matched.map((sql, index) => `${sql} = ${name}.k${index}`).join(' AND ')}`;
}

function compile(dialect: Dialect, relationship: Relationship, single: boolean, recursive: boolean): Reading {
  const statement = new Statement(dialect);
  const scope = new Scope(statement, relationship.target);
  const matched = scope.reachedBy(relationship);
  const columns = matchedColumns(relationship);
  const list = relationship.target.eagerFields.map((field) => fieldSql(scope.root, field));
  if (!eagerColumns(relationship)) list.push(...matched.map((sql, index) => dialect.selectable(sql, columns[index]!)));
  // Only the order within each list matters. With the foreign key first, its index can often give that without a sort.
  const grouping = single || recursive || relationship.kind !== 'hasMany' ? [] : matched;
  const order = isToMany(relationship)
    ? ` ORDER BY ${[...grouping, ...relationshipOrderSql(scope.root, relationship)].join(', ')}`
    : '';
  const select = `SELECT ${list.join(', ')} FROM ${scope.from()}`;
  if (!recursive)
    return finishReading(statement, select + scope.where([matchSql(statement, matched, columns, single)]) + order);
  const name = statement.alias();
  const prefix = reachedKeys(statement, relationship, name, single);
  return finishReading(statement, prefix + select + joinReached(name, matched) + scope.where() + order);
}

/** A parent is the one that the foreign key names now. Children are those under the key that is stored. */
function cellsFor(relationship: Relationship, owner: Entity): (Cell | undefined)[] {
  return relationship.kind === 'belongsTo' ? cellsOf(owner) : storedCells(owner);
}

async function readTargets(
  reader: Reader,
  relationship: Relationship,
  keys: Cell[][],
  recursive: boolean,
): Promise<Map<Key, Entity[]>> {
  const byOwner = new Map<Key, Entity[]>();
  if (keys.length === 0) return byOwner;
  const { host } = reader;
  const { dialect } = host;
  const single = keys.length === 1;
  const name = `${relationship.label} ${single} ${recursive}`;
  const reading = host.caches.reading(name, () => compile(dialect, relationship, single, recursive));
  const rows = await readRows(reader, reading, reading.bind(matchValues(keys)));

  const eager = eagerColumns(relationship);
  const readers = matchedColumns(relationship).map((column) => cellReader(dialect, column, relationship.label));
  const width = relationship.target.eagerFields.length;
  const appended = eager
    ? []
    : rows.map((row) => keyOf(row.splice(width).map((value, index) => readers[index]!(value))));
  // Hydration decodes the rows in place, so they then hold the keys as the database has them.
  const targets = host.hydrate(relationship.target, rows, reader.created);
  for (let index = 0; index < targets.length; index++) {
    const key = eager ? keyAt(rows[index] as Cell[], eager)! : appended[index]!;
    addTo(byOwner, key, targets[index]!);
  }
  return byOwner;
}

/** `loadRelationship` for a query, which may use the result cache. */
export async function readRelationship(
  reader: Reader,
  relationship: Relationship,
  entities: readonly Entity[],
  { recursive = false, reload = false }: RelationshipOptions = {},
): Promise<void> {
  const lacks = (entity: Entity): boolean =>
    isKindOf(modelOf(entity), relationship.model) &&
    (relationship.kind === 'belongsTo' || isStored(entity)) &&
    (reload || !isLoaded(entity, relationship));
  const owners = new Set(entities.filter(lacks));
  if (owners.size === 0) return;
  const columns = ownerColumns(relationship);
  await loadFields(reader, columns, [...owners]);

  const keys = new Map<Key, Cell[]>();
  for (const owner of owners) {
    const cells = cellsFor(relationship, owner);
    const key = keyAt(cells, columns);
    if (key !== null && key !== undefined && !keys.has(key)) keys.set(key, cellsAt(cells, columns));
  }
  const byOwner = await readTargets(reader, relationship, [...keys.values()], recursive);
  if (recursive) {
    const below = [...byOwner.values()].flat().filter(lacks);
    await loadFields(reader, columns, below);
    for (const target of below) owners.add(target);
  }
  for (const owner of owners) {
    const targets = byOwner.get(keyAt(cellsFor(relationship, owner), columns) ?? null);
    reader.host.fillRelationship(owner, relationship, targets ?? []);
  }
}

/** Loads a relationship on any number of entities with one statement, inside a call. */
export function loadRelationship(
  host: QueryHost,
  relationship: Relationship,
  owners: readonly Entity[],
  options?: RelationshipOptions,
): Promise<void> {
  return readRelationship({ host }, relationship, owners, options);
}
