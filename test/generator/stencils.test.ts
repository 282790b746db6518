import { join } from 'node:path';
import { format, type Options } from 'prettier';
import { expect, test } from 'vitest';
import { compileOrThrow, compileSources } from '../../generator/compile.js';
import { planFiles } from '../../generator/emit/files.js';
import { Stencils } from '../../generator/emit/stencils.js';
import type { SchemaIR } from '../../templates/ir.js';
import { modelYaml, repository } from '../support/project.js';

const printed = (ir: SchemaIR, names: RegExp): string[] =>
  planFiles(ir, { out: '/out', runtime: 'package', strictLoading: false }).flatMap((file) =>
    names.test(file.name) ? file.print() : [],
  );
const fixture = (name: string): Promise<SchemaIR> =>
  compileOrThrow([join(repository, 'test/fixtures', name, 'schema.yaml')]);

const growing = Array.from(
  { length: 8 },
  (_, n) => `${'a'.repeat(1 + n * 9)}: { type: json?, tsType: 'readonly string[]', doc: "it's ${n}" }`,
);
const odd = compileSources([
  { path: 'a.yaml', text: modelYaml('Growing', ...growing, 'new: int', 'readonly: int', 'set: int', 'static: int') },
  { path: 'b.yaml', text: modelYaml(`Long${'g'.repeat(40)}`, 'n: int') },
]).ir!;
const texts = [
  ...printed(await fixture('every-feature'), /^(account|engineer|index)/),
  ...printed(await fixture('awkward-names'), /^invoice\.ts/),
  ...printed(odd, /^(grow|long)/),
];

test.each<Options>([
  {},
  { printWidth: 120, singleQuote: true, trailingComma: 'none' },
  { printWidth: 50, useTabs: true, tabWidth: 8, semi: false, bracketSpacing: false, quoteProps: 'preserve' },
])('stencils give exactly what prettier gives under %j', async (options) => {
  const stencils = new Stencils((text) => format(text, { ...options, parser: 'babel-ts' }), options);
  for (const text of texts)
    expect(await stencils.format(text)).toBe(await format(text, { ...options, parser: 'typescript' }));
});

test('prettier sees little of a file whose forms it has seen before', async () => {
  let seen = 0;
  const stencils = new Stencils((text) => ((seen += text.length), format(text, { parser: 'babel-ts' })), {});
  const [one, other] = ['a', 'b'].map((letter) => {
    const columns = Array.from({ length: 20 }, (_, n) => `${letter}${n}: string`);
    return printed(compileSources([{ path: 'a.yaml', text: modelYaml('Post', ...columns) }]).ir!, /post/)[0]!;
  });
  await stencils.format(one!);
  seen = 0;
  expect(await stencils.format(other!)).toContain('get b19(): string');
  expect(seen).toBeLessThan(other!.length / 5);
});
