import type { ManyToManyDefinition } from '../../runtime/metadata/definition.js';
import type { Place } from '../diagnostics/report.js';
import { flagAt, itemsOf, nodeAt, scalarAt, textAt } from '../read/nodes.js';
import { type Context, type Draft, familyOf, lineage, type Member, membersIn, rootOf } from './draft.js';
import { checkStoredName } from './names.js';
import { folded, snakeCase } from './spelling.js';

export function tableOf(model: Draft): { table: string; schema: string | undefined } {
  const { node, name } = rootOf(model);
  return { table: textAt(node, 'table') ?? snakeCase(name), schema: textAt(node, 'schema') };
}

interface Claim {
  readonly name: string;
  readonly label: string;
  readonly model?: Draft;
}

/** Checks that no two things get one name in the database. Case does not set names apart on every database. */
export function checkStoredNames(context: Context): void {
  const { report } = context;
  const taken = new Map<string, Claim>();
  const keyOf = (schema: string | undefined, name: string): string => folded(`${schema ?? ''}\0${name}`);
  const claim = (schema: string | undefined, own: Claim, place: Place): void => {
    const first = taken.get(keyOf(schema, own.name));
    if (first === undefined) return void taken.set(keyOf(schema, own.name), own);
    // Two models whose names differ only by case are reported as that.
    if (first.model && own.model && folded(first.model.name) === folded(own.model.name)) return;
    const names = first.name === own.name ? `the name "${own.name}"` : `the names "${own.name}" and "${first.name}"`;
    report.add(
      'tableClash',
      place,
      `${own.label} and ${first.label} have ${names} in the database.`,
      `Rename "${own.name}".`,
    );
  };

  const roots = [...context.models.values()].filter((model) => model.base === undefined);
  for (const root of roots) {
    const { table, schema } = tableOf(root);
    const place = scalarAt(root.node, 'table') ?? root.key;
    checkStoredName(table, place, `The table of ${root.name}`, report);
    if (schema !== undefined)
      checkStoredName(schema, scalarAt(root.node, 'schema')!, `The schema of ${root.name}`, report);
    if (!flagAt(root.node, 'readonly'))
      claim(schema, { name: table, label: `The table of ${root.name}`, model: root }, place);
    checkColumns(context, root);
  }
  for (const model of context.models.values()) {
    for (const { relationship, label, node } of membersIn(model, 'relationships')) {
      if (relationship?.kind !== 'manyToMany' || !relationship.owner) continue;
      const { table, schema } = relationship.through;
      if (holdsLinks(taken.get(keyOf(schema, table)), relationship)) continue;
      claim(schema, { name: table, label: `The link table of ${label}` }, nodeAt(node, 'through')!);
    }
    for (const item of model.parts.flatMap((part) => [
      ...itemsOf(nodeAt(part, 'unique')),
      ...itemsOf(nodeAt(part, 'indexes')),
    ])) {
      const name = scalarAt(item, 'name');
      if (name !== undefined)
        claim(tableOf(model).schema, { name: name.text, label: `An index of ${model.name}` }, name);
    }
  }
}

/** A link table may be a model's own table, if that has its columns. */
function holdsLinks(claim: Claim | undefined, { through }: ManyToManyDefinition): boolean {
  if (claim?.model === undefined || claim.name !== through.table) return false;
  const columns = membersIn(claim.model, 'columns').map(({ column }) => column?.column);
  return [...through.from, ...through.to].every((name) => columns.includes(name));
}

function checkColumns({ report }: Context, root: Draft): void {
  const taken = new Map<string, Member[]>();
  for (const member of familyOf(root).flatMap((model) => membersIn(model, 'columns'))) {
    if (member.column === undefined) continue;
    const name = member.column.column;
    const others = taken.get(folded(name)) ?? [];
    taken.set(folded(name), [...others, member]);
    const first = others.find((other) => !mayShare(other, member));
    // Two attributes whose names differ only by case are reported as that.
    if (
      first === undefined ||
      (first.name !== member.name && folded(first.name) === folded(member.name) && member.node)
    )
      continue;
    const fix =
      member.node === undefined
        ? `If "${first.name}" is meant to be this key, name it instead of "${member.name}", as in "foreignKey: ${first.name}".`
        : `Give "${member.name}" another "column", or make it a hybrid that reads "${first.name}".`;
    const place = scalarAt(member.node, 'column') ?? member.key;
    report.add(
      'columnClash',
      place,
      `${member.label} and ${first.label} are both stored in the column "${name}".`,
      fix,
    );
  }
}

/** No row is of two sibling subtypes, so they can keep an attribute each in one column of one type. */
function mayShare(one: Member, other: Member): boolean {
  const storage = ({ column: stored }: Member): string => {
    const { column, type, length, precision, scale, values, dbType, collation, caseInsensitive } = stored!;
    return JSON.stringify([column, type, length, precision, scale, values, dbType, collation, caseInsensitive]);
  };
  const areKin = lineage(one.owner).includes(other.owner) || lineage(other.owner).includes(one.owner);
  return !areKin && storage(one) === storage(other);
}
