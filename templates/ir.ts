import type { ModelDefinition } from '../runtime/metadata/definition.js';

/** An export of the user's own code. */
export interface ExportIR {
  /** An absolute path, or a specifier such as a package's name, which is imported as it is. */
  readonly module: string;
  readonly name: string;
}

/** What only the generated TypeScript needs to know about a column. */
export interface ColumnExtrasIR {
  readonly codec?: ExportIR;
  /** The type of a `json` column: one that is written out, or an exported one. */
  readonly tsType?: string | ExportIR;
}

export interface ModelIR {
  /** What the runtime gets. It has no codecs yet: they are the user's code, which the compiler never runs. */
  readonly definition: ModelDefinition;
  /** The user's subclass. */
  readonly class?: ExportIR;
  /** By attribute name, for the model's own columns that have any. */
  readonly extras: Readonly<Record<string, ColumnExtrasIR>>;
}

export interface EnumIR {
  readonly name: string;
  readonly values: readonly string[];
  readonly doc?: string;
}

/** A checked set of schema files, as plain data. Both lists are sorted by name, whatever the order of the files. */
export interface SchemaIR {
  readonly models: readonly ModelIR[];
  readonly enums: readonly EnumIR[];
}
