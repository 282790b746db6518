import type { EnumIR } from '../../templates/ir.js';
import type { Report } from '../diagnostics/report.js';
import { type Entry, entriesOf, type Node, nodeAt, scalarsOf } from '../read/nodes.js';
import { compact, docOf, type Draft } from './draft.js';
import { checkTypeName, Namespace } from './names.js';

export interface Declarations {
  readonly models: Map<string, Draft>;
  readonly enums: Map<string, EnumIR>;
  readonly mixins: Map<string, Entry>;
}

/** Gathers the named things of all documents. Models and enums share one namespace, as they do in TypeScript. */
export function collectDeclarations(documents: readonly Node[], report: Report): Declarations {
  const [typeNames, mixinNames] = [new Namespace(report), new Namespace(report)];
  const found: Declarations = { models: new Map(), enums: new Map(), mixins: new Map() };
  for (const document of documents) {
    for (const entry of entriesOf(nodeAt(document, 'enums'))) {
      checkTypeName(entry, 'enum', report);
      if (typeNames.claim(entry)) found.enums.set(entry.name, resolveEnum(entry, report));
    }
    for (const entry of entriesOf(nodeAt(document, 'models'))) {
      checkTypeName(entry, 'model', report);
      if (typeNames.claim(entry)) found.models.set(entry.name, draftOf(entry));
    }
    for (const entry of entriesOf(nodeAt(document, 'mixins'))) {
      if (mixinNames.claim(entry)) found.mixins.set(entry.name, entry);
    }
  }
  return { ...found, models: sorted(found.models), enums: sorted(found.enums) };
}

function sorted<T>(map: ReadonlyMap<string, T>): Map<string, T> {
  return new Map([...map].sort(([a], [b]) => (a < b ? -1 : 1)));
}

function draftOf({ name, key, value: node }: Entry): Draft {
  const empty = { subtypes: [], members: new Map(), parts: [], primaryKey: [], unique: [], indexes: [] };
  return { name, key, node, incomplete: false, ...empty };
}

function resolveEnum({ name, value: node }: Entry, report: Report): EnumIR {
  const values = new Set<string>();
  for (const item of scalarsOf(node.kind === 'map' ? nodeAt(node, 'values') : node)) {
    if (item.text === '' && item.value === null) {
      report.add('wrongValue', item, `The enum ${name} has an empty item.`, "Remove it, or write '' for empty text.");
    } else if (values.has(item.text)) {
      report.add('duplicateName', item, `The enum ${name} has "${item.text}" twice.`, 'Remove one.');
    }
    values.add(item.text);
  }
  return { name, values: [...values], ...compact<Pick<EnumIR, 'doc'>>({ doc: docOf(node) }) };
}
