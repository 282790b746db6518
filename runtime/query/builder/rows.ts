import { isEntity, modelOf } from '../../entities/state.js';
import { ValidationError } from '../../errors.js';
import { attributeNamed } from '../../metadata/lookup.js';
import type { Attribute, Field, Hybrid, Model, Relationship } from '../../metadata/model.js';
import { isToMany } from '../../metadata/model.js';
import { currentDialect, inCallback } from './callback.js';
import { constant, undefinedError } from './constants.js';
import type { BoundRow, Constant, Members, PathRow, RowTerm, Term, Terms } from './terms.js';
import { attributeTerm, boundRow, follow, keyTerms, NO_TERMS, operationTerm } from './terms.js';
import { condition, filterTerm, operand, ValueRef } from './values.js';

/** Checks that a value is an entity of `model`'s hierarchy, or `null`. */
export function checkEntity(value: unknown, model: Model, label: string): void {
  if (value === undefined) throw undefinedError(label);
  if (value === null || (isEntity(value) && modelOf(value).root === model.root)) return;
  const given = isEntity(value) ? `an entity of ${modelOf(value).name}` : `a value of type ${typeof value}`;
  throw new ValidationError(`${label} takes an entity of ${model.name} or null, but was given ${given}.`);
}

/** An entity, whose key is read when the query runs, because the flush may be what gives it one. */
export function entityConstant(given: unknown, model: Model, label: string): Constant {
  const entity = constant(given);
  checkEntity(entity.value, model, label);
  return entity;
}

/** A row as a callback sees it. Each model has a subclass with a getter for each attribute. */
export class RowRef {
  readonly #row: RowTerm;

  constructor(row: RowTerm) {
    this.#row = row;
  }

  /** The row behind a reference. It is not a property, because every name may be an attribute's. */
  static rowOf(value: unknown): RowTerm | undefined {
    return typeof value === 'object' && value !== null && #row in value ? value.#row : undefined;
  }

  is(other: unknown): ValueRef {
    const row = this.#row;
    const otherRow = RowRef.rowOf(other);
    const label = 'relationship' in row ? row.relationship.label : row.model.name;
    if (otherRow === undefined) return condition({ kind: 'is', row, entity: entityConstant(other, row.model, label) });
    if (otherRow.model.root !== row.model.root) {
      throw new ValidationError(`${label} cannot be the same row as one of ${otherRow.model.name}.`);
    }
    const otherKey = keyTerms(otherRow);
    const equal = keyTerms(row).map((term, index) => operationTerm('eq', [term, otherKey[index]!]));
    return condition(operationTerm('and', equal));
  }

  isNot(other: unknown): ValueRef {
    return this.is(other).not();
  }

