import type { ColumnProperty, Field, Model, Relationship } from '../metadata/model.js';
import { referencesIn } from './raw-sql.js';
import type { Collection, Expression, Row } from './tree.js';

/** A field of the entities at the end of `path`, or, without `field`, which entities those are. */
export interface Read {
  readonly path: Relationship[];
  readonly field?: Field;
}

/**
 * All that an expression reads in memory, through the hybrids that it uses, each once. There is an entry for every
 * relationship that it passes, shorter paths first. A column property counts as a field, and is not looked into.
 */
export function readsOf(model: Model, expression: Expression): Read[] {
  const reader = new Reader(false);
  reader.expression(expression, { self: { model, path: [] }, variables: new Map() });
  return reader.reads;
}

/**
 * All that the database reads to compute a column property. It is `readsOf`, but also looks into other column
 * properties, the `where` of a view and the order behind `at`. Of raw `sql` it knows only the `{attribute}` references.
 */
export function dependenciesOf(property: ColumnProperty): Read[] {
  const reader = new Reader(true);
  reader.computation(property, { model: property.model, path: [] });
  return reader.reads;
}

interface Place {
  readonly model: Model;
  readonly path: Relationship[];
}

interface Places {
  readonly self: Place;
  readonly variables: ReadonlyMap<string, Place>;
}

class Reader {
  readonly reads: Read[] = [];
  readonly #seen = new Set<string>();
  readonly #inDatabase: boolean;

  constructor(inDatabase: boolean) {
    this.#inDatabase = inDatabase;
  }

  expression(node: Expression, places: Places): void {
    for (const operand of operandsOf(node)) this.expression(operand, places);
    if (node.kind === 'attribute') this.#attribute(this.#row(node.row, places), node.name);
    else if (node.kind === 'exists') this.#row(node.row, places);
    else if (node.kind === 'aggregate') this.#members(node.of, places, node.value);
  }

  computation({ expression, sql }: Pick<ColumnProperty, 'expression' | 'sql'>, self: Place): void {
    if (expression !== undefined) this.expression(expression, { self, variables: new Map() });
    const texts = typeof sql === 'string' ? [sql] : Object.values(sql ?? {});
    for (const { name } of texts.flatMap(referencesIn)) this.#attribute(self, name);
  }

  #isNew(path: readonly Relationship[], name: string): boolean {
    const key = JSON.stringify([path.map((step) => step.label), name]);
    return !this.#seen.has(key) && Boolean(this.#seen.add(key));
  }

  #attribute(place: Place, name: string): void {
    if (!this.#isNew(place.path, name)) return;
    const read = place.model.attributes.get(name)!;
    if (read.kind === 'column' || read.kind === 'columnProperty') this.reads.push({ path: place.path, field: read });
    if (read.kind === 'hybrid' || (read.kind === 'columnProperty' && this.#inDatabase)) this.computation(read, place);
  }

  #follow(from: Place, name: string): Place {
    const relationship = from.model.attributes.get(name) as Relationship;
    const place = { model: relationship.target, path: [...from.path, relationship] };
    if (this.#isNew(from.path, name)) {
      this.reads.push({ path: place.path });
      if (this.#inDatabase && relationship.kind === 'hasMany' && relationship.where !== undefined) {
        this.computation({ expression: relationship.where }, place);
      }
    }
    return place;
  }

  #row(row: Row, places: Places): Place {
    switch (row.kind) {
      case 'self':
        return places.self;
      case 'variable':
        return places.variables.get(row.name)!;
      case 'related':
        return this.#follow(this.#row(row.from, places), row.relationship);
      case 'at': {
        const member = this.#members(row.of, places, undefined);
        const relationship = member.path.at(-1)!;
        if (this.#inDatabase && relationship.kind !== 'belongsTo') {
          for (const term of relationship.orderBy) this.#attribute(member, term.attribute);
        }
        return member;
      }
    }
  }

  #members(of: Collection, places: Places, value: Expression | undefined): Place {
    const member = this.#follow(this.#row(of.from, places), of.relationship);
    const inner = { self: places.self, variables: new Map(places.variables).set(of.variable, member) };
    for (const part of [of.filter, value]) if (part !== undefined) this.expression(part, inner);
    return member;
  }
}

/** The expressions directly inside a node, but for those that are evaluated for each member of a collection. */
export function operandsOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case 'attribute':
    case 'operation':
    case 'inList':
      return node.args ?? [];
    case 'cast':
      return [node.value];
    case 'jsonRead':
      return [node.document];
    case 'jsonWrite':
      return [node.document, node.value];
    case 'groupAggregate':
      return node.value === undefined ? [] : [node.value];
    default:
      return [];
  }
}
