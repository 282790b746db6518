export { ddl, type DdlOptions, diagram, validate } from './describe.js';
export { type Diagnostic, formatDiagnostics } from './diagnostics/diagnostic.js';
export { SchemaError, UsageError } from './diagnostics/errors.js';
export { generate, type GenerateOptions, type GenerateResult } from './generate.js';
export type { Options } from './settings.js';
export { watch, type Watcher, type WatchOptions } from './watch/watch.js';
