import type { ModelDefinition } from '../runtime/metadata/definition.js';

/** What writing an expression needs to know about the file that it goes into. */
export interface ExpressionContext {
  /** The model that declares the hybrid. */
  readonly model: string;
  /** `undefined` for a name that is no model's. */
  models(name: string): ModelDefinition | undefined;
  readonly strictLoading: boolean;
  /** The name that a model's entity type has in this file. Calling it makes the file import that type. */
  typeName(model: string): string;
}

/** Something that must not be null, or zero, for a piece of code to have a value. */
export type Guard =
  /** A reference that TypeScript can narrow, and the value that it must not have. */
  | { readonly subject: string; readonly absent: string }
  /** Any other code, whose value gets a name. */
  | { readonly name: string; readonly source: string };

/** TypeScript for a value. The formatter removes the parentheses that are not needed. */
export interface Code {
  /** Safe as an operand, and never null as long as the guards hold. */
  readonly text: string;
  readonly guards: readonly Guard[];
  /** A shorter way to write it with its guards, where there is one. */
  readonly whole?: string | undefined;
  /** Whether `text` is a name or a chain of properties. */
  readonly reference?: boolean | undefined;
  /** For an integer: how many bits its magnitude may need. */
  readonly bits?: number | undefined;
  /** For an integer: whether `text` is a bigint, as an int is on the way if it may outgrow a number. */
  readonly big?: boolean | undefined;
  /** For such an int: the same on numbers, which is exact whenever its result fits one. */
  readonly onNumbers?: string | undefined;
}

/** The bits of an integer that a number holds exactly. */
export const SAFE_BITS = 53;

/** Code that depends on its operands, and is null if one of them is. */
export function from(operands: readonly Code[], text: string, facts: Partial<Code> = {}): Code {
  const all = [...operands.flatMap((operand) => operand.guards), ...(facts.guards ?? [])];
  return { ...facts, text, guards: [...new Map(all.map((guard) => [JSON.stringify(guard), guard])).values()] };
}

function split({ guards }: Code): {
  named: Extract<Guard, { name: string }>[];
  tested: Extract<Guard, { subject: string }>[];
} {
  return { named: guards.filter((guard) => 'name' in guard), tested: guards.filter((guard) => 'subject' in guard) };
}

/** A function of one parameter, which is left out if unused, since a user's compiler may forbid that. */
export function arrow(name: string, body: string): string {
  const words: string[] = body.match(/"(?:[^"\\]|\\.)*"|\.?[\p{ID_Continue}$]+/gu) ?? [];
  return `(${words.includes(name) ? name : ''}) => ${body}`;
}

/** The value, or `null` where a guard fails. */
export function orNull(code: Code): string {
  if (code.whole !== undefined) return code.whole;
  // Names are bound outermost, because TypeScript forgets what it narrowed on entering a function.
  const { named, tested } = split(code);
  const absent = tested.map(({ subject, absent: value }) => `${subject} === ${value}`).join(' || ');
  const inner = tested.length === 0 ? code.text : `(${absent} ? null : ${code.text})`;
  return named.reduceRight((body, { name, source }) => `$.ops.map(${source}, ${arrow(name, body)})`, inner);
}

/** The value for the left of `??`, where `undefined` does as well as `null`. */
export function beforeDefault(code: Code): string {
  return orNull(code).replace(/ \?\? null\)$/, ')');
}

/** A condition, or `false` where a guard fails. */
export function orFalse(code: Code): string {
  if (code.guards.length === 0) return code.text;
  if (code.whole !== undefined) return code.whole === 'null' ? 'false' : `(${beforeDefault(code)} ?? false)`;
  const { named, tested } = split(code);
  const present = tested.map(({ subject, absent }) => `${subject} !== ${absent}`);
  const inner = `(${[...present, ...(code.text === 'true' && present.length > 0 ? [] : [code.text])].join(' && ')})`;
  return named.reduceRight(
    (body, { name, source }) =>
      body === '(true)' ? `((${source} ?? null) !== null)` : `$.ops.test(${source}, ${arrow(name, body)})`,
    inner,
  );
}

/** Writes the code of one hybrid. */
export class Writer {
  readonly context: ExpressionContext;
  #names = 0;

  constructor(context: ExpressionContext) {
    this.context = context;
  }

  /** A global, even if a model has its name. */
  global(name: 'Math' | 'Number' | 'BigInt' | 'String' | 'Date'): string {
    return this.context.models(name) === undefined ? name : `globalThis.${name}`;
  }

  /** Code for `source`, which may give `null`. */
  nullable(source: string, facts: Partial<Code> = {}): Code {
    const name = `$${++this.#names}`;
    return { ...facts, text: name, guards: [{ name, source }], whole: source, reference: true };
  }

  /** An integer as a bigint. */
  big(code: Code): Code {
    if (code.big) return code;
    const digits = /^\(?(-?\d+)\)?$/.exec(code.text)?.[1];
    const text = digits === undefined ? `${this.global('BigInt')}(${code.text})` : `(${digits}n)`;
    return from([code], text, { bits: code.bits, big: true });
  }

  /** An int as a number, which is an error if it does not fit one. */
  number(code: Code): Code {
    return isWide(code)
      ? from([code], `$.ops.int(${code.onNumbers ?? code.text})`, { bits: Math.min(code.bits!, SAFE_BITS) })
      : code;
  }

  /** Values of one type in one form: integers are all bigints if one has to be. */
  alike(codes: readonly Code[]): readonly Code[] {
    return codes.some(isWide) ? codes.map((code) => this.big(code)) : codes;
  }
}

/** Whether it is an integer that may be more than a number holds. */
export function isWide(code: Code): boolean {
  return code.big === true || (code.bits ?? 0) > SAFE_BITS;
}

/** What holds for a value that is one of these. */
export function eitherOf(codes: readonly Code[]): Pick<Code, 'bits' | 'big'> {
  const sizes = codes.flatMap((code) => code.bits ?? []);
  return sizes.length === 0 ? {} : { bits: Math.max(...sizes), big: codes.some((code) => code.big) };
}
