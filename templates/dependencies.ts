import { readsOf } from '../runtime/expression/dependencies.js';
import type { Attribute, Model, Relationship } from '../runtime/metadata/model.js';

/**
 * The models that `modelFile` looks into for one model: its hierarchy, and that of every model that an attribute of
 * it leads to. Of all others it uses only their names, and where their classes are.
 */
export function modelsBehind(model: Model): Set<Model> {
  const steps = model.root.family.flatMap((member) => [...member.attributes.values()].flatMap(stepsOf));
  return new Set([model, ...steps.map(({ target }) => target)].flatMap(({ root }) => root.family));
}

function stepsOf(attribute: Attribute): readonly Relationship[] {
  switch (attribute.kind) {
    case 'column':
    case 'columnProperty':
      return [];
    case 'proxy':
      return attribute.path;
    case 'hybrid':
      return [attribute, ...(attribute.set ?? [])]
        .flatMap(({ expression }) => readsOf(attribute.model, expression))
        .flatMap(({ path }) => path);
    default:
      return [attribute];
  }
}
