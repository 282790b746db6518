import {
  type InterfaceDeclarationStructure,
  type SourceFileStructure,
  type StatementStructures,
  StructureKind,
  VariableDeclarationKind,
} from 'ts-morph';
import { FORMAT } from '../runtime/metadata/definition.js';
import type { TableName } from '../runtime/metadata/model.js';
import { Imports, renamed } from './imports.js';
import { sqlType } from './interfaces.js';
import type { EnumIR } from './ir.js';
import { INLINE_FOLDER } from './layout.js';
import type { Output } from './output.js';
import { docs, literal, propertyName } from './source-text.js';

/** `runtime.ts`: the one place that says where the runtime is. */
export function runtimeFile({ runtime }: Output): SourceFileStructure {
  const moduleSpecifier = runtime === 'inline' ? `./${INLINE_FOLDER}/index.js` : 'modelwright/runtime';
  return { kind: StructureKind.SourceFile, statements: [{ kind: StructureKind.ExportDeclaration, moduleSpecifier }] };
}

/** `index.ts`: the models, the enums, `connect` and the query helpers. */
export function indexFile(output: Output): SourceFileStructure {
  const { naming } = output;
  const imports = new Imports(output, 'index');
  const models = [...output.models.keys()];
  const classes = models.map((name) => imports.entity(name, true));
  const tables = tablesInterface(imports);
  const statements: (string | StatementStructures)[] = [
    ...imports.statements(),
    '\n',
    `export { and, inspect, not, or, prepare, sql } from './runtime.js';`,
    ...models.flatMap((name) => exportsOf(name, imports)),
    '\n',
    ...output.enums.flatMap((declared) => enumStatements(declared, output)),
    tables,
    {
      kind: StructureKind.VariableStatement,
      declarationKind: VariableDeclarationKind.Const,
      declarations: [
        { name: 'schema', initializer: `$.defineSchema({ format: ${FORMAT}, models: () => [${classes.join(', ')}] })` },
      ],
    },
    {
      kind: StructureKind.Function,
      name: 'connect',
      isExported: true,
      docs: [
        'Opens a database for these models: `sqlite::memory:`, `sqlite:./app.db`, `postgres://...` or `mysql://...`.',
      ],
      parameters: [
        { name: 'url', type: 'string' },
        { name: 'options', type: '$.ConnectOptions', hasQuestionToken: true },
      ],
      returnType: `${naming.global('Promise')}<$.DatabaseOf<${naming.tables}>>`,
      statements: 'return $.connect(schema, url, options);',
    },
  ];
  return { kind: StructureKind.SourceFile, statements };
}

function exportsOf(model: string, imports: Imports): string[] {
  const { file, init, row } = imports.output.naming.model(model);
  const { module, name } = imports.classOf(model);
  const own = `./${file}.js`;
  if (module === own) return [`export { ${renamed(name, model)}, type ${init}, type ${row} } from ${literal(own)};`];
  return [
    `export { ${renamed(name, model)} } from ${literal(module)};`,
    `export type { ${init}, ${row} } from ${literal(own)};`,
  ];
}

function enumStatements({ name, values, doc }: EnumIR, { naming }: Output): (string | StatementStructures)[] {
  const local = naming.enum(name)!;
  const head = { isExported: local === name, docs: docs(doc) };
  return [
    {
      kind: StructureKind.VariableStatement,
      declarationKind: VariableDeclarationKind.Const,
      declarations: [{ name: local, initializer: `${literal(values)} as const` }],
      ...head,
    },
    { kind: StructureKind.TypeAlias, name: local, type: `(typeof ${local})[number]`, ...head },
    ...(local === name ? [] : [`export { ${local} as ${name} };`]),
    '\n',
  ];
}

function tablesInterface(imports: Imports): InterfaceDeclarationStructure {
  const { schema, naming } = imports.output;
  const tables = new Map<string, string>();
  const add = ({ schema, table }: TableName, type: () => string): void => {
    const name = schema === undefined ? table : `${schema}.${table}`;
    if (!tables.has(name)) tables.set(name, type());
  };
  const models = [...schema.models.values()];
  // A readonly model may be a narrower look at another model's table, and must not stand for it.
  for (const model of models.toSorted((a, b) => Number(a.readonly) - Number(b.readonly))) {
    if (model.base === undefined) add(model, () => imports.declared(model.name, 'table'));
  }
  for (const relationship of models.flatMap(({ relationships }) => relationships)) {
    if (relationship.kind !== 'manyToMany' || !relationship.owner) continue;
    const { from, to } = relationship.through;
    const columns = (): string[] =>
      [...from, ...to].map((key) => `${propertyName(key.column)}: ${sqlType(key, imports)}`);
    add(relationship.through, () => `{ ${columns().join('; ')} }`);
  }
  return {
    kind: StructureKind.Interface,
    name: naming.tables,
    isExported: true,
    docs: ['The tables as `session.kysely` sees them.'],
    properties: [...tables].map(([name, type]) => ({ name: propertyName(name), type })),
  };
}
