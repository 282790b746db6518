import { advice, closest, listOf } from '../diagnostics/suggest.js';
import { LIMITS } from '../read/limits.js';
import { entryAt, type ScalarNode, scalarAt } from '../read/nodes.js';
import { type Context, type Draft, familyOf, findMember, findModel, lineage, type Member } from './draft.js';
import { checkAttributeName } from './names.js';
import { snakeCase } from './spelling.js';

const KEYS_OF_THE_BASE = ['table', 'schema', 'readonly', 'discriminator', 'primaryKey'];

export function linkSubtypes(context: Context): void {
  const { report } = context;
  for (const model of context.models.values()) {
    if (entryAt(model.node, 'extends') === undefined) continue;
    const reference = scalarAt(model.node, 'extends');
    const base = reference && findModel(context, reference.text, reference, `${model.name} extends`);
    const above = base === undefined ? [] : lineage(base);
    if (above.includes(model)) {
      const cycle = [model, ...above].map(({ name }) => name).join(' -> ');
      report.add('cycle', reference!, `Models extend each other in a circle: ${cycle}.`, 'Remove one "extends".');
    } else if (above.length + heightOf(model) > LIMITS.chain) {
      report.add('limit', reference!, `Subtypes nest more than ${LIMITS.chain} deep.`, 'Flatten the hierarchy.');
    } else if (base !== undefined) {
      model.base = base;
      base.subtypes.push(model);
    }
    model.incomplete ||= model.base === undefined;
    for (const key of KEYS_OF_THE_BASE) {
      const entry = entryAt(model.node, key);
      if (entry === undefined) continue;
      const message = `${model.name} shares the table of its base, so it cannot have its own "${key}".`;
      report.add('inheritance', entry.key, message, `Move "${key}" to the base. To share only columns, use a mixin.`);
    }
  }
}

function heightOf(model: Draft): number {
  return 1 + Math.max(0, ...model.subtypes.map(heightOf));
}

/** Finds or declares the discriminator of a hierarchy, and gives each of its models a value. */
export function resolveDiscriminator(context: Context, root: Draft): void {
  const { report } = context;
  const reference = scalarAt(root.node, 'discriminator');
  if (reference === undefined) {
    if (root.incomplete || entryAt(root.node, 'discriminator') !== undefined) return;
    const value = entryAt(root.node, 'discriminatorValue');
    if (root.subtypes.length === 0 && value === undefined) return;
    const cause = root.subtypes.length > 0 ? `${root.subtypes[0]!.name} extends it` : 'it has a "discriminatorValue"';
    const fix = `Add "discriminator: kind" to ${root.name}, naming the column that tells the subtypes apart.`;
    return report.add('inheritance', root.key, `${root.name} needs a "discriminator", because ${cause}.`, fix);
  }
  const member = discriminatorOf(context, root, reference);
  const column = member?.column;
  if (member === undefined || column === undefined) return;
  if (!['string', 'text', 'enum', 'int'].includes(column.type) || column.deferred || column.codec || column.generated) {
    const message = `${member.label} cannot be the discriminator.`;
    return report.add(
      'inheritance',
      reference,
      message,
      'Use a plain string, enum or int column that is not deferred.',
    );
  }
  root.discriminator = member.name;
  const taken = new Map<string | number, Draft>();
  for (const model of familyOf(root)) {
    const value = valueOf(context, model, member);
    if (value === undefined) continue;
    const other = taken.get(value);
    if (other !== undefined) {
      const message = `${model.name} and ${other.name} have the same discriminator value, "${value}".`;
      const place = scalarAt(model.node, 'discriminatorValue') ?? model.key;
      report.add('inheritance', place, message, 'Give each model its own "discriminatorValue".');
    }
    taken.set(value, model);
    model.discriminatorValue = value;
  }
}

function discriminatorOf(context: Context, root: Draft, reference: ScalarNode): Member | undefined {
  const { text: name } = reference;
  const isTaken = familyOf(root).some((model) => model.members.has(name));
  if (isTaken || closest(name, root.members.keys()) !== undefined) {
    return findMember(context, root, reference, ['columns'], `The discriminator of ${root.name}`);
  }
  const column = { name, column: snakeCase(name), type: 'string', length: 255 } as const;
  const member = {
    section: 'columns',
    name,
    label: `${root.name}.${name}`,
    owner: root,
    key: reference,
    column,
  } as const;
  checkAttributeName(member, root.name, context.report);
  root.members.set(name, member);
  return member;
}

/** A base that has no value is abstract: only its subtypes have rows. */
function valueOf({ report }: Context, model: Draft, { column, label }: Member): string | number | undefined {
  const { type, values, length } = column!;
  const given = scalarAt(model.node, 'discriminatorValue');
  if (given === undefined) {
    const byName = values?.find((value) => snakeCase(value) === snakeCase(model.name));
    const value = type === 'int' || type === 'enum' ? byName : model.name;
    if (value !== undefined && value.length <= (length ?? Infinity)) return value;
    if (model.subtypes.length > 0) return undefined;
    const fix = `Add "discriminatorValue"${values === undefined ? '' : `: ${listOf(values)}`}.`;
    report.add('inheritance', model.key, `${model.name} needs a value for ${label}, which cannot hold its name.`, fix);
    return undefined;
  }
  if (type === 'int' && Number.isSafeInteger(given.value)) return given.value as number;
  if (type !== 'int' && (values?.includes(given.text) ?? given.text.length <= (length ?? Infinity))) return given.text;
  const otherwise = type === 'int' ? 'Use a whole number.' : `Use ${values ? listOf(values) : 'a shorter value'}.`;
  const [hint, fix] = advice(given.text, values ?? [], otherwise);
  report.add('inheritance', given, `${label} cannot hold "${given.text}", the value of ${model.name}.${hint}`, fix);
  return undefined;
}
