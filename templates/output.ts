import { linkSchema } from '../runtime/metadata/link.js';
import type { Schema } from '../runtime/metadata/model.js';
import { withCodec } from './codecs.js';
import type { EnumIR, ModelIR, SchemaIR } from './ir.js';
import { Naming } from './naming.js';

export interface OutputOptions {
  /** The absolute path of the output folder, which imports of the user's code are relative to. */
  readonly out: string;
  readonly runtime: 'package' | 'inline';
  readonly strictLoading: boolean;
}

/** What every template works from. */
export interface Output extends OutputOptions {
  readonly models: ReadonlyMap<string, ModelIR>;
  readonly enums: readonly EnumIR[];
  /** The models as the runtime will see them. */
  readonly schema: Schema;
  readonly naming: Naming;
}

export function prepareOutput(ir: SchemaIR, { out, runtime, strictLoading }: OutputOptions): Output {
  return {
    out,
    runtime,
    strictLoading,
    models: new Map(ir.models.map((model) => [model.definition.name, model])),
    enums: ir.enums,
    schema: linkSchema(
      ir.models.map(({ definition, extras }) => ({
        ...definition,
        columns: definition.columns.map((column) => withCodec(column, extras[column.name])),
      })),
    ),
    naming: new Naming(ir),
  };
}
