import { ConfigurationError, ConnectionError } from '../errors.js';

/** A property of whatever a driver threw. */
export function propertyOf(error: unknown, name: string): unknown {
  return typeof error === 'object' && error !== null ? (error as Record<string, unknown>)[name] : undefined;
}

/** The message of whatever a driver threw. Failing to reach each address of a host gives an error without one. */
export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join('; ');
  return String(propertyOf(error, 'message') ?? error);
}

/** The error for a driver's package that could not be imported. */
export function driverNotLoaded(packageName: string, cause: unknown): ConfigurationError {
  const missing = /MODULE_NOT_FOUND$/.test(String(propertyOf(cause, 'code')));
  const problem = missing ? 'is not installed' : `could not be loaded (${messageOf(cause)})`;
  return new ConfigurationError(
    `This database needs the package "${packageName}", which ${problem}. Run: npm install ${packageName}`,
    { cause },
  );
}

/** The error for any use of a database after `close`. */
export function databaseClosed(): ConnectionError {
  return new ConnectionError('The database has been closed.');
}

/** The error for any use of a connection after `release`. */
export function connectionReleased(): ConnectionError {
  return new ConnectionError('This connection has been given back to the pool.');
}
