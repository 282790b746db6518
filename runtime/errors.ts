/** The base of every error that the runtime throws. The driver's error, if there is one, is its `cause`. */
export class ModelwrightError extends Error {
  override readonly name: string = 'ModelwrightError';
  /** Stable across releases, unlike the message. */
  readonly code: string = 'MODELWRIGHT';
}

/** A value, an argument or an object graph that the schema does not allow. */
export class ValidationError extends ModelwrightError {
  override readonly name: string = 'ValidationError';
  override readonly code: string = 'VALIDATION';
}

/** An attribute was read that is not loaded, or that only the flush can give. */
export class NotLoadedError extends ModelwrightError {
  override readonly name = 'NotLoadedError';
  override readonly code = 'NOT_LOADED';
}

/** `one()` found no row. */
export class NoResultError extends ModelwrightError {
  override readonly name = 'NoResultError';
  override readonly code = 'NO_RESULT';
}

/** `one()` or `oneOrNull()` found several rows. */
export class MultipleResultsError extends ModelwrightError {
  override readonly name = 'MultipleResultsError';
  override readonly code = 'MULTIPLE_RESULTS';
}

/** A row or a list was changed or deleted by someone else since it was read. */
export class StaleDataError extends ModelwrightError {
  override readonly name = 'StaleDataError';
  override readonly code = 'STALE_DATA';
}

/** No order of statements reaches the end state without breaking a constraint on the way. */
export class FlushCycleError extends ModelwrightError {
  override readonly name = 'FlushCycleError';
  override readonly code = 'FLUSH_CYCLE';
}

/** A call that the session's state does not allow, such as any call after `close`. */
export class SessionError extends ModelwrightError {
  override readonly name = 'SessionError';
  override readonly code = 'SESSION';
}

/** A wrong URL or option, a missing driver, or generated code that does not fit the runtime. */
export class ConfigurationError extends ModelwrightError {
  override readonly name = 'ConfigurationError';
  override readonly code = 'CONFIGURATION';
}

/** The database refused a statement. */
export class DatabaseError extends ModelwrightError {
  override readonly name: string = 'DatabaseError';
  override readonly code: string = 'DATABASE';
}

/** A primary or unique key would hold the same value twice. */
export class UniqueViolationError extends DatabaseError {
  override readonly name = 'UniqueViolationError';
  override readonly code = 'UNIQUE_VIOLATION';
}

/** A row would refer to one that does not exist. */
export class ForeignKeyViolationError extends DatabaseError {
  override readonly name = 'ForeignKeyViolationError';
  override readonly code = 'FOREIGN_KEY_VIOLATION';
}

/** A required column would be NULL. */
export class NotNullViolationError extends DatabaseError {
  override readonly name = 'NotNullViolationError';
  override readonly code = 'NOT_NULL_VIOLATION';
}

/** A row fails one of its model's checks. */
export class CheckViolationError extends DatabaseError {
  override readonly name = 'CheckViolationError';
  override readonly code = 'CHECK_VIOLATION';
}

/** The database ended this transaction to break a deadlock. Running it again may succeed. */
export class DeadlockError extends DatabaseError {
  override readonly name = 'DeadlockError';
  override readonly code = 'DEADLOCK';
}

/** The transaction could not keep its isolation level. Running it again may succeed. */
export class SerializationError extends DatabaseError {
  override readonly name = 'SerializationError';
  override readonly code = 'SERIALIZATION';
}

/** A wait for a connection, a lock or a statement ran out. */
export class TimeoutError extends ModelwrightError {
  override readonly name = 'TimeoutError';
  override readonly code = 'TIMEOUT';
}

/** The database could not be reached, or the connection was lost. */
export class ConnectionError extends ModelwrightError {
  override readonly name: string = 'ConnectionError';
  override readonly code: string = 'CONNECTION';
}

/** The connection was lost during COMMIT, so the transaction may or may not be stored. It is never retried. */
export class CommitUnknownError extends ConnectionError {
  override readonly name = 'CommitUnknownError';
  override readonly code = 'COMMIT_UNKNOWN';
}

/** A migration failed, or the migration files do not fit what the database has applied. */
export class MigrationError extends ModelwrightError {
  override readonly name = 'MigrationError';
  override readonly code = 'MIGRATION';
}

/** The transaction is committed, and a function that ran afterwards threw. That error is the `cause`. */
export class AfterCommitError extends ModelwrightError {
  override readonly name = 'AfterCommitError';
  override readonly code = 'AFTER_COMMIT';
}
