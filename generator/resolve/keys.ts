import type { IndexDefinition } from '../../runtime/metadata/definition.js';
import type { Place } from '../diagnostics/report.js';
import {
  entryAt,
  flagAt,
  isDamaged,
  itemsOf,
  type Node,
  nodeAt,
  type ScalarNode,
  scalarAt,
  scalarsOf,
} from '../read/nodes.js';
import {
  compact,
  type Context,
  type Draft,
  familyOf,
  findMember,
  lineage,
  type Member,
  membersIn,
  rootOf,
} from './draft.js';
import { checkStoredName } from './names.js';

/** Notes the names of the primary key. Foreign keys need them before all columns are known. */
export function namePrimaryKey({ report }: Context, model: Draft): void {
  const flagged = membersIn(model, 'columns').filter(({ node }) => flagAt(node, 'primary'));
  const listed = scalarsOf(nodeAt(model.node, 'primaryKey')).map(({ text }) => text);
  for (const { node, label, name } of flagged) {
    const { key } = entryAt(node, 'primary')!;
    if (model.base !== undefined) {
      const message = `${label} cannot be primary: ${model.name} has the key of ${rootOf(model).name}.`;
      report.add('inheritance', key, message, 'Remove "primary".');
    } else if (listed.length > 0 && !listed.includes(name)) {
      report.add(
        'primaryKey',
        key,
        `${label} is primary, but "primaryKey" does not list it.`,
        'Use one of the two ways.',
      );
    }
  }
  if (model.base === undefined)
    model.primaryKey = listed.length > 0 ? [...new Set(listed)] : flagged.map(({ name }) => name);
}

export function checkPrimaryKey(context: Context, model: Draft): void {
  const { report } = context;
  const columns = membersIn(model, 'columns');
  if (model.base === undefined) {
    const listed = entryAt(model.node, 'primaryKey')?.value;
    for (const name of scalarsOf(listed))
      findMember(context, model, name, ['columns'], `The primary key of ${model.name}`);
    const mayBeLost = model.incomplete || listed !== undefined || columns.some(({ node }) => node && isDamaged(node));
    if (model.primaryKey.length === 0 && !mayBeLost) {
      const fix = model.members.has('id')
        ? 'Set "primary: true" on "id", or on the columns that identify a row.'
        : 'Add a column such as "id: { type: int, primary: true, generated: increment }".';
      report.add('primaryKey', model.key, `${model.name} has no primary key.`, fix);
    }
  }
  const versions = lineage(model).flatMap((above) =>
    membersIn(above, 'columns').filter(({ column }) => column?.version),
  );
  for (const member of columns) {
    const { column, label, key, name } = member;
    if (column === undefined) continue;
    if (model.primaryKey.includes(name)) {
      const fault = column.nullable ? 'nullable' : column.deferred ? 'deferred' : column.type === 'json' ? 'json' : '';
      if (fault)
        report.add(
          'primaryKey',
          key,
          `${label} is in the primary key, so it cannot be ${fault}.`,
          'Change the column, or the key.',
        );
    }
    if (column.generated === 'increment' && model.primaryKey.length + Number(model.base !== undefined) > 0) {
      if (model.primaryKey.length === 1 && model.primaryKey[0] === name) continue;
      const message = `${label} is "generated: increment", so it must be the whole primary key.`;
      report.add('primaryKey', key, message, 'Make it the only primary column, or remove "generated".');
    }
    if (column.version && (model.base !== undefined || member !== versions[0])) {
      const message = `${label} cannot be a version: a table has at most one, and its base model declares it.`;
      report.add('wrongOption', key, message, 'Remove "version" here.');
    }
  }
}

/** Splits `name desc`. */
export function readTerm(node: ScalarNode): { reference: Place & { text: string }; descending: boolean } {
  const [, text = node.text, direction = ''] = /^(\S+) +(asc|desc)$/i.exec(node.text.trim()) ?? [];
  return { reference: { ...node, text }, descending: direction.toLowerCase() === 'desc' };
}

export function resolveIndexes(context: Context, model: Draft): void {
  for (const [flag, key, list] of [
    ['unique', 'unique', model.unique],
    ['index', 'indexes', model.indexes],
  ] as const) {
    for (const member of membersIn(model, 'columns')) {
      if (flagAt(member.node, flag) && isIndexable(context, member, member.key)) list.push({ columns: [member.name] });
    }
    for (const item of model.parts.flatMap((part) => itemsOf(nodeAt(part, key)))) {
      const index = readIndex(context, model, item, key === 'unique' ? 'A unique key' : 'An index');
      if (index !== undefined && !list.some((other) => JSON.stringify(other) === JSON.stringify(index)))
        list.push(index);
    }
  }
}

function isIndexable({ report }: Context, { column, label }: Member, place: Place): boolean {
  if (column?.type !== 'json') return true;
  report.add(
    'wrongOption',
    place,
    `${label} is json, which not every database can index.`,
    'Keep the value in a column of its own.',
  );
  return false;
}

function readIndex(context: Context, model: Draft, item: Node, noun: string): IndexDefinition | undefined {
  const { report } = context;
  const user = `${noun} of ${model.name}`;
  const [columns, descending]: [string[], string[]] = [[], []];
  for (const node of scalarsOf(item.kind === 'map' ? nodeAt(item, 'columns') : item)) {
    const term = readTerm(node);
    const member = findMember(context, model, term.reference, ['columns', 'relationships'], user);
    const { relationship } = member ?? {};
    if (member === undefined || !isIndexable(context, member, node)) continue;
    if (member.section === 'relationships' && relationship?.kind !== 'belongsTo') {
      if (entryAt(member.node, 'belongsTo') !== undefined) continue;
      report.add(
        'unknownAttribute',
        node,
        `${user} names ${member.label}, which has no column here.`,
        'Name a column or a belongsTo.',
      );
      continue;
    }
    for (const name of relationship?.kind === 'belongsTo' ? relationship.foreignKey : [member.name]) {
      if (columns.includes(name)) report.add('duplicateName', node, `${user} has "${name}" twice.`, 'Remove one.');
      columns.push(name);
      if (term.descending) descending.push(name);
    }
  }
  const name = scalarAt(item, 'name');
  if (name !== undefined) checkStoredName(name.text, name, user, report);
  return columns.length === 0 ? undefined : compact<IndexDefinition>({ name: name?.text, columns, descending });
}

/** Whether no two rows of the model's table can agree on these attributes. */
export function isUniqueKey(model: Draft, names: readonly string[]): boolean {
  const root = rootOf(model);
  const keys = [root.primaryKey, ...familyOf(root).flatMap(({ unique }) => unique.map(({ columns }) => columns))];
  return keys.some((key) => key.length === names.length && key.every((name) => names.includes(name)));
}
