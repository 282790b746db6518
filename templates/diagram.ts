import type { Column, Model, Relationship, Schema } from '../runtime/metadata/model.js';

/** Words that Mermaid's grammar takes for its own where the name of an entity stands. */
const KEYWORDS =
  /^(erDiagram|title|accTitle|accDescr|direction|style|class|classDef|subgraph|end|to|one|many|only|zero|optionally|u)$/i;

const entity = ({ name }: Model): string => (/^\w+$/.test(name) && !KEYWORDS.test(name) ? name : `"${name}"`);

/** Mermaid has no way to quote a type or an attribute, so what it would misread is changed a little. */
const word = (name: string): string => name.replaceAll('$', '_').replace(/^(PK|FK|UK)$/i, '$1_');

/** Mermaid's entity-relationship diagram of a schema. */
export function mermaidDiagram({ models }: Schema): string {
  const all = [...models.values()];
  const boxes = all.flatMap((model) => {
    const columns = model.columns.filter((column) => column.model === model);
    return columns.length === 0 ? [entity(model)] : [`${entity(model)} {`, ...columns.map(columnLine), '}'];
  });
  const lines = all.flatMap((model) => [
    ...(model.base === undefined ? [] : [`${entity(model.base)} ||..o| ${entity(model)} : "subtype"`]),
    ...model.relationships.flatMap((relationship) => (relationship.model === model ? linkLine(relationship) : [])),
  ]);
  return `erDiagram\n${[...boxes, ...lines].map((line) => `  ${line}\n`).join('')}`;
}

function columnLine(column: Column): string {
  const { model } = column;
  const isPrimary = model.primaryKey.includes(column);
  const isUnique = !isPrimary && model.uniqueKeys.some((key) => key.length === 1 && key[0] === column);
  const keys = [isPrimary && 'PK', column.foreignKeyOf.length > 0 && 'FK', isUnique && 'UK'].filter(Boolean).join(', ');
  const parts = [word(column.enum ?? column.type), word(column.name), keys, column.nullable && '"nullable"'];
  return `  ${parts.filter(Boolean).join(' ')}`;
}

/** Each link is drawn once, from the side that holds its key or declares its table. */
function linkLine(relationship: Relationship): string[] {
  const { model, target, name } = relationship;
  if (relationship.kind === 'manyToMany')
    return relationship.owner ? [`${entity(model)} }o--o{ ${entity(target)} : "${name}"`] : [];
  if (relationship.kind !== 'belongsTo') return [];
  const [children, parent] = [
    relationship.inverse.kind === 'hasOne' ? '|o' : '}o',
    relationship.nullable ? 'o|' : '||',
  ];
  return [`${entity(model)} ${children}--${parent} ${entity(target)} : "${name}"`];
}
