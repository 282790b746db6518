import { join, relative } from 'node:path';
import ts from 'typescript';
import { repository } from './project.js';

/** The flags that generated code is promised to compile under. */
export const STRICTEST: ts.CompilerOptions = {
  strict: true,
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  noImplicitOverride: true,
  noImplicitReturns: true,
  noPropertyAccessFromIndexSignature: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
};

export interface TypeCheck {
  /** The errors in the files whose paths start with `prefix`, as `file:line: message`. */
  errorsIn(prefix: string): string[];
}

/** One program for many files, since loading the libraries costs more than checking. Only what is asked for is checked. */
export function typeCheck(files: readonly string[], options: ts.CompilerOptions): TypeCheck {
  const program = ts.createProgram(files, {
    target: ts.ScriptTarget.ES2023,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
    typeRoots: [join(repository, 'node_modules/@types')],
    skipLibCheck: true,
    noEmit: true,
    paths: {
      modelwright: [join(repository, 'generator/index.ts')],
      'modelwright/plugin': [join(repository, 'generator/plugin.ts')],
      'modelwright/runtime': [join(repository, 'runtime/index.ts')],
    },
    ...options,
  });
  return {
    errorsIn(prefix) {
      const sources = program.getSourceFiles().filter(({ fileName }) => join(fileName).startsWith(prefix));
      if (sources.length === 0) throw new Error(`No file was compiled under ${prefix}.`);
      return sources.flatMap((source) =>
        [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
          ({ start = 0, messageText }) => {
            const { line } = source.getLineAndCharacterOfPosition(start);
            const text = source.text.split('\n')[line]!.trim();
            return `${relative(repository, source.fileName)}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, ' ')} In: ${text}`;
          },
        ),
      );
    },
  };
}
