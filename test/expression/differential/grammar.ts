import { values } from './data.js';
import { ALL, ATTRIBUTES, MAX_DIGITS, MAX_SCALE, type Kind } from './kinds.js';
import type { Random } from './random.js';

/** Random text of a known type. A number has at most `digits` before the point, and a decimal `scale` after it. */
interface Piece {
  readonly text: string;
  readonly digits: number;
  readonly scale: number;
}

/** A well-typed expression on a thing. */
export interface Sample {
  readonly kind: Kind;
  readonly expr: string;
  readonly type?: object;
  /** The type of its one parameter, `p`, and a value for it. */
  readonly param?: { readonly type: unknown; readonly value: unknown };
  /** Whether a check could hold it: it reads its own row only, and its decimals stay within 18 digits. */
  readonly checkable: boolean;
}

interface Entity {
  /** Empty for the expression's own row, and else ends in a dot. */
  readonly path: string;
  readonly model: 'Thing' | 'Part';
}

const piece = (text: string, digits = 0, scale = 0): Piece => ({ text, digits, scale });
const widest = (text: string, ...parts: Piece[]): Piece =>
  piece(text, Math.max(...parts.map((part) => part.digits)), Math.max(...parts.map((part) => part.scale)));

/** Makes one expression, drawing on every construct of the language. */
export function randomSample(random: Random): Sample {
  return new Grammar(random).sample();
}

class Grammar {
  readonly #random: Random;
  readonly #entities: Entity[] = [{ path: '', model: 'Thing' }];
  readonly #ownRowOnly: boolean;
  #param: (NonNullable<Sample['param']> & Piece & { kind: Kind }) | undefined;
  #checkable = true;
  /** The most digits that any part has before the point, and after it. */
  #digits = 0;
  #scale = 0;

  constructor(random: Random) {
    this.#random = random;
    this.#ownRowOnly = random.percent(35);
  }

  sample(): Sample {
    const random = this.#random;
    const kind = random.percent(30) ? 'boolean' : random.pick(ALL);
    const { text, digits } = this.#of(kind, 1 + random.below(4));
    let type: object | undefined;
    if (kind === 'int' && digits > 15) type = { type: 'bigint' };
    else if (kind === 'decimal' && random.percent(15))
      type = random.pick([{ type: 'decimal', scale: random.below(7) }, { type: 'float' }]);
    const param = text.match(/\bp\b/) ? this.#param : undefined;
    return {
      kind,
      expr: text,
      ...(type && { type }),
      ...(param && { param }),
      checkable: this.#checkable && this.#ownRowOnly && !param && this.#digits + this.#scale <= 17,
    };
  }

