import fc from 'fast-check';
import { expect, test } from 'vitest';
import { typescript } from '../../../generator/expressions/parse.js';
import type { ModelDefinition } from '../../../runtime/metadata/definition.js';
import { getterBody } from '../../../templates/expression.js';
import { compileInvoice, hybrid } from './shop.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 3000);
const seed = Number(process.env.SEED ?? 1);

const NAMES =
  'count discount serial weight fee title class paid status due sentAt meta customer lines prices l x Math this'.split(
    ' ',
  );
const MEMBERS =
  'name length price at sum min avg some filter includes slice trim round abs getTime constructor __proto__ toString #p'.split(
    ' ',
  );
const LITERALS = [
  '0',
  '-1',
  '1.5',
  '.5',
  '1e400',
  '1e-400',
  '0x1F',
  '1_0',
  '017',
  '9'.repeat(30),
  '5n',
  "''",
  "'sent'",
  "'1.5'",
  "'2030-01-01'",
  'null',
  'true',
  '`a`',
];
const OPERATORS = '+ - * / % === !== < <= > >= && || ?? == , in & >>>'.split(' ');
const NOISE = [
  ...'()[]{}`\'"\\?:.!<>=@#;~\n\0😀\ud800',
  '${',
  '=>',
  '?.',
  '/*',
  '//',
  '...',
  '<T>',
  'async',
  'as',
  'function',
  'import',
  'await',
  'super',
];

const tokens = fc
  .array(fc.constantFrom(...NAMES, ...MEMBERS, ...LITERALS, ...OPERATORS, ...NOISE, ' ', ' '), { maxLength: 14 })
  .map((parts) => parts.join(''));

/** Text that parses, but that nothing has made well-typed. */
const { shaped } = fc.letrec<{ shaped: string }>((tie) => {
  const join = (write: (...parts: string[]) => string, words: string[] = ['']) =>
    fc.tuple(fc.constantFrom(...words), tie('shaped'), tie('shaped')).map((parts) => write(...parts));
  return {
    shaped: fc.oneof(
      { maxDepth: 3 },
      { weight: 6, arbitrary: fc.constantFrom(...NAMES, ...LITERALS) },
      { weight: 3, arbitrary: join((sign, a, b) => `(${a} ${sign} ${b})`, OPERATORS) },
      join((name, a) => `(${a}).${name}`, MEMBERS),
      join((name, a, b) => `(${a}).${name}(${b})`, MEMBERS),
      join((name, a) => `lines.${name}(l => ${a})`, MEMBERS),
      join((name, a, b) => `Math.${name}(${a}${name === 'min' ? `, ${b}` : ''})`, ['min', 'round', 'abs']),
      join((sign, a) => `${sign}(${a})`, ['!', '-', '+']),
      join((_, a, b) => `(paid ? ${a} : ${b})`),
      join((_, a, b) => `[${a}, null].includes(${b})`),
      join((_, a, b) => `\`\${${a}}-\${${b}}\``),
    ),
  };
});

const damaged = fc.tuple(shaped, fc.nat(), fc.constantFrom('', ...NOISE)).map(([text, position, noise]) => {
  const at = position % text.length;
  return text.slice(0, at) + noise + text.slice(at + 1);
});

test.each([
  ['any characters', fc.string({ unit: 'binary' })],
  ['random tokens', tokens],
  ['random trees', shaped],
  ['damaged trees', damaged],
])('%s give valid TypeScript or one fault inside the text', (_name, texts) => {
  const ts = typescript();
  const property = fc.property(texts, (text) => {
    const { sources, compiled, faults } = compileInvoice({ hybrids: [hybrid('x', text)] });
    const result = compiled.hybrids.get('x');
    expect(faults).toHaveLength(result === undefined ? 1 : 0);
    if (result === undefined) {
      const { start, end } = faults[0]!;
      expect(0 <= start && start <= end && end <= text.length).toBe(true);
      return;
    }
    const models = (name: string) => sources.find((model) => model.name === name) as ModelDefinition | undefined;
    const body = getterBody(
      { name: 'x', ...result },
      { model: 'Invoice', models, strictLoading: false, typeName: String },
    );
    expect(ts.createSourceFile('x.ts', `function f() { ${body} }`, ts.ScriptTarget.Latest)).toHaveProperty(
      'parseDiagnostics',
      [],
    );
    expect(JSON.parse(JSON.stringify(result))).toEqual(result);
  });
  fc.assert(property, { seed, numRuns: RUNS });
});

test.each([
  ['parentheses', `${'('.repeat(4000)}1${')'.repeat(4000)}`],
  ['open brackets', '['.repeat(9000)],
  ['negations', `${'!'.repeat(9000)}paid`],
  ['a chain of operators', `1${' + 1'.repeat(2000)}`],
  ['a chain of methods', `title${'.trim()'.repeat(1000)}`],
  ['conditionals', `${'paid ? (1) : '.repeat(700)}0`],
  ['templates', `${'`${'.repeat(1000)}1${'}`'.repeat(1000)}`],
  ['functions', `${'lines.some((l) => '.repeat(200)}true${')'.repeat(200)}`],
  ['sheer length', `'${'a'.repeat(10_000)}'`],
])('%s past the limit are refused', (_name, text) => {
  expect(compileInvoice({ hybrids: [hybrid('x', text)] }).faults).toMatchObject([{ kind: 'limit' }]);
});

test.each([
  ['type arguments', `${'count<('.repeat(100)}1${')'.repeat(100)}`],
  ['unclosed type arguments', `${'count<'.repeat(1500)}1`],
  ['arrows in conditionals', `${'paid ? (l) : l => '.repeat(100)}1`],
  ['arrows with return types', `${'(paid ? (l) : (l => '.repeat(50)}1${'))'.repeat(50)}`],
  ['type assertions', `${'<l>('.repeat(100)}1${')'.repeat(100)}`],
  ['computed names in patterns', `${'([l, '.repeat(60)}1${'])'.repeat(60)}`],
])('%s, which make a parser backtrack, end in a fault', (_name, text) => {
  expect(compileInvoice({ hybrids: [hybrid('x', text)] }).faults).toHaveLength(1);
});

test('hybrids that double each other, or form a very long chain, are refused', () => {
  const chain = (count: number, next: (name: string) => string) =>
    Array.from({ length: count }, (_, index) => hybrid(`h${index}`, index === count - 1 ? '1' : next(`h${index + 1}`)));
  expect(compileInvoice({ hybrids: chain(40, (name) => `${name} + ${name}`) }).faults).toMatchObject([
    { kind: 'limit' },
  ]);
  for (const hybrids of [chain(5000, String), chain(5000, String).reverse()]) {
    expect(new Set(compileInvoice({ hybrids }).faults.map((fault) => fault.kind))).toEqual(new Set(['limit']));
  }
});
