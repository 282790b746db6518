import { ConfigurationError } from '../errors.js';
import type { DialectName } from '../metadata/definition.js';

const SCHEMES = new Map<string, DialectName>([
  ['sqlite', 'sqlite'],
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
]);

/** The kind of database that a URL names. No message here repeats the URL, because it may hold a password. */
export function dialectOfUrl(url: string): DialectName {
  const dialect = typeof url === 'string' ? SCHEMES.get(/^(\w+):/.exec(url)?.[1]?.toLowerCase() ?? '') : undefined;
  if (dialect) return dialect;
  throw new ConfigurationError(
    `The database URL ${url ? 'has an unknown scheme' : 'is missing'}. Use sqlite:./app.db, sqlite::memory:, ` +
      'postgres://user@host/database or mysql://user@host/database.',
  );
}

/** Checks the URL of a server, and gives its query parameters. */
export function serverParameters(url: string): URLSearchParams {
  // A URL for a Unix socket has a user but no host, which the standard parser refuses.
  const standard = url.replace('@/', '@localhost/');
  if (/^\w+:\/\//.test(url) && URL.canParse(standard)) {
    const { pathname, hash, searchParams } = new URL(standard);
    // After an unescaped / ? or # the parser takes part of the password for the address, which errors would show.
    if (![pathname, hash, ...searchParams.keys()].some((part) => part.includes('@'))) return searchParams;
  }
  throw malformedUrl();
}

/** The error for a URL that cannot be parsed. It has no cause, because the parser's error holds the URL. */
export function malformedUrl(): ConfigurationError {
  return new ConfigurationError(
    'The database URL is malformed. Its form is scheme://user:password@host:port/database, ' +
      'with characters such as / ? # % and @ in the password percent-encoded.',
  );
}
