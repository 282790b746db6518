import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { generate } from '../../generator/index.js';
import { Project, repository } from '../support/project.js';
import { STRICTEST, type TypeCheck, typeCheck } from '../support/type-check.js';

const usage = join(repository, 'test/templates/usage.types.ts');
const everyFeature = join(repository, 'test/fixtures/every-feature');

describe('under the strictest flags', () => {
  let strictLoading: Project;
  let checked: TypeCheck;

  beforeAll(async () => {
    strictLoading = new Project({ 'package.json': '{ "type": "module" }' }, { inRepository: true });
    cpSync(everyFeature, strictLoading.cwd, { recursive: true });
    await generate({ cwd: strictLoading.cwd, paths: 'schema.yaml', strictLoading: true });
    checked = typeCheck([usage, strictLoading.path('generated/index.ts')], STRICTEST);
  });
  afterAll(() => strictLoading.remove());

  test.each(['generated', 'test/fixtures/every-feature', 'test/fixtures/awkward-names'])('%s compiles', (folder) => {
    expect(checked.errorsIn(join(repository, folder))).toEqual([]);
  });

  test('code that is generated with strictLoading compiles, and has no "any"', () => {
    expect(checked.errorsIn(strictLoading.cwd)).toEqual([]);
    expect(Object.values(strictLoading.snapshot()).join()).not.toMatch(/\bany\b/);
  });

  test('right uses of the models compile, and wrong ones do not', () => {
    expect(checked.errorsIn(usage)).toEqual([]);
  });
});
