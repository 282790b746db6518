import type { TypeName, ValueType } from '../../runtime/values/types.js';
import type { Place } from '../diagnostics/report.js';
import { closest, listOf } from '../diagnostics/suggest.js';
import { entryAt, flagAt, type Node, numberAt, scalarAt, shortFormOr } from '../read/nodes.js';
import { compact, type Context } from './draft.js';

/** Each type with the other spellings that mean exactly it. Case never matters. */
const SPELLINGS: Readonly<Record<TypeName, readonly string[]>> = {
  int: ['integer', 'int32', 'int4'],
  float: ['double', 'doubleprecision', 'float64', 'float8', 'real'],
  bigint: ['biginteger', 'int64', 'int8', 'long'],
  decimal: ['numeric'],
  boolean: ['bool'],
  string: ['str', 'varchar'],
  text: [],
  uuid: ['guid'],
  date: [],
  time: [],
  datetime: ['timestamp', 'timestamptz'],
  json: ['jsonb'],
  bytes: ['binary', 'blob', 'bytea', 'largebinary'],
  enum: [],
};

const BUILT_IN = (Object.keys(SPELLINGS) as TypeName[]).filter((type) => type !== 'enum');
const BY_SPELLING = new Map(
  BUILT_IN.flatMap((type) => [type, ...SPELLINGS[type]].map((name) => [name, type] as const)),
);

/** Names that could mean more than one thing, or say more than a type does. */
const FIXES: Readonly<Record<string, string>> = {
  number: 'Use int, float or decimal.',
  money: 'Use { type: decimal, precision: 12, scale: 2 }.',
  serial: 'Use { type: int, primary: true, generated: increment }.',
  smallint: 'Use { type: int, dbType: smallint }.',
  enum: 'Declare the enum under the top-level key "enums", and use its name as the type.',
};

/** The type in `node`, in its short or long form, with the parameters that are given and no defaults. */
export function readType(context: Context, node: Node | undefined, label: string): ValueType | undefined {
  const { report } = context;
  const written = shortFormOr(node, 'type');
  if (written === undefined) return undefined;
  const optional = written.text.endsWith('?');
  const name = (optional ? written.text.slice(0, -1) : written.text).trim();
  const values = context.enums.get(name)?.values;
  const type = values === undefined ? BY_SPELLING.get(name.toLowerCase().replace(/[ _]/g, '')) : 'enum';
  if (type === undefined) {
    if (context.mayBeLost(name)) return undefined;
    const [hint, fix] = adviseOn(context, name, written);
    report.add('unknownType', written, `${label} has unknown type "${name}".${hint}`, fix);
    return undefined;
  }
  const nullable = scalarAt(node, 'nullable');
  if (optional && nullable?.value === false) {
    report.add('wrongOption', nullable, `${label} has "?" after its type, and "nullable: false".`, 'Remove one.');
  }
  const parameter = (key: string, owner: TypeName): number | undefined => {
    const entry = entryAt(node, key);
    if (type === owner || entry === undefined) return numberAt(node, key);
    const message = `"${key}" is for ${owner} only, and ${label} has type ${name}.`;
    report.add('wrongOption', entry.key, message, `Remove "${key}", or use type ${owner}.`);
    return undefined;
  };
  return compact<ValueType>({
    type,
    nullable: optional || flagAt(node, 'nullable'),
    length: parameter('length', 'string'),
    precision: parameter('precision', 'decimal'),
    scale: parameter('scale', 'decimal'),
    enum: values && name,
    values,
  });
}

function adviseOn({ models, enums }: Context, name: string, { source, start }: Place): [hint: string, fix: string] {
  if (models.has(name)) return [' That is a model.', `Declare it under "relationships", as { belongsTo: ${name} }.`];
  if (Object.hasOwn(FIXES, name.toLowerCase())) return ['', FIXES[name.toLowerCase()]!];
  if (name.endsWith('[]')) return ['', 'Use json for a list of values, or hasMany for a list of entities.'];
  // Read from the file, because inside { } YAML has cut the name off at its comma.
  const [, base = '', first, second] =
    /^['"]?(\w+) *\( *(\d+) *(?:, *(\d+))?/.exec(source.text.slice(start, start + 50)) ?? [];
  const sized = BY_SPELLING.get(base.toLowerCase());
  if (sized === 'string') return ['', `Write { type: string, length: ${first} }.`];
  if (sized === 'decimal') return ['', `Write { type: decimal, precision: ${first}, scale: ${second ?? 0} }.`];
  const near =
    closest(name, [...BUILT_IN, ...enums.keys()]) ?? BY_SPELLING.get(closest(name, BY_SPELLING.keys()) ?? '');
  if (near === undefined) return ['', `Use ${listOf([...BUILT_IN, 'the name of an enum'])}.`];
  return [` Did you mean "${near}"?`, `Replace "${name}" with "${near}".`];
}

/** `decimal(10, 2)`, for messages. */
export function describeType({ type, enum: name, precision, scale }: ValueType): string {
  return name ?? (precision === undefined ? type : `${type}(${precision}, ${scale})`);
}
