import ts from 'typescript';

export interface Block {
  readonly language: string;
  /** What follows the language on the fence's line. */
  readonly note: string;
  readonly text: string;
}

/** Blocks that belong together: a schema, and the code that uses it. */
export interface Example {
  readonly schemas: string[];
  readonly code: string[];
  config?: string;
}

export function blocksOf(markdown: string): Block[] {
  return [...markdown.matchAll(/^( *)```(\w+) *(.*)\n([^]*?)^ *```$/gm)].map(([, indent, language, note, text]) => ({
    language: { yml: 'yaml', typescript: 'ts' }[language!] ?? language!,
    note: note!,
    text: text!.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
}

const declaredIn = (yaml: string): string[] => [...yaml.matchAll(/^ {2}([A-Z]\w*):/gm)].map(([, name]) => name!);

export function examplesOf(blocks: readonly Block[]): Example[] {
  const examples: Example[] = [{ schemas: [], code: [] }];
  for (const { language, note, text } of blocks) {
    const current = examples.at(-1)!;
    if (language === 'ts') current.code.push(text);
    if (language !== 'yaml' || note === 'invalid') continue;
    if (text.startsWith('# modelwright.config.yaml')) {
      if (current.code.length === 0 && current.config === undefined) current.config = text;
      else examples.push({ schemas: [...current.schemas], code: [], config: text });
    } else if (declaredIn(text).some((name) => current.schemas.flatMap(declaredIn).includes(name))) {
      examples.push({ schemas: [text], code: [] });
    } else current.schemas.push(text);
  }
  return examples.filter(({ schemas, code, config }) => schemas.length + code.length > 0 || config !== undefined);
}

/** The TypeScript files that the code blocks of an example make. */
export function filesOf(
  code: readonly string[],
  models: readonly string[],
  enums: readonly string[],
): Record<string, string> {
  const files: Record<string, string> = {};
  const imports = new Map<string, string>();
  const bodies: string[] = [];
  for (const [index, text] of code.entries()) {
    const named = /^\/\/ ([\w./-]+\.ts)\b/.exec(text)?.[1];
    if (named !== undefined || /^export /m.test(text)) files[named ?? `module-${index}.ts`] = text;
    else bodies.push(hoistImports(text, imports));
  }
  const given = [...models, ...enums, 'connect', 'and', 'or', 'not', 'sql', 'inspect', 'prepare'].filter(
    (name) => !imports.has(name),
  );
  const entities = models
    .map((name) => [name[0]!.toLowerCase() + name.slice(1), name] as const)
    .filter(([name]) => isFreeName(name));
  const variables = [
    ['db', `Awaited<ReturnType<typeof import('./generated/index.js').connect>>`],
    ['session', `ReturnType<typeof db.session>`],
    ...entities,
  ];
  files['page.ts'] = [
    ...imports.values(),
    `import { ${given.join(', ')} } from './generated/index.js';`,
    ...[...new Map(variables.reverse() as [string, string][])].flatMap(([name, type]) =>
      imports.has(name) ? [] : `declare const ${name}: ${type};`,
    ),
    // Each block sees what those before it declared, and may declare it again.
    ...bodies.map((body) => `{\n${body}`),
    '}'.repeat(bodies.length),
  ].join('\n');
  return files;
}

function isFreeName(name: string): boolean {
  const scanner = ts.createScanner(ts.ScriptTarget.Latest, false, undefined, name);
  const token = scanner.scan();
  return token === ts.SyntaxKind.Identifier || token > ts.SyntaxKind.LastFutureReservedWord;
}

/** Moves a block's imports into `imports`, one for each name, and gives the rest of the block. */
function hoistImports(text: string, imports: Map<string, string>): string {
  const file = ts.createSourceFile('block.ts', text, ts.ScriptTarget.Latest, true);
  const declarations = file.statements.filter(ts.isImportDeclaration);
  for (const { importClause, moduleSpecifier } of declarations) {
    const from = `from ${moduleSpecifier.getText()};`;
    const { name, namedBindings } = importClause ?? {};
    if (name !== undefined) imports.set(name.text, `import ${name.text} ${from}`);
    if (namedBindings === undefined) continue;
    if (ts.isNamespaceImport(namedBindings))
      imports.set(namedBindings.name.text, `import ${namedBindings.getText()} ${from}`);
    else
      for (const { name, propertyName } of namedBindings.elements)
        imports.set(name.text, `import { ${(propertyName ?? name).text} as ${name.text} } ${from}`);
  }
  return declarations.reduce((rest, declaration) => rest.replace(declaration.getText(), ''), text);
}
