import { messageOf, propertyOf } from '../../drivers/failures.js';
import {
  CheckViolationError,
  DatabaseError,
  ForeignKeyViolationError,
  ModelwrightError,
  NotNullViolationError,
  SerializationError,
  UniqueViolationError,
  ValidationError,
} from '../../errors.js';

const BY_CODE = new Map<unknown, typeof ModelwrightError>([
  ['SQLITE_CONSTRAINT_UNIQUE', UniqueViolationError],
  ['SQLITE_CONSTRAINT_PRIMARYKEY', UniqueViolationError],
  ['SQLITE_CONSTRAINT_ROWID', UniqueViolationError],
  ['SQLITE_CONSTRAINT_FOREIGNKEY', ForeignKeyViolationError],
  ['SQLITE_CONSTRAINT_NOTNULL', NotNullViolationError],
  ['SQLITE_CONSTRAINT_CHECK', CheckViolationError],
  ['SQLITE_CONSTRAINT_DATATYPE', ValidationError],
  ['SQLITE_MISMATCH', ValidationError],
  ['SQLITE_TOOBIG', ValidationError],
  ['SQLITE_BUSY_SNAPSHOT', SerializationError],
]);

/** Whether another connection has a lock that it will let go of, so that the statement may simply be tried again. */
export function isBusy(error: unknown): boolean {
  const code = String(propertyOf(error, 'code'));
  return code.startsWith('SQLITE_BUSY') && code !== 'SQLITE_BUSY_SNAPSHOT';
}

/** Turns an error of `better-sqlite3` into one of ours. */
export function translateError(cause: unknown): ModelwrightError {
  // The functions that we register throw our own errors.
  if (cause instanceof ModelwrightError) return cause;
  const code = propertyOf(cause, 'code');
  const message = messageOf(cause);
  if (code === undefined) return new ValidationError(`The statement could not be run: ${message}`, { cause });
  // ON DELETE RESTRICT is carried out by a trigger, and reported as one.
  if (message === 'FOREIGN KEY constraint failed') return new ForeignKeyViolationError(message, { cause });
  if (message === 'integer overflow') return new ValidationError(message, { cause });
  return new (BY_CODE.get(code) ?? DatabaseError)(message, { cause });
}
