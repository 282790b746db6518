import type { Ddl } from '../../runtime/schema/ddl-base.js';
import { derivedName } from '../../runtime/schema/names.js';
import { columnNamed, indexedNames, same, type Index } from '../../runtime/schema/structure.js';
import { checkLabel } from '../migrate/adopt.js';
import { snakeCase } from '../resolve/spelling.js';
import { translateCheck } from './checks.js';
import { compiles, type ColumnWriter } from './columns.js';
import { attributesOf, type Draft } from './draft.js';
import { Namer } from './naming.js';
import { comment, entry, flow, scalar, section, Verbatim, type Fields, type Value } from './yaml.js';

/** What the models of one database share while they are written. */
export interface Writing {
  readonly ddl: Ddl;
  readonly columns: ColumnWriter;
  /** Whether an index is the only thing in the database with its name. MySQL asks that only within a table. */
  hasOwnName(index: Index): boolean;
}

interface Indexes {
  readonly flags: Map<string, Fields>;
  readonly unique: Value[];
  readonly indexes: Value[];
}

function describeIndexes(draft: Draft, writing: Writing): Indexes {
  const { table } = draft;
  const result: Indexes = { flags: new Map(), unique: [], indexes: [] };
  for (const index of table.indexes) {
    const names = indexedNames(index);
    const indexable =
      names.every((name) => (columnNamed(table, name)?.type.type ?? 'json') !== 'json') &&
      new Set(names).size === names.length;
    if (index.sql !== undefined || !indexable) {
      draft.notes.push(
        `The ${index.unique ? 'unique ' : ''}index ${index.name || 'without a name'} is not mapped: ${index.sql ?? writing.ddl.indexedList(index)}`,
      );
      continue;
    }
    const usual = derivedName([table.table, ...names, index.unique ? 'key' : 'idx']);
    const name = index.name === '' || index.name === usual || !writing.hasOwnName(index) ? undefined : index.name;
    const terms = index.columns.map(
      (column) => draft.attributes.get(column.name)! + (column.descending ? ' desc' : ''),
    );
    const plain = name === undefined && !index.columns.some((column) => column.descending);
    const servesKey = !index.unique && draft.table.foreignKeys.some(({ columns }) => same(columns, names));
    const covered = [
      table.primaryKey.columns,
      ...table.indexes.filter((other) => other !== index).map(indexedNames),
    ].some((other) => names.every((column, at) => other[at] === column));
    if (plain && ((servesKey && !covered) || (index.unique && same(names, table.primaryKey.columns)))) continue;
    if (plain && names.length === 1)
      result.flags.set(names[0]!, { ...result.flags.get(names[0]!), [index.unique ? 'unique' : 'index']: true });
    else result[index.unique ? 'unique' : 'indexes'].push(name === undefined ? terms : { name, columns: terms });
  }
  return result;
}

function describeChecks(draft: Draft, { ddl, columns }: Writing): string[] {
  const { table } = draft;
  const names = new Namer();
  return table.checks.flatMap((check) => {
    if (check.enumOf !== undefined && columnNamed(table, check.enumOf)?.type.values) return [];
    const expression = translateCheck(check.sql, draft, ddl.dialect.name);
    const lines =
      expression === undefined
        ? []
        : entry(names.take(checkLabel(table, check)), new Verbatim(scalar(expression, false)));
    const typed = table.columns.flatMap((column) =>
      entry(draft.attributes.get(column.name)!, columns.typeFields(draft, column)),
    );
    const trial = [
      ...entry('primaryKey', attributesOf(draft, table.primaryKey.columns)),
      ...section('columns', typed),
      ...section('checks', lines),
    ];
    if (lines.length > 0 && compiles(trial, columns.enumLines())) return lines;
    draft.notes.push(`The check ${check.name || 'without a name'} is not mapped: ${check.sql}`);
    return [];
  });
}

/** The YAML file of one model. */
export function modelFile(draft: Draft, writing: Writing): string {
  const { table } = draft;
  const key = table.primaryKey.columns;
  const { flags, unique, indexes } = describeIndexes(draft, writing);
  const inOrder = same(
    key,
    table.columns.map(({ name }) => name).filter((name) => key.includes(name)),
  );
  const columns = table.columns.flatMap((column) => {
    const primary = (inOrder && key.includes(column.name)) || undefined;
    const fields = writing.columns.fields(draft, column, { primary, ...flags.get(column.name) });
    const isShort = Object.values(fields).filter((value) => value !== undefined).length === 1;
    return entry(draft.attributes.get(column.name)!, isShort ? fields['type'] : fields);
  });
  const items = (values: readonly Value[]): string[] => values.map((value) => `- ${flow(value)}`);
  const body = [
    ...entry('table', snakeCase(draft.name) === table.table ? undefined : table.table),
    ...entry('schema', table.schema),
    ...entry('readonly', draft.readonly || undefined),
    ...entry('primaryKey', inOrder ? undefined : attributesOf(draft, key)),
    ...section('columns', columns),
    ...section(
      'relationships',
      [...draft.relationships].flatMap(([name, fields]) => entry(name, fields)),
    ),
    ...section('unique', items(unique)),
    ...section('indexes', items(indexes)),
    ...section('checks', describeChecks(draft, writing)),
  ];
  const enums = section('enums', writing.columns.enumLines(draft));
  const models = section('models', section(draft.name, [...body, ...draft.notes.map(comment)]));
  return `${[...enums, ...(enums.length > 0 ? [''] : []), ...models].join('\n')}\n`;
}
