import Big from 'big.js';
import type { DialectName } from '../metadata/definition.js';
import type { TypeName } from '../values/types.js';
import { normalizeTime, parseDateTime } from '../values/time.js';
import type { Ddl } from './ddl-base.js';
import { parseSql, uncast, type SqlNode } from './sql-tree.js';
import { same } from './structure.js';

/** What a column's default means. A literal's text is the same however the database spelt it: Base64 for bytes. */
export type DefaultMeaning =
  { readonly kind: 'none' | 'now' | 'uuid' | 'expression' } | { readonly kind: 'literal'; readonly text: string };

const NOW = /^(NOW|CURDATE|CURTIME|LOCALTIMESTAMP|(CURRENT|UTC)_(DATE|TIME|TIMESTAMP))$/;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

function isNow(node: SqlNode): boolean {
  if (node.kind !== 'call') return false;
  const [first, second] = node.args.map(uncast);
  if (node.name === 'TIMEZONE') return same(first, { kind: 'string', text: 'UTC' }) && isNow(second!);
  if (/^(DATE|TIME|DATETIME)$/.test(node.name)) return same(node.args, [{ kind: 'string', text: 'now' }]);
  return NOW.test(node.name);
}

function bytesOf(node: SqlNode, dialect: DialectName): Buffer | undefined {
  if (node.kind === 'hex') return Buffer.from(node.text, 'hex');
  if (node.kind === 'string') {
    return dialect === 'postgres' ? Buffer.from(node.text.slice(2), 'hex') : Buffer.from(node.text);
  }
  const [digits, format] = node.kind === 'call' && node.name === 'DECODE' ? node.args.map(uncast) : [];
  const isHex = digits?.kind === 'string' && same(format, { kind: 'string', text: 'hex' });
  return isHex ? Buffer.from(digits.text, 'hex') : undefined;
}

function literalText(node: SqlNode, type: TypeName, dialect: DialectName): string | undefined {
  if (type === 'bytes') return bytesOf(node, dialect)?.toString('base64');
  if (type === 'boolean' && node.kind === 'call' && /^(TRUE|FALSE)$/.test(node.name)) return node.name.toLowerCase();
  if (node.kind !== 'string' && node.kind !== 'number') return undefined;
  const { text } = node;
  switch (type) {
    case 'boolean':
      return text === '1' ? 'true' : text === '0' ? 'false' : undefined;
    case 'int':
    case 'bigint':
    case 'decimal':
      return NUMBER.test(text) ? new Big(text.replace(/^\+/, '')).toFixed() : undefined;
    case 'float':
      return NUMBER.test(text) ? String(Number(text)) : undefined;
    case 'datetime': {
      const time = parseDateTime(text.replace(/(:\d\d(?:\.\d+)?[+-]\d\d)$/, '$1:00'));
      return Number.isNaN(time) ? undefined : new Date(time).toISOString();
    }
    case 'time':
      return normalizeTime(text);
    case 'date':
      return Number.isNaN(parseDateTime(text)) ? undefined : text;
    case 'json':
      return canonicalJson(text);
    default:
      return text;
  }
}

/** JSON text with sorted keys, since PostgreSQL keeps them in an order of its own. */
function canonicalJson(text: string): string | undefined {
  try {
    return JSON.stringify(JSON.parse(text), (_, value: unknown) =>
      typeof value === 'object' && value !== null && !Array.isArray(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value,
    );
  } catch {
    return undefined;
  }
}

export function readDefault(sql: string | undefined, type: TypeName, ddl: Ddl): DefaultMeaning {
  const { name } = ddl.dialect;
  if (sql === undefined) return { kind: 'none' };
  const temporal = type === 'date' || type === 'time' || type === 'datetime';
  if (temporal && sql === ddl.now[type]) return { kind: 'now' };
  const textual = type === 'uuid' || type === 'string' || type === 'text';
  if (textual && sql === ddl.newUuid) return { kind: 'uuid' };
  const parsed = parseSql(sql, name);
  if (parsed === undefined) return { kind: 'expression' };
  const node = uncast(parsed);
  if (temporal && isNow(node)) return { kind: 'now' };
  if (node.kind === 'call' && node.name === 'NULL') return { kind: 'none' };
  if (textual && node.kind === 'call' && /^(UUID|GEN_RANDOM_UUID|UUID_GENERATE_V4)$/.test(node.name)) {
    return { kind: 'uuid' };
  }
  const text = literalText(node, type, name);
  return text === undefined ? { kind: 'expression' } : { kind: 'literal', text };
}
