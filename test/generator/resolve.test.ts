import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileSources } from '../../generator/compile.js';
import { formatDiagnostics } from '../../generator/index.js';
import type { ModelDefinition } from '../../runtime/metadata/definition.js';
import { repository } from '../support/project.js';

function definitions(text: string): Record<string, ModelDefinition> {
  const { ir, diagnostics } = compileSources([{ path: 'a.yaml', text }]);
  if (ir === undefined) throw new Error(formatDiagnostics(diagnostics));
  return Object.fromEntries(ir.models.map(({ definition }) => [definition.name, definition]));
}

const models = definitions(readFileSync(join(repository, 'test/fixtures/every-feature/schema.yaml'), 'utf8'));
const names = (items: readonly { name: string }[] = []): string[] => items.map(({ name }) => name);
const KEYED = 'mixins: { K: { columns: { id: { type: int, primary: true, generated: increment } } } }\nmodels:\n';

describe('mixins', () => {
  test('put their key first and their other columns last, through any depth', () => {
    const columns = names(models['Account']!.columns);
    expect([columns[0], ...columns.slice(-2)]).toEqual(['id', 'revision', 'updatedAt']);
  });

  test('give way to what the model declares itself', () => {
    const { A } = definitions(`${KEYED}  A: { mixins: K, columns: { id: { type: uuid, primary: true } } }`);
    expect(A!.columns).toEqual([{ name: 'id', column: 'id', type: 'uuid' }]);
  });
});

describe('foreign keys', () => {
  test('are declared like the composite key they refer to, which may itself hold a declared key', () => {
    expect(models['Reply']!.columns.slice(1)).toEqual([
      { name: 'noteAccountId', column: 'note_account_id', type: 'int', nullable: true },
      { name: 'noteTopic', column: 'note_topic', type: 'string', nullable: true, length: 40 },
    ]);
    expect(models['Reply']!.relationships).toMatchObject([{ references: ['accountId', 'topic'], onDelete: 'setNull' }]);
  });

  test('are unique behind a hasOne, unless they are the primary key already', () => {
    const { B } = definitions(
      `${KEYED}  A: { mixins: K, relationships: { b: { hasOne: B } } }\n  B: { mixins: K, relationships: { a: { belongsTo: A } } }`,
    );
    expect(B!.unique).toEqual([{ columns: ['aId'] }]);
    expect(models['Profile']!.unique).toBeUndefined();
  });

  test('may be told apart from either side', () => {
    const { A } = definitions(`${KEYED}  A:
    mixins: K
    relationships:
      boss: { belongsTo: A?, inverse: staff }
      mentor: { belongsTo: A? }
      staff: { hasMany: A }
      pupils: { hasMany: A, inverse: mentor }`);
    expect(A!.relationships!.slice(2)).toMatchObject([{ inverse: 'boss' }, { inverse: 'mentor' }]);
  });

  test('stand for their belongsTo in a unique key', () => {
    expect(models['Pick']).toMatchObject({
      unique: [{ name: 'pick_place', columns: ['accountId', 'position'] }],
      indexes: [{ columns: ['starred', 'position'], descending: ['position'] }],
    });
  });
});

describe('link tables', () => {
  test('of a model to itself get two column names, and the inverse sees them reversed', () => {
    expect(models['Account']!.relationships!.slice(-2)).toMatchObject([
      { owner: true, inverse: 'followers', through: { table: 'follow', from: ['account_id'], to: ['follows_id'] } },
      { inverse: 'follows', through: { table: 'follow', from: ['follows_id'], to: ['account_id'] } },
    ]);
  });

  test.each(['', ', inverse: bs', ', through: ab'])(
    'have one owner when the other side says "manyToMany: A%s"',
    (rest) => {
      const { A, B } = definitions(`${KEYED}  B: { mixins: K, relationships: { as: { manyToMany: A${rest} } } }
  A: { mixins: K, relationships: { bs: { manyToMany: B, through: ab } } }`);
      expect(A!.relationships).toMatchObject([{ owner: true, inverse: 'as' }]);
      expect(B!.relationships).toEqual([
        {
          name: 'as',
          kind: 'manyToMany',
          target: 'A',
          inverse: 'bs',
          through: { table: 'ab', from: ['b_id'], to: ['a_id'] },
        },
      ]);
    },
  );
});

test('a proxy is read-only exactly where the object in between cannot be created', () => {
  const proxies = [...models['Account']!.proxies!, ...models['Profile']!.proxies!];
  expect(Object.fromEntries(proxies.map(({ name, readonly = false }) => [name, readonly]))).toEqual({
    bio: false,
    texts: false,
    labels: false,
    labelNames: false,
    followedLevels: true,
    homepage: true,
  });
});

describe('a hierarchy', () => {
  test('takes its values from the enum, and its base may have none', () => {
    expect(['Staff', 'Manager', 'Engineer'].map((name) => models[name]!.discriminatorValue)).toEqual([
      undefined,
      'manager',
      'engineer',
    ]);
    expect(models['Manager']).toMatchObject({
      extends: 'Staff',
      table: 'staff',
      primaryKey: [],
      columns: [{ name: 'budget' }],
    });
  });

  test('gets its discriminator declared, and siblings may share a column', () => {
    const { A, C } = definitions(
      `${KEYED}  A: { mixins: K, discriminator: kind }\n  B: { extends: A, columns: { n: int } }\n  C: { extends: A, columns: { n: int } }`,
    );
    expect(A!.columns[1]).toEqual({ name: 'kind', column: 'kind', type: 'string', length: 255 });
    expect(C).toMatchObject({ discriminatorValue: 'C', columns: [{ column: 'n' }] });
  });
});

test('defaults are kept in the form that the runtime stores', () => {
  const { A } = definitions(`${KEYED}  A:
    mixins: K
    columns:
      off: { type: boolean, default: false }
      zero: { type: int, default: 0 }
      empty: { type: text, default: '' }
      word: { type: text, default: now }
      price: { type: decimal, default: -.5 }
      at: { type: datetime, default: 2030-01-01 00:00:01 }
      blob: { type: bytes, default: AQI= }
      nothing: { type: json, default: null }
      absent: { type: json?, default: null }`);
  expect(A!.columns.slice(1).map((column) => column.default)).toEqual([
    false,
    0,
    '',
    'now',
    '-0.50',
    Date.UTC(2030, 0, 1, 0, 0, 1),
    'AQI=',
    'null',
    undefined,
  ]);
});
