import type { ColumnDefinition, ProxyDefinition, RelationshipDefinition } from '../../runtime/metadata/definition.js';
import type { ColumnPropertySource, HybridSource, ModelSource, Text } from './source.js';

type Declared<T extends Text> =
  | { readonly kind: 'column'; readonly source: ColumnDefinition }
  | { readonly kind: 'relationship'; readonly source: RelationshipDefinition }
  | { readonly kind: 'proxy'; readonly source: ProxyDefinition }
  | { readonly kind: 'hybrid'; readonly source: HybridSource<T> }
  | { readonly kind: 'columnProperty'; readonly source: ColumnPropertySource<T> }
  | { readonly kind: 'broken' };

/** An attribute, with the model that declares it. */
export type Member<T extends Text = Text> = Declared<T> & { readonly model: ModelSource<T> };

/** The attributes of every model by name, inherited ones included. */
export class Catalog<T extends Text = Text> {
  readonly #models: ReadonlyMap<string, ModelSource<T>>;
  readonly #members = new Map<string, Map<string, Member<T>>>();

  constructor(models: readonly ModelSource<T>[]) {
    this.#models = new Map(models.map((model) => [model.name, model]));
  }

  /** `undefined` if there is no such model. */
  membersOf(name: string): ReadonlyMap<string, Member<T>> | undefined {
    const model = this.#models.get(name);
    if (model === undefined || this.#members.has(name)) return this.#members.get(name);
    const members = new Map<string, Member<T>>();
    this.#members.set(name, members);
    for (const [key, member] of (model.extends !== undefined && this.membersOf(model.extends)) || [])
      members.set(key, member);
    for (const source of model.columns) members.set(source.name, { kind: 'column', source, model });
    for (const source of model.relationships ?? []) members.set(source.name, { kind: 'relationship', source, model });
    for (const source of model.proxies ?? []) members.set(source.name, { kind: 'proxy', source, model });
    for (const source of model.hybrids ?? []) members.set(source.name, { kind: 'hybrid', source, model });
    for (const source of model.columnProperties ?? [])
      members.set(source.name, { kind: 'columnProperty', source, model });
    for (const key of model.broken ?? []) if (!members.has(key)) members.set(key, { kind: 'broken', model });
    return members;
  }
}
