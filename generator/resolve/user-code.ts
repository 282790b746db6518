import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Morph from 'ts-morph';
import type { ExportIR } from '../../templates/ir.js';
import type { Report } from '../diagnostics/report.js';
import type { ScalarNode } from '../read/nodes.js';
import { isIdentifier } from './spelling.js';

/** Reads `path#export`. A path that starts with a dot is relative to the schema file. */
export function readExport(node: ScalarNode, label: string, report: Report): ExportIR | undefined {
  const at = node.text.lastIndexOf('#');
  const [path, name] = [
    node.text.slice(0, Math.max(at, 0)).trim().replaceAll('\\', '/'),
    node.text.slice(at + 1).trim(),
  ];
  if (path === '' || !isIdentifier(name)) {
    const fix = 'Write it like ../src/invoice.js#Invoice, with no space before the "#".';
    report.add('userCode', node, `${label} must be a module and one of its exports, not "${node.text}".`, fix);
    return undefined;
  }
  if (!/^\.\.?\//.test(path)) return { module: path, name };
  // An import names the file that the compiler writes, not its source.
  return { module: resolve(dirname(node.source.path), path.replace(/\.([cm]?)tsx?$/, '.$1js')), name };
}

/** Reads a `tsType`. One that is written out is parsed and printed again, so that it can be nothing but a type. */
export function readTsType(node: ScalarNode, label: string, report: Report): string | ExportIR | undefined {
  if (/^[^'"`{(<[]+#/.test(node.text)) return readExport(node, `The tsType of ${label}`, report);
  const { ts } = createRequire(import.meta.url)('ts-morph') as typeof Morph;
  const file = ts.createSourceFile('type.ts', `type T = ${node.text}`, ts.ScriptTarget.Latest, true);
  const [alias, more] = file.statements;
  const { parseDiagnostics } = file as unknown as { parseDiagnostics: readonly unknown[] };
  if (alias !== undefined && more === undefined && ts.isTypeAliasDeclaration(alias) && parseDiagnostics.length === 0) {
    const text = ts.createPrinter({ removeComments: true }).printNode(ts.EmitHint.Unspecified, alias.type, file);
    const bindsLoosely = ts.isConditionalTypeNode(alias.type) || ts.isFunctionOrConstructorTypeNode(alias.type);
    return bindsLoosely ? `(${text})` : text;
  }
  const fix = `Write one type in quotes, such as '{ theme: string }', or name an export, such as ../src/types.js#Settings.`;
  report.add('userCode', node, `The tsType of ${label} is not a TypeScript type.`, fix);
  return undefined;
}
