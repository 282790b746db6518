import { ModelwrightError } from '../../runtime/errors.js';
import { type Diagnostic, formatDiagnostics } from './diagnostic.js';

/** The schemas, the configuration or the output folder have faults. The message shows them all. */
export class SchemaError extends ModelwrightError {
  override readonly name = 'SchemaError';
  override readonly code = 'SCHEMA';
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    super(formatDiagnostics(diagnostics));
    this.diagnostics = diagnostics;
  }
}

/** A command or a function of the compiler was called wrongly. */
export class UsageError extends ModelwrightError {
  override readonly name = 'UsageError';
  override readonly code = 'USAGE';
}
