import type { Entity } from '../../entities/entity.js';
import { describeEntity, storedCell } from '../../entities/state.js';
import { ValidationError } from '../../errors.js';
import { nullLiteral, parameter } from '../../expression/build.js';
import type { Expression } from '../../expression/tree.js';
import { decimalType, isInteger, isNumeric } from '../../expression/typing.js';
import type { Column, Model } from '../../metadata/model.js';
import type { ConvertibleType } from '../../values/convert.js';
import { toCell } from '../../values/convert.js';
import { exactlyAtScale } from '../../values/decimal.js';
import type { Cell, TypeName, ValueType } from '../../values/types.js';
import { digitsOf, NULL_FORM } from '../builder/constants.js';
import { checkEntity } from '../builder/rows.js';
import type { Constant } from '../builder/terms.js';

/** How one of a statement's values comes from a constant of the query. */
export interface Input {
  /** The position among the shape's constants, or -1 if it needs none. */
  readonly constant: number;
  /** Checks the value, and gives a cell or a list of them. */
  readonly convert: (value: unknown) => unknown;
  /** Gives the real value after the flush. `convert` then only checks. */
  readonly late?: (value: unknown) => Cell;
}

/** The type that a constant takes from the value next to it. */
export interface Neighbour extends ConvertibleType {
  readonly label: string;
}

const TYPE_OF_FORM: Readonly<Record<string, TypeName>> = {
  int: 'int',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'datetime',
  bytes: 'bytes',
};

function ownType({ form }: Constant): ValueType {
  return { type: form.startsWith('float') ? 'float' : (TYPE_OF_FORM[form] ?? 'string') };
}

/** A number next to an integer keeps its own type, and next to a decimal its own digits, so it is never rounded. */
function typeNextTo(term: Constant, neighbour: Neighbour | undefined): ConvertibleType {
  const own = ownType(term);
  if (neighbour === undefined) return own;
  if (neighbour.codec !== undefined) return neighbour;
  if (neighbour.type === 'decimal') return { ...neighbour, ...decimalType(digitsOf(term.value)) };
  return isInteger(neighbour) && isNumeric(own) ? own : neighbour;
}

/** The values that a statement binds. */
export class Inputs {
  readonly list: Input[] = [];
  readonly #known = new Map<string, number>();

  /** The index of an input. Those with the same constant and `purpose` are one. */
  add(purpose: string, input: Input): number {
    const key = `${input.constant} ${purpose}`;
    if (!this.#known.has(key)) this.#known.set(key, this.list.push(input) - 1);
    return this.#known.get(key)!;
  }

  /** A constant as a parameter of exactly this type. */
  typed(term: Constant, type: ConvertibleType, label: string): Expression {
    if (term.form === NULL_FORM) {
      const cell = toCell(type, null, label);
      if (cell === null) return nullLiteral(type);
      // A required JSON column holds JSON's own null.
      return parameter(this.add(label, { constant: -1, convert: () => cell }), type);
    }
    const convert = (value: unknown): Cell => toCell(type, value, label);
    return parameter(this.add(`${label} ${type.type} ${type.scale}`, { constant: term.index, convert }), type);
  }

  /** A constant as an operand, of the type that suits its neighbour. */
  operand(term: Constant, neighbour: Neighbour | undefined): Expression {
    if (term.form === NULL_FORM) return nullLiteral(neighbour);
    const type = typeNextTo(term, neighbour);
    return this.typed(term, { ...type, nullable: false }, neighbour?.label ?? 'A value of the query');
  }

  /** The index of the list of an `in`, without its nulls and without what no value of the type could equal. */
  items(term: Constant, neighbours: readonly Neighbour[]): number {
    const readers = neighbours.map(itemReader);
    const [only] = readers as [ItemReader];
    const convert =
      readers.length === 1
        ? (list: unknown): unknown[] =>
            Array.from(list as unknown[], (item) => (item === null ? undefined : only(item))).filter(isDefined)
        : (list: unknown): unknown[] =>
            Array.from(list as unknown[], (tuple) => readTuple(tuple, readers)).filter((cells) =>
              cells.every(isDefined),
            );
    return this.add(`in ${JSON.stringify(neighbours.map(({ label, type, scale }) => [label, type, scale]))}`, {
      constant: term.index,
      convert,
    });
  }

  /** A key column of an entity. */
  keyOf(term: Constant, model: Model, column: Column): Expression {
    const convert = (entity: unknown): void => checkEntity(entity, model, model.name);
    const late = (entity: unknown): Cell => {
      const cell = storedCell(entity as Entity, column) as Cell | undefined;
      if (cell !== undefined) return cell;
      throw new ValidationError(
        `A query refers to ${describeEntity(entity as Entity)}, whose ${column.name} has no value yet. Add it to the session, and flush.`,
      );
    };
    return parameter(this.add(`key ${column.label}`, { constant: term.index, convert, late }), column);
  }
}

type ItemReader = (item: unknown) => Cell | undefined;

const isDefined = (cell: unknown): boolean => cell !== undefined;

function itemReader(neighbour: Neighbour): ItemReader {
  const { label, scale, ...rest } = neighbour;
  const type = { ...rest, nullable: false };
  if (type.type !== 'decimal') return (item) => toCell(type, item, label);
  return (item) => exactlyAtScale(toCell(type, item, label) as string, scale);
}

function readTuple(tuple: unknown, readers: readonly ItemReader[]): (Cell | undefined)[] {
  if (!Array.isArray(tuple) || tuple.length !== readers.length || tuple.includes(null)) {
    throw new ValidationError(`Each tuple of whereIn must be an array of ${readers.length} values, none of them null.`);
  }
  return readers.map((read, index) => read(tuple[index]));
}