  joined(alias?: string): RowRef {
    return rowRef(joinedRow(this.#row, alias));
  }
}

// Only a name that is no attribute gets this far up the prototype chain, so correct code never pays for the proxy.
Object.setPrototypeOf(
  RowRef.prototype,
  new Proxy(
    {},
    {
      get(base, name, receiver): unknown {
        const row = RowRef.rowOf(receiver);
        if (row === undefined || typeof name === 'symbol' || name in base || name === 'then' || name === 'toJSON') {
          return Reflect.get(base, name, receiver);
        }
        return attributeNamed(row.model, name);
      },
    },
  ),
);

/** The joined form of a path. */
export function joinedRow(row: RowTerm, alias: unknown): PathRow {
  if (alias !== undefined && typeof alias !== 'string') throw new ValidationError('The alias of a join is a string.');
  if (row.kind === 'bound' || row.kind === 'named') {
    throw new ValidationError(`Only a relationship can be joined, and this is a row of ${row.model.name} itself.`);
  }
  return { ...row, kind: 'joined', alias: alias ?? row.alias };
}

const classes = new WeakMap<Model, typeof RowRef>();

/** The reference that a callback gets for a row. */
export function rowRef(row: RowTerm): RowRef {
  let ModelRow = classes.get(row.model);
  if (ModelRow === undefined) {
    ModelRow = class extends RowRef {};
    for (const attribute of row.model.attributes.values()) {
      Object.defineProperty(ModelRow.prototype, attribute.name, {
        get(this: RowRef) {
          return attributeRef(RowRef.rowOf(this)!, attribute);
        },
      });
    }
    classes.set(row.model, ModelRow);
  }
  return new ModelRow(row);
}

type Ref = ValueRef | RowRef | ManyRef | ((...args: unknown[]) => ValueRef);

/** What `row.attribute` gives. */
export function attributeRef(row: RowTerm, attribute: Attribute): Ref {
  switch (attribute.kind) {
    case 'column':
    case 'columnProperty':
      return new ValueRef(attributeTerm(row, attribute), attribute.type === 'boolean');
    case 'hybrid': {
      const isCondition = attribute.expression.type === 'boolean';
      if (attribute.params === undefined) return new ValueRef(attributeTerm(row, attribute), isCondition);
      return (...args) => {
        const operands = args.map((arg) => operand(arg));
        return new ValueRef(attributeTerm(row, attribute, operands), isCondition);
      };
    }
    case 'proxy':
      return pathRef(row, attribute.path, attribute.leaf);
    default:
      return pathRef(row, [attribute], undefined);
  }
}

function pathRef(row: RowTerm, path: readonly Relationship[], leaf: Field | Hybrid | undefined): Ref {
  const many = path.findIndex(isToMany);
  if (many < 0) return leaf === undefined ? rowRef(follow(row, path)) : attributeRef(follow(row, path), leaf);
  const from = follow(row, path.slice(0, many));
  return new ManyRef({ from, relationship: path[many]!, beyond: path.slice(many + 1), leaf, hasHead: many > 0 }, []);
}

type Callback = (member: Ref) => unknown;

/** A to-many relationship, and what a proxy shows `beyond` its members. */
interface ManyPath {
  readonly from: RowTerm;
  readonly relationship: Relationship;
  readonly beyond: readonly Relationship[];
  readonly leaf: Field | Hybrid | undefined;
  /** Whether it is a proxy that starts with a to-one step. Where that leads nowhere, the proxy is an empty list. */
  readonly hasHead: boolean;
}

/** A to-many relationship or a proxy over one, kept to the members that pass some tests. */
export class ManyRef {
  readonly #path: ManyPath;
  readonly #tests: readonly Callback[];

  constructor(path: ManyPath, tests: readonly Callback[]) {
    this.#path = path;
    this.#tests = tests;
  }

  filter(test: Callback): ManyRef {
    return new ManyRef(this.#path, [...this.#tests, test]);
  }

  some(...test: Callback[]): ValueRef {
    return condition(this.#aggregate('some', (member) => this.#all(test, member)));
  }

  none(...test: Callback[]): ValueRef {
    return this.some(...test).not();
  }

  every(test: Callback): ValueRef {
    if (!this.#path.hasHead) return condition(this.#aggregate('every', (member) => this.#all([test], member)));
    return condition(this.#aggregate('some', (member) => operationTerm('not', [this.#all([test], member)]))).not();
  }

  includes(item: unknown): ValueRef {
    return this.some((member) => (member instanceof ValueRef ? member.eq(item) : (member as RowRef).is(item)));
  }

  count(...test: Callback[]): ValueRef {
    return test.length > 0 ? this.filter(test[0]!).count() : this.#total(this.#aggregate('count'));
  }

  sum(value?: Callback): ValueRef {
    return this.#overValues('sum', value);
  }

  avg(value?: Callback): ValueRef {
    return this.#overValues('avg', value);
  }

  min(value?: Callback): ValueRef {
    return this.#overValues('min', value);
  }

  max(value?: Callback): ValueRef {
    return this.#overValues('max', value);
  }

  joined(alias?: string): RowRef {
    const { from, relationship, beyond, leaf } = this.#path;
    if (leaf !== undefined || this.#tests.length > 0) {
      throw new ValidationError(`Values and filtered members of ${relationship.label} cannot be joined.`);
    }
    return rowRef(follow(joinedRow(follow(from, [relationship]), alias), beyond));
  }

  #overValues(aggregate: Members['aggregate'], value: Callback = (member) => member): ValueRef {
    const read = (given: unknown): Term => {
      if (given instanceof ValueRef) return operand(given);
      throw new ValidationError(
        `${aggregate} of ${this.#path.relationship.label} needs a callback that gives a value.`,
      );
    };
    const term = this.#aggregate(aggregate, (member) => this.#call(value, member, read));
    return aggregate === 'sum' ? this.#total(term) : new ValueRef(term, false);
  }

  #total(term: Members): ValueRef {
    return new ValueRef(this.#path.hasHead ? operationTerm('coalesce', [term, constant(0)]) : term, false);
  }

  #aggregate(aggregate: Members['aggregate'], value?: (member: BoundRow) => Term): Members {
    const { from, relationship } = this.#path;
    const member = boundRow(relationship.target);
    const filters = this.#tests.map((test) => this.#call(test, member, filterTerm));
    const args: Terms = value === undefined ? NO_TERMS : [value(member)];
    return { kind: 'members', aggregate, from, relationship, member, filters, args };
  }

  #all(tests: readonly Callback[], member: BoundRow): Term {
    const conditions = tests.map((test) => this.#call(test, member, filterTerm));
    return operationTerm('and', conditions);
  }

  #call(callback: Callback, member: BoundRow, read: (given: unknown) => Term): Term {
    const { relationship, beyond, leaf } = this.#path;
    const { label } = relationship;
    if (callback === undefined) throw undefinedError(`A filter on ${label}`);
    if (typeof callback !== 'function') throw new ValidationError(`A filter on ${label} must be a callback.`);
    return inCallback(currentDialect(), () => read(callback(pathRef(member, beyond, leaf))));
  }
}
