import type { Entity } from '../entities/entity.js';
import { isLoaded, loadedTargets } from '../entities/loaded.js';
import { modelOf } from '../entities/state.js';
import { addTo } from '../grouping.js';
import type { Relationship } from '../metadata/model.js';
import { isKindOf } from '../metadata/model.js';
import type { Reader } from '../query/reader.js';
import { loadFields } from './fields.js';
import type { Hint } from './hint-tree.js';
import { readRelationship } from './relationship.js';

/** A hint to carry out on some entities. */
export interface LoadTask {
  readonly entities: readonly Entity[];
  readonly hint: Hint;
}

function entitiesOf(tasks: readonly LoadTask[]): readonly Entity[] {
  return tasks.length === 1 ? tasks[0]!.entities : [...new Set(tasks.flatMap(({ entities }) => entities))];
}

/** Carries out hints level by level, inside a call. Tasks share a statement wherever they name the same thing. */
export async function loadHints(reader: Reader, start: readonly LoadTask[]): Promise<void> {
  for (let tasks = start; tasks.length > 0;) {
    await loadAllFields(reader, tasks);
    const byRelationship = new Map<Relationship, LoadTask[]>();
    for (const { entities, hint } of tasks) {
      for (const [relationship, nested] of hint.relationships) {
        const owners = entities.filter((entity) => isKindOf(modelOf(entity), relationship.model));
        addTo(byRelationship, relationship, { entities: owners, hint: nested });
      }
    }
    const next: LoadTask[] = [];
    for (const [relationship, wanted] of byRelationship) {
      await loadTree(reader, relationship, entitiesOf(wanted.filter(({ hint }) => hint.recursive)));
      await readRelationship(reader, relationship, entitiesOf(wanted));
      for (const { entities, hint } of wanted) {
        if (hint.fields.size === 0 && hint.relationships.size === 0) continue;
        next.push({ entities: [...reached(relationship, entities, hint.recursive)], hint });
      }
    }
    tasks = next;
  }
}

/** Tasks that name the same fields share a statement. Others do not, so that nobody gets a field unasked. */
async function loadAllFields(reader: Reader, tasks: readonly LoadTask[]): Promise<void> {
  const byFields = new Map<string, LoadTask[]>();
  for (const task of tasks) {
    if (task.hint.fields.size > 0)
      addTo(
        byFields,
        [...task.hint.fields]
          .map(({ label }) => label)
          .sort()
          .join(),
        task,
      );
  }
  for (const alike of byFields.values()) await loadFields(reader, alike[0]!.hint.fields, entitiesOf(alike));
}

/** The targets of a relationship, and if it is `recursive` all that is loaded below them. */
function reached(relationship: Relationship, owners: readonly Entity[], recursive: boolean): Set<Entity> {
  const targets = new Set<Entity>();
  const visit = (owner: Entity): void => {
    if (isKindOf(modelOf(owner), relationship.model) && isLoaded(owner, relationship)) {
      for (const target of loadedTargets(owner, relationship)) targets.add(target);
    }
  };
  owners.forEach(visit);
  // A Set's iteration reaches what is added on the way, so this needs no stack as deep as the tree.
  if (recursive) for (const target of targets) visit(target);
  return targets;
}

/** Loads from where the part of a tree that is in memory ends. */
async function loadTree(reader: Reader, relationship: Relationship, roots: readonly Entity[]): Promise<void> {
  await readRelationship(reader, relationship, [...roots, ...reached(relationship, roots, true)], { recursive: true });
}
