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

// By number, because the driver gives MariaDB's own errors the names of unrelated ones of MySQL.
const NUMBERS: readonly (readonly [typeof ModelwrightError, readonly number[]])[] = [
  [UniqueViolationError, [1022, 1062, 1169, 1586]],
  [ForeignKeyViolationError, [1216, 1217, 1451, 1452]],
  [NotNullViolationError, [1048, 1263, 1364]],
  [CheckViolationError, [3819, 4025]],
  [DeadlockError, [1213]],
  [SerializationError, [1020]],
  [TimeoutError, [1205, 1969, 3024]],
  [ValidationError, [1264, 1265, 1292, 1366, 1406, 1690, 3140]],
];

/** The server is shutting down, has killed the connection, or closes it after this error. */
const FATAL_NUMBERS: readonly unknown[] = [1053, 1152, 1153, 1927, 4031];

/** Turns an error of `mysql2` into one of ours. */
export function translateError(cause: unknown): ModelwrightError {
  const number = propertyOf(cause, 'errno');
  const message = messageOf(cause);
  if (propertyOf(cause, 'fatal') === true || FATAL_NUMBERS.includes(number)) {
    return new ConnectionError(`The connection to the database was lost: ${message}`, { cause });
  }
  if (typeof number !== 'number') return new ValidationError(`The statement could not be sent: ${message}`, { cause });
  const Failure = NUMBERS.find(([, numbers]) => numbers.includes(number))?.[0] ?? DatabaseError;
  return new Failure(message, { cause });
}
