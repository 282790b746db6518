import { isAbsolute, relative, sep } from 'node:path';
import type { ExportIR } from './ir.js';
import type { ModelNames } from './naming.js';
import type { Output } from './output.js';
import { literal } from './source-text.js';

interface Imported {
  readonly module: string;
  readonly name: string;
  isValue: boolean;
}

/** `name as local`, or the name alone where they are the same. */
export function renamed(name: string, local: string): string {
  return name === local ? name : `${name} as ${local}`;
}

/** The imports of one generated file. Each method gives the name to use for something, and notes its import. */
export class Imports {
  readonly output: Output;
  readonly #own: string;
  readonly #byLocalName = new Map<string, Imported>();

  /** `file` is the importing file, without its extension. */
  constructor(output: Output, file: string) {
    this.output = output;
    this.#own = `./${file}.js`;
  }

  /** Where the class of a model's entities is exported. */
  classOf(model: string): ExportIR {
    const subclass = this.output.models.get(model)!.class;
    if (subclass !== undefined) return { module: this.#specifier(subclass), name: subclass.name };
    const { file, entity } = this.output.naming.model(model);
    return { module: `./${file}.js`, name: entity };
  }

  entity(model: string, isValue = false): string {
    return this.#add(this.output.naming.model(model).entity, { ...this.classOf(model), isValue });
  }

  /** One of the interfaces in a model's file. */
  declared(model: string, which: Exclude<keyof ModelNames, 'file' | 'entity'>): string {
    const names = this.output.naming.model(model);
    return this.#add(names[which], { module: `./${names.file}.js`, name: names[which], isValue: false });
  }

  enum(name: string): string {
    const local = this.output.naming.enum(name)!;
    return this.#add(local, { module: './index.js', name, isValue: false });
  }

  /** A codec or a type of the user's. No model's name starts with `$`, so these never meet one. */
  userExport(source: ExportIR, isValue: boolean): string {
    const imported = { module: this.#specifier(source), name: source.name, isValue };
    for (let count = 1; ; count++) {
      const local = `$${source.name}${count === 1 ? '' : count}`;
      const other = this.#byLocalName.get(local);
      const isSame = other?.module === imported.module && other.name === imported.name;
      if (local !== '$attributes' && (other === undefined || isSame)) return this.#add(local, imported);
    }
  }

  /** One declaration for each module. What is needed only as a type is imported as one, which rules out cycles. */
  statements(): string[] {
    const modules = new Map<string, [string, Imported][]>();
    for (const entry of [...this.#byLocalName].sort(([a], [b]) => (a < b ? -1 : 1))) {
      modules.set(entry[1].module, [...(modules.get(entry[1].module) ?? []), entry]);
    }
    const lines = [...modules.keys()].sort().map((module) => {
      const entries = modules.get(module)!;
      const typesOnly = entries.every(([, { isValue }]) => !isValue);
      const names = entries.map(
        ([local, { name, isValue }]) => (isValue || typesOnly ? '' : 'type ') + renamed(name, local),
      );
      return `import ${typesOnly ? 'type ' : ''}{ ${names.join(', ')} } from ${literal(module)};`;
    });
    return [`import * as $ from './runtime.js';`, ...lines];
  }

  #add(local: string, imported: Imported): string {
    if (imported.module === this.#own) return local;
    imported.isValue ||= this.#byLocalName.get(local)?.isValue ?? false;
    this.#byLocalName.set(local, imported);
    return local;
  }

  #specifier({ module }: ExportIR): string {
    if (!isAbsolute(module)) return module;
    const path = relative(this.output.out, module).split(sep).join('/');
    return path.startsWith('../') ? path : `./${path}`;
  }
}
