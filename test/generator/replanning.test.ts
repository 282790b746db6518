import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileSources } from '../../generator/compile.js';
import { type LastPlan, planFiles, type PlannedFile } from '../../generator/emit/files.js';
import { repository } from '../support/project.js';

const SCHEMA = readFileSync(join(repository, 'test/fixtures/every-feature/schema.yaml'), 'utf8').replace(
  '      note: { belongsTo: Note? }\n',
  `$&    hybrids:\n      far: note?.account.notes.length\n      farther: note?.account.profile?.bio\n`,
);

function plan(text: string, last?: LastPlan): PlannedFile[] {
  const { ir, diagnostics } = compileSources([{ path: 'a.yaml', text }]);
  expect(diagnostics).toEqual([]);
  return planFiles(ir!, { out: '/out', runtime: 'package', strictLoading: false }, last);
}

const recipes = (files: PlannedFile[]): object => Object.fromEntries(files.map(({ name, recipe }) => [name, recipe]));

test.each([
  [
    'a column that a proxy shows from two models away',
    'name: { type: string, unique: true }',
    'name: { type: int, unique: true }',
  ],
  ['the list that makes a column its key', 'keyedBy: topic', 'keyedBy: text'],
  ['a relationship that a hybrid passes far away', 'keyedBy: topic, ', ''],
  ['a codec behind a hybrid', 'bio: text?', 'bio: { type: text?, codec: ./c.js#c }'],
  ['a column of a subtype', 'budget: int', 'budget: float'],
  ['a column of a base', '      role: Role\n', '      role: Role\n      age: int\n'],
  ['a user’s class', '  Label:\n', '  Label:\n    class: ./label.js#Label\n'],
  ['a new model that takes a name', '  Label:\n', '  Date: { mixins: [Keyed] }\n  Label:\n'],
])('planning again gives what a first plan would, after a change to %s', (_title, before, after) => {
  const last: LastPlan = {};
  const first = plan(SCHEMA, last);
  const edited = SCHEMA.replace(before, after);
  expect(recipes(plan(edited, last))).toEqual(recipes(plan(edited)));
  expect(recipes(plan(edited))).not.toEqual(recipes(first));
});

test('planning again leaves alone the models that a change does not reach', () => {
  const last: LastPlan = {};
  const first = plan(SCHEMA, last);
  const remade = plan(SCHEMA.replace('budget: int', 'budget: float'), last).filter((file) => !first.includes(file));
  expect(remade.map(({ name }) => name).sort()).toEqual([
    'engineer.ts',
    'index.ts',
    'manager.ts',
    'runtime.ts',
    'staff.ts',
  ]);
});
