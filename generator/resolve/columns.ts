import type { ColumnDefinition } from '../../runtime/metadata/definition.js';
import type { TypeName, ValueType } from '../../runtime/values/types.js';
import type { ColumnExtrasIR } from '../../templates/ir.js';
import { listOf } from '../diagnostics/suggest.js';
import { entryAt, flagAt, type Node, nodeAt, scalarAt, textAt } from '../read/nodes.js';
import { readDefault, TEMPORAL } from './defaults.js';
import { compact, type Context, dialectTextAt, type Member, notesOf } from './draft.js';
import { checkStoredName } from './names.js';
import { snakeCase } from './spelling.js';
import { describeType, readType } from './types.js';
import { readExport, readTsType } from './user-code.js';

const DEFAULT_LENGTH = 255;
/** The most that is exact on every database. */
const DEFAULT_PRECISION = 15;
const DEFAULT_SCALE = 2;

const TEXTUAL: readonly TypeName[] = ['string', 'text'];
const INTEGERS: readonly TypeName[] = ['int', 'bigint'];

/** Options that only some types take. */
const TYPES_FOR: Readonly<Record<string, readonly TypeName[]>> = {
  onUpdate: TEMPORAL,
  version: INTEGERS,
  caseInsensitive: TEXTUAL,
  collation: TEXTUAL,
  tsType: ['json'],
};

const EXCLUSIVE = [
  ['generated', 'default'],
  ['generated', 'serverDefault'],
  ['generated', 'version'],
  ['version', 'primary'],
  ['version', 'deferred'],
  ['version', 'codec'],
  ['caseInsensitive', 'collation'],
  ['codec', 'tsType'],
] as const;

function isSet(node: Node | undefined, key: string): boolean {
  return nodeAt(node, key) !== undefined && (key === 'default' || scalarAt(node, key)?.value !== false);
}

export function resolveColumn(context: Context, member: Member): void {
  const { report } = context;
  const { node, name, label } = member;
  const declared = readType(context, node, label);
  if (declared === undefined) return;
  const type = withDefaults(declared);
  checkOptions(context, member, type);

  const stored = scalarAt(node, 'column');
  if (stored !== undefined) checkStoredName(stored.text, stored, `The column of ${label}`, report);
  const [fallback, codec, tsType] = [nodeAt(node, 'default'), scalarAt(node, 'codec'), scalarAt(node, 'tsType')];
  member.column = {
    name,
    column: stored?.text ?? snakeCase(name),
    ...type,
    ...(fallback && readDefault(fallback, type, label, report)),
    ...compact<Partial<ColumnDefinition>>({
      generated: textAt(node, 'generated') as ColumnDefinition['generated'],
      onUpdateNow: isSet(node, 'onUpdate'),
      serverDefault: dialectTextAt(node, 'serverDefault'),
      version: flagAt(node, 'version'),
      deferred: flagAt(node, 'deferred'),
      hidden: flagAt(node, 'hidden'),
      dbType: dialectTextAt(node, 'dbType'),
      caseInsensitive: flagAt(node, 'caseInsensitive'),
      collation: dialectTextAt(node, 'collation'),
      renamedFrom: textAt(node, 'renamedFrom'),
    }),
    ...notesOf(node),
  };
  if (codec === undefined && tsType === undefined) return;
  member.extras = compact<ColumnExtrasIR>({
    codec: codec && readExport(codec, `The codec of ${label}`, report),
    tsType: tsType && readTsType(tsType, label, report),
  });
}

function withDefaults(type: ValueType): ValueType {
  if (type.type === 'string') return { ...type, length: type.length ?? DEFAULT_LENGTH };
  if (type.type !== 'decimal') return type;
  // As in SQL, a precision alone means whole numbers.
  const scale = type.scale ?? (type.precision === undefined ? DEFAULT_SCALE : 0);
  return { ...type, precision: type.precision ?? DEFAULT_PRECISION, scale };
}

function checkOptions({ report }: Context, { node, label }: Member, type: ValueType): void {
  if (node?.kind !== 'map') return;
  const refuse = (key: string, message: string, fix: string): void =>
    report.add('wrongOption', entryAt(node, key)!.key, message, fix);
  const needs = (key: string, option: string, types: readonly TypeName[]): void => {
    if (!isSet(node, key) || types.includes(type.type)) return;
    const message = `"${option}" is for ${listOf(types, 'and')} only, and ${label} has type ${describeType(type)}.`;
    refuse(key, message, `Remove "${key}", or use type ${listOf(types)}.`);
  };
  for (const [key, types] of Object.entries(TYPES_FOR)) needs(key, key, types);
  const generated = textAt(node, 'generated');
  needs('generated', `generated: ${generated}`, generated === 'uuid' ? ['uuid', ...TEXTUAL] : INTEGERS);

  for (const [one, other] of EXCLUSIVE) {
    if (isSet(node, one) && isSet(node, other))
      refuse(other, `${label} cannot have both "${one}" and "${other}".`, 'Remove one.');
  }
  if (generated === 'uuid' && (type.length ?? 36) < 36) {
    refuse('length', `${label} is too short for a UUID.`, 'Use type uuid, or a length of at least 36.');
  }
  if (type.nullable && flagAt(node, 'version')) {
    refuse('version', `${label} is a version, so it cannot be nullable.`, 'Remove the "?".');
  }
  if (type.scale! > type.precision!) {
    const message = `${label} has a scale of ${type.scale}, which is more than its precision of ${type.precision}.`;
    refuse('scale', message, '"precision" counts all digits: make it at least the scale.');
  }
}