  #of(kind: Kind, depth: number): Piece {
    for (let left = depth; ; left--) {
      const made = left <= 0 ? this.#leaf(kind) : this.#random.pick(this.#forms(kind, left - 1))();
      if (made.digits > (MAX_DIGITS[kind] ?? 0) || made.scale > MAX_SCALE) continue;
      if (kind !== 'float') this.#digits = Math.max(this.#digits, made.digits);
      this.#scale = Math.max(this.#scale, made.scale);
      return made;
    }
  }

  #leaf(kind: Kind): Piece {
    const random = this.#random;
    if (['int', 'bigint', 'float', 'string', 'boolean'].includes(kind) && random.percent(25))
      return this.#literal(kind);
    if (kind !== 'bytes' && random.percent(8) && (this.#param ??= this.#parameter(kind)).kind === kind)
      return this.#param;
    const { path, model } = this.#entity();
    if (kind === 'string' && model === 'Thing' && !this.#ownRowOnly && random.percent(8))
      return piece(`${path}parentNote`);
    const [name, digits, scale] = random.pick(ATTRIBUTES[kind]);
    if (name === 'shouted') this.#checkable = false;
    return piece(path + name, digits, scale);
  }

  #parameter(kind: Kind): NonNullable<Sample['param']> & Piece & { kind: Kind } {
    const random = this.#random;
    const text = (): unknown => JSON.parse(this.#literal(kind).text);
    const [value, digits] =
      kind === 'int'
        ? [values.large(random), 10]
        : kind === 'bigint'
          ? [values.bigint(random), 17]
          : kind === 'float'
            ? [values.float(random), 6]
            : kind === 'decimal'
              ? [values.decimal(random, 18, 6), 12]
              : [kind === 'datetime' ? new Date(values.datetime(random)) : text(), 0];
    const nullable = random.percent(20);
    const type = `${kind === 'mood' ? 'Mood' : kind}${nullable ? '?' : ''}`;
    return {
      kind,
      type,
      value: nullable && random.percent(50) ? null : value,
      ...piece('p', digits, kind === 'decimal' ? 6 : 0),
    };
  }

  #literal(kind: Kind): Piece {
    const random = this.#random;
    if (kind === 'boolean') return piece(String(random.percent(50)));
    if (kind === 'bigint') return piece(`(${values.bigint(random)}n)`, 17);
    if (kind === 'int')
      return random.percent(80) ? piece(`(${values.small(random)})`, 2) : piece(`(${values.large(random)})`, 10);
    if (kind === 'float') return piece(`(${values.float(random).toExponential()})`, 6);
    if (kind === 'decimal') {
      const [precision, scale] = random.pick([
        [3, 1],
        [4, 2],
        [6, 2],
        [15, 5],
        [22, 8],
      ] as const);
      this.#digits = Math.max(this.#digits, precision - scale);
      this.#scale = Math.max(this.#scale, scale);
      return piece(`(${values.decimal(random, precision, scale)})`, precision - scale, scale);
    }
    return kind === 'bytes' ? this.#leaf(kind) : piece(JSON.stringify(values[kind](random)));
  }

  /** A second operand next to one of `kind`: the same, a literal, or a narrower number. */
  #partner(kind: Kind, depth: number): Piece {
    if (this.#random.percent(25)) return this.#literal(kind);
    const narrower = kind === 'bigint' || kind === 'float' || kind === 'decimal';
    return this.#of(narrower && this.#random.percent(25) ? this.#random.pick(['int', 'int', 'bigint']) : kind, depth);
  }

  #pair(kind: Kind, depth: number): [Piece, Piece] {
    const pair: [Piece, Piece] = [this.#of(kind, depth), this.#partner(kind, depth)];
    return this.#random.percent(30) ? [pair[1], pair[0]] : pair;
  }

  #entity(steps = 2): Entity {
    const random = this.#random;
    const from = random.percent(70) ? this.#entities.at(-1)! : random.pick(this.#entities);
    if (this.#ownRowOnly || steps === 0 || random.percent(70)) return from;
    if (random.percent(30)) {
      const { text, model } = this.#list(1, steps - 1);
      return { path: `${text}.at(${random.pick([0, -1])})?.`, model };
    }
    const { path, model } = this.#entity(steps - 1);
    return { path: path + (model === 'Part' ? 'thing.' : random.pick(['parent?.', 'parent.'])), model: 'Thing' };
  }

  #list(depth: number, steps = 1): { text: string; model: Entity['model'] } {
    const owner = this.#entity(steps);
    const name = this.#random.pick(['children', 'parts', 'parts', 'flagged', 'spares']);
    const model = name === 'children' ? 'Thing' : 'Part';
    const text = `${owner.path}${owner.model === 'Part' ? 'thing.' : ''}${name}`;
    if (this.#entities.length > 2 || this.#random.percent(70)) return { text, model };
    return { text: `${text}.filter(${this.#callback(model, () => this.#of('boolean', depth)).text})`, model };
  }

  #callback(model: Entity['model'], body: () => Piece): Piece {
    const name = `x${this.#entities.length}`;
    this.#entities.push({ path: `${name}.`, model });
    const made = body();
    this.#entities.pop();
    return { ...made, text: `${name} => (${made.text})` };
  }

  #aggregate(method: string, depth: number, body: () => Piece, moreDigits = 0, moreScale = 0): Piece {
    const { text, model } = this.#list(depth);
    const callback = this.#callback(model, body);
    return piece(`${text}.${method}(${callback.text})`, callback.digits + moreDigits, callback.scale + moreScale);
  }

  #forms(kind: Kind, depth: number): (() => Piece)[] {
    const random = this.#random;
    const any = [
      () => {
        const [a, b] = random.percent(12) ? [this.#of(kind, depth), piece('null')] : this.#pair(kind, depth);
        return widest(`(${this.#of('boolean', depth).text} ? ${a.text} : ${b.text})`, a, b);
      },
      () => {
        const [a, b] = [this.#of(kind, depth), this.#partner(kind, depth)];
        return widest(`(${a.text} ?? ${b.text})`, a, b);
      },
      () => {
        const [a, b] = [this.#leaf(kind), this.#partner(kind, depth)];
        return widest(
          random.pick([`(${a.text} !== null ? ${a.text} : ${b.text})`, `(${a.text} === null ? ${b.text} : ${a.text})`]),
          a,
          b,
        );
      },
    ];
    const own =
      kind === 'boolean'
        ? this.#conditions(depth)
        : kind === 'string'
          ? this.#strings(depth)
          : kind in MAX_DIGITS
            ? this.#numbers(kind, depth)
            : [];
    const lists = this.#ownRowOnly || this.#entities.length > 2 ? [] : this.#aggregates(kind, depth);
    return [...any, ...own, ...own, ...lists];
  }

  #aggregates(kind: Kind, depth: number): (() => Piece)[] {
    const random = this.#random;
    const of = (operand: Kind) => (): Piece => this.#of(operand, depth);
    const tests = () => this.#aggregate(random.pick(['some', 'every']), depth, of('boolean'));
    const extreme = () => this.#aggregate(random.pick(['min', 'max']), depth, of(kind));
    const sum = () => this.#aggregate('sum', depth, of(kind), 2);
    // A sum of floats depends on the order of the rows, and a comparison would turn its last digit into a verdict.
    const exactFloats = (): Piece => piece(`${this.#entities.at(-1)!.path}quarters * ${random.below(5)}`, 2);
    switch (kind) {
      case 'boolean':
        return [
          tests,
          tests,
          tests,
          () => piece(`partNames.includes(${this.#of('string', depth).text})`),
          () => piece(random.pick(['!parent', '(parent?.parent !== null)', '(parts.at(0) === null)'])),
        ];
      case 'int':
        return [extreme, sum, sum, () => piece(`${this.#list(depth).text}.length`, 2)];
      case 'bigint':
        return [
          extreme,
          () =>
            this.#aggregate('sum', depth, () => piece(`${this.#entities.at(-1)!.path}huge % 9007199254740993n`, 16), 2),
        ];
      case 'float':
        return [
          extreme,
          () => this.#aggregate(random.pick(['sum', 'avg']), depth, exactFloats, 2),
          () => this.#aggregate('avg', depth, () => this.#bounded('int', depth, 16)),
        ];
      case 'decimal':
        return [extreme, sum, sum, () => this.#aggregate('avg', depth, of(kind), 0, 4)];
      default:
        return kind === 'bytes' ? [] : [extreme, extreme];
    }
  }

  #bounded(kind: Kind, depth: number, digits: number): Piece {
    const made = this.#of(kind, depth);
    return made.digits <= digits ? made : this.#bounded(kind, depth - 1, digits);
  }

  #numbers(kind: Kind, depth: number): (() => Piece)[] {
    const random = this.#random;
    const binary =
      (sign: string, size: (a: Piece, b: Piece) => [number, number], operands = kind) =>
      (): Piece => {
        const [a, b] = this.#pair(operands, depth);
        const made = piece(`(${a.text} ${sign} ${b.text})`, ...size(a, b));
        if (sign === '/' && a.digits + made.scale + b.scale > 17) this.#checkable = false;
        return made;
      };
    const sum = (a: Piece, b: Piece): [number, number] => [
      Math.max(a.digits, b.digits) + 1,
      Math.max(a.scale, b.scale),
    ];
    const unary = (write: (text: string) => string) => (): Piece => {
      const operand = this.#of(kind, depth);
      return { ...operand, text: write(operand.text) };
    };
    const forms = [
      binary('+', sum),
      binary('-', sum),
      binary('*', (a, b) => [a.digits + b.digits, a.scale + b.scale]),
      binary('%', (a, b) => [Math.max(a.digits, b.digits), Math.max(a.scale, b.scale)]),
      unary((text) => random.pick([`(-${text})`, `Math.abs(${text})`])),
      () => {
        const operands = [...this.#pair(kind, depth), ...(random.percent(20) ? [this.#partner(kind, 0)] : [])];
        return widest(
          `Math.${random.pick(['min', 'max'])}(${operands.map((operand) => operand.text).join(', ')})`,
          ...operands,
        );
      },
    ];
    if (kind === 'float')
      forms.push(
        binary('/', (a) => [a.digits + 35, 0]),
        binary('/', (a) => [a.digits, 0], random.pick(['int', 'bigint'])),
      );
    if (kind === 'decimal') {
      const divide = binary('/', (a, b) => [a.digits + b.scale, a.scale + 4]);
      forms.push(divide, divide, () => {
        this.#checkable = false;
        return piece(`${this.#entity().path}share(${this.#of('decimal', depth).text})`, 6, 6);
      });
    }
    if (kind !== 'int') return forms;
    const rounding = (): Piece => {
      const operand = this.#of(random.pick(['float', 'decimal']), depth);
      return piece(`Math.${random.pick(['floor', 'ceil', 'round', 'round'])}(${operand.text})`, operand.digits + 1);
    };
    const datePart = (): Piece => {
      const part = random.pick(['getUTCFullYear', 'getUTCMonth', 'getUTCDate', 'getTime']);
      return piece(`${this.#of(random.pick(['date', 'datetime']), depth).text}.${part}()`, part === 'getTime' ? 15 : 4);
    };
    return [...forms, rounding, rounding, datePart, () => piece(`${this.#of('string', depth).text}.length`, 4)];
  }

  #strings(depth: number): (() => Piece)[] {
    const random = this.#random;
    const text = (): string => this.#of('string', depth).text;
    const printable = (): string =>
      this.#of(random.pick(['string', 'int', 'bigint', 'decimal', 'boolean', 'mood', 'uuid', 'date']), depth).text;
    const position = (): string => (random.percent(60) ? String(random.below(9) - 4) : this.#of('int', depth).text);
    return [
      () => piece(`(${text()} + ${text()})`),
      () =>
        piece(
          `\`${random.pick(['', '#', '\\\\'])}\${${printable()}}${random.pick(['', ' ', `-\${${printable()}}`])}\``,
        ),
      () => piece(`${text()}.trim()`),
      () => piece(`${text()}.slice(${position()}${random.percent(60) ? `, ${position()}` : ''})`),
      () => piece(`${text()}.${random.pick(['toLowerCase', 'toUpperCase'])}()`),
    ];
  }

  #conditions(depth: number): (() => Piece)[] {
    const random = this.#random;
    const condition = (): string => this.#of('boolean', depth).text;
    const comparison = (): Piece => {
      const [a, b] = this.#pair(random.pick(ALL), depth);
      return piece(`(${a.text} ${random.pick(['===', '!==', '<', '<=', '>', '>='])} ${b.text})`);
    };
    return [
      comparison,
      comparison,
      comparison,
      () => piece(`(${condition()} ${random.pick(['&&', '||'])} ${condition()})`),
      () => piece(`(!${condition()})`),
      () => piece(`(${this.#of(random.pick(ALL), depth).text} ${random.pick(['===', '!=='])} null)`),
      () =>
        piece(
          `${this.#of('string', depth).text}.${random.pick(['startsWith', 'endsWith', 'includes'])}(${this.#partner('string', depth - 1).text})`,
        ),
      () => {
        const kind = random.pick(ALL);
        const options = Array.from({ length: random.below(4) }, () =>
          random.percent(10) ? 'null' : random.percent(70) ? this.#literal(kind).text : this.#of(kind, 0).text,
        );
        return piece(`[${options.join(', ')}].includes(${this.#of(kind, depth).text})`);
      },
    ];
  }
}
