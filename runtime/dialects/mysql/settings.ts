import type { DriverOptions } from '../../drivers/options.js';

/** The statements that make a new connection behave the same on every server, however that is configured. */
export function settingStatements(mariadb: boolean, { statementTimeoutMs, lockTimeoutMs }: DriverOptions): string[] {
  // Strict mode refuses a value that would be cut to fit. Modes that change the meaning of SQL text are left out.
  const modes = ['STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO', 'NO_ENGINE_SUBSTITUTION'];
  if (mariadb) modes.push('SIMULTANEOUS_ASSIGNMENT');
  const settings = [
    `sql_mode = '${modes.join(',')}'`,
    "time_zone = '+00:00'",
    'autocommit = 1',
    "completion_type = 'NO_CHAIN'",
    'sql_auto_is_null = 0',
    'sql_select_limit = 18446744073709551615',
    // The server waits this many seconds for the reader of a stream.
    'net_write_timeout = 3600',
    // MariaDB would cut a deep tree short with only a warning.
    `${mariadb ? 'max_recursive_iterations' : 'cte_max_recursion_depth'} = 4294967295`,
  ];
  if (statementTimeoutMs) {
    settings.push(
      mariadb ? `max_statement_time = ${statementTimeoutMs / 1000}` : `max_execution_time = ${statementTimeoutMs}`,
    );
  }
  if (lockTimeoutMs) {
    const seconds = Math.ceil(lockTimeoutMs / 1000);
    settings.push(`innodb_lock_wait_timeout = ${seconds}`, `lock_wait_timeout = ${seconds}`);
  }
  return [
    `SET NAMES utf8mb4 COLLATE ${mariadb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin'}`,
    `SET SESSION ${settings.join(', ')}`,
    'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  ];
}
