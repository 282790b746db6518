// Compiles the YAML of the README and of docs/, and type-checks their TypeScript. The conventions for a page:
//
// - Its ```yaml blocks are the files of one schema. A block that declares a model again starts a new example, which
//   the code after it uses. A page without YAML uses the repository's schemas/.
// - A ```yaml block that starts with `# modelwright.config.yaml` is the configuration for the code after it.
// - A block fenced as ```yaml invalid must fail to compile.
// - Its ```ts blocks run on from one another, under `strict`. Without importing or declaring them, they may use all
//   that './generated/index.js' exports as a value, `db`, `session`, and an entity of each model (`invoiceLine`).
// - A ```ts block that has an `export`, or starts with a comment that names its file (`// src/invoice.ts`), is a module
//   of its own and imports what it needs. The YAML lies in schemas/.
//
// One page: npx vitest run test/docs -t queries.md
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compileOrThrow, compileSources } from '../../generator/compile.js';
import { CODES } from '../../generator/diagnostics/codes.js';
import { planFiles } from '../../generator/emit/files.js';
import { loadSettings } from '../../generator/settings.js';
import { Project, repository } from '../support/project.js';
import { type TypeCheck, typeCheck } from '../support/type-check.js';
import { blocksOf, type Example, examplesOf, filesOf } from './pages.js';

const read = (page: string): string => readFileSync(join(repository, page), 'utf8');
const pages = [
  ...readdirSync(repository).filter((name) => name === 'README.md'),
  ...readdirSync(join(repository, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

describe('the manual', () => {
  let site: Project;
  let checked: TypeCheck;
  const failures = new Map<string, string>();

  async function lay(folder: string, { schemas, code, config }: Example): Promise<string[]> {
    const yaml = Object.fromEntries(schemas.map((text, index) => [`${folder}/schemas/${index}.yaml`, text]));
    site.write({ ...yaml, [`${folder}/modelwright.config.yaml`]: config ?? '' });
    const paths = schemas.length > 0 ? 'schemas' : join(repository, 'schemas');
    const settings = await loadSettings({ cwd: site.path(folder), paths, out: 'generated', runtime: 'package' });
    const ir = await compileOrThrow(settings.paths, site.cwd);
    if (code.length === 0) return [];
    const files = {
      ...Object.fromEntries(planFiles(ir, settings).map((file) => [`generated/${file.name}`, file.print()])),
      ...filesOf(
        code,
        ir.models.map(({ definition }) => definition.name),
        ir.enums.map(({ name }) => name),
      ),
    };
    for (const [name, text] of Object.entries(files)) site.write({ [`${folder}/${name}`]: text });
    return Object.keys(files).map((name) => site.path(`${folder}/${name}`));
  }

  beforeAll(async () => {
    site = new Project({ 'package.json': '{ "type": "module" }' }, { inRepository: true });
    const files: string[] = [];
    for (const page of pages) {
      for (const [index, example] of examplesOf(blocksOf(read(page))).entries()) {
        await lay(`${page}/${index}`, example).then(
          (laid) => files.push(...laid),
          (error: Error) => failures.set(page, error.message),
        );
      }
    }
    checked = typeCheck(files, { strict: true });
  });
  afterAll(() => site.remove());

  test.each(pages)('%s has examples that compile, and links that lead somewhere', (page) => {
    expect(failures.get(page)).toBeUndefined();
    const blocks = blocksOf(read(page));
    if (blocks.some(({ language }) => language === 'ts')) expect(checked.errorsIn(site.path(page))).toEqual([]);
    for (const { text } of blocks.filter(({ note }) => note === 'invalid')) {
      expect(compileSources([{ path: 'invalid.yaml', text }]).diagnostics).not.toEqual([]);
    }
    const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]+\.md)[)#]/g)].map(([, path]) =>
      join(page, '..', path!),
    );
    expect(links.filter((link) => !pages.includes(link))).toEqual([]);
  });

  test('explains every diagnostic code', () => {
    const documented = [...read('docs/diagnostics.md').matchAll(/^\| (MW\d+)/gm)].map(([, code]) => code);
    expect(documented).toEqual(Object.values(CODES));
  });

  test('mentions every key of a schema file', () => {
    const { $defs } = JSON.parse(read('schema.json')) as { $defs: Record<string, { properties?: object }> };
    const keys = Object.values($defs).flatMap(({ properties = {} }) => Object.keys(properties));
    expect(keys.filter((key) => !new RegExp(`\`[^\`\n]*\\b${key}\\b[^\`\n]*\``).test(read('docs/schema.md')))).toEqual(
      [],
    );
  });
});
