import { messageOf, propertyOf } from '../../drivers/failures.js';
import {
  CheckViolationError,
  ConnectionError,
  DatabaseError,
  DeadlockError,
  ForeignKeyViolationError,
  NotNullViolationError,
  SerializationError,
  TimeoutError,
  UniqueViolationError,
  ValidationError,
  type ModelwrightError,
} from '../../errors.js';

const BY_STATE = new Map<string, typeof ModelwrightError>([
  ['22012', DatabaseError], // division_by_zero, unlike the rest of its class, is not about a value that was given
  ['23001', ForeignKeyViolationError], // restrict_violation
  ['23502', NotNullViolationError],
  ['23503', ForeignKeyViolationError],
  ['23505', UniqueViolationError],
  ['23514', CheckViolationError],
  ['40001', SerializationError],
  ['40P01', DeadlockError],
  ['55P03', TimeoutError], // lock_not_available
  ['57014', TimeoutError], // query_canceled
]);

/** States after which the server closes the connection. `severity` would tell too, but it is translated. */
const FATAL_STATE = /^(?:08(?!P01)|57P|25P0[34])/;

/** The SQLSTATE of an error that the server sent. */
export function stateOf(error: unknown): string | undefined {
  return propertyOf(error, 'severity') === undefined ? undefined : String(propertyOf(error, 'code'));
}

/** Turns an error of `pg` into one of ours. `lost` says that the client has reported its connection gone. */
export function translateError(cause: unknown, lost: boolean): ModelwrightError {
  const state = stateOf(cause);
  const message = messageOf(cause);
  const fatal = /^(?:FATAL|PANIC)$/.test(String(propertyOf(cause, 'severity'))) || FATAL_STATE.test(state ?? '');
  // After its own `query_timeout`, the driver gives up on a statement that the server may still carry out.
  if (fatal || (state === undefined && (lost || message === 'Query read timeout'))) {
    return new ConnectionError(`The connection to the database was lost: ${message}`, { cause });
  }
  if (state === undefined) return new ValidationError(`The statement could not be sent: ${message}`, { cause });
  const Failure = BY_STATE.get(state) ?? (state.startsWith('22') ? ValidationError : DatabaseError);
  return new Failure(message, { cause });
}
