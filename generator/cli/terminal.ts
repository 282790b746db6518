import { ModelwrightError } from '../../runtime/errors.js';
import { formatDiagnostics } from '../diagnostics/diagnostic.js';
import { SchemaError } from '../diagnostics/errors.js';

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Colour is for terminals. `NO_COLOR` turns it off there, and `FORCE_COLOR` on elsewhere. */
function usesColor(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return process.stderr.isTTY === true && TERM !== 'dumb';
}

/** Shows a failure on standard error. Its stack is shown only under `MODELWRIGHT_DEBUG`. */
export function printError(error: unknown): void {
  if (error instanceof SchemaError) {
    const { diagnostics } = error;
    console.error(
      `${formatDiagnostics(diagnostics, { color: usesColor() })}\nFound ${counted(diagnostics.length, 'error')}.`,
    );
  } else if (process.env['MODELWRIGHT_DEBUG']) {
    console.error(error);
  } else {
    const isExpected = error instanceof ModelwrightError || (error instanceof Error && 'code' in error);
    const advice = isExpected
      ? ''
      : '\nThis is a fault in Modelwright. Set MODELWRIGHT_DEBUG=1 to see where it happened.';
    console.error(`error: ${error instanceof Error ? error.message : String(error)}${advice}`);
  }
}
