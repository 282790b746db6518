import type { SchemaIR } from './ir.js';
import { snakeCase } from './spelling.js';

/** What a model's file declares. */
export interface ModelNames {
  /** Without its extension. */
  readonly file: string;
  /** The class that entities have: the generated one, or the user's. */
  readonly entity: string;
  readonly generated: string;
  readonly init: string;
  readonly row: string;
  readonly shape: string;
  readonly table: string;
}

/** The output's own files, and what Windows takes for devices. */
const RESERVED_FILES = /^(index|runtime|con|prn|aux|nul|com\d|lpt\d)$/;

/**
 * Names for all that generated code declares. Models and enums keep theirs. What is derived from them gives way, with
 * a trailing underscore, so that a model may be called `InvoiceInit` or `Tables`.
 */
export class Naming {
  readonly tables: string;
  readonly #declared: ReadonlySet<string>;
  readonly #taken: Set<string>;
  readonly #models = new Map<string, ModelNames>();
  readonly #enums = new Map<string, string>();

  constructor({ models, enums }: SchemaIR) {
    this.#declared = new Set([...models.map(({ definition }) => definition.name), ...enums.map(({ name }) => name)]);
    this.#taken = new Set(this.#declared);
    this.tables = this.#free('Tables');
    const files = new Set<string>();
    for (const { definition, class: subclass } of models) {
      const { name } = definition;
      const stem = snakeCase(name).replaceAll('_', '-').normalize('NFC');
      let file = RESERVED_FILES.test(stem) ? `${stem}-model` : stem;
      for (let count = 2; files.has(file); count++) file = `${stem}.${count}`;
      files.add(file);
      // CommonJS output needs the global `Object` before the first line of a file runs.
      const entity = name === 'Object' ? this.#free(name) : name;
      this.#models.set(name, {
        file,
        entity,
        generated: subclass === undefined ? entity : this.#free(`${name}Base`),
        init: this.#free(`${name}Init`),
        row: this.#free(`${name}Row`),
        shape: this.#free(`${name}Shape`),
        table: this.#free(`${name}Table`),
      });
    }
    for (const { name } of enums)
      this.#enums.set(name, /^(Object|Math|Number|BigInt)$/.test(name) ? this.#free(name) : name);
  }

  model(name: string): ModelNames {
    return this.#models.get(name)!;
  }

  /** What an enum is called inside the generated files, where it must not hide a global that their code calls. */
  enum(name: string): string | undefined {
    return this.#enums.get(name);
  }

  /** A global of JavaScript or TypeScript, reached past any model or enum of the same name. */
  global(name: string): string {
    return this.#declared.has(name) ? `globalThis.${name}` : name;
  }

  #free(wanted: string): string {
    let name = wanted;
    while (this.#taken.has(name)) name += '_';
    this.#taken.add(name);
    return name;
  }
}
