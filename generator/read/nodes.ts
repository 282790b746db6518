import type { Place } from '../diagnostics/report.js';

interface NodeBase extends Place {
  /** Set once a fault in it is reported. Later stages pass over it, so one mistake gives one diagnostic. */
  faulty?: boolean;
}

export interface ScalarNode extends NodeBase {
  readonly kind: 'scalar';
  readonly value: string | number | boolean | null;
  /** The text as typed, after YAML's quoting and folding: `1.0` where the value is 1. */
  readonly text: string;
  readonly style: 'PLAIN' | 'QUOTE_SINGLE' | 'QUOTE_DOUBLE' | 'BLOCK_FOLDED' | 'BLOCK_LITERAL';
  /** Whether YAML took something in front of it for a tag or an anchor. */
  readonly marked: boolean;
}

export interface ListNode extends NodeBase {
  readonly kind: 'list';
  readonly items: readonly Node[];
}

export interface MapNode extends NodeBase {
  readonly kind: 'map';
  readonly entries: Map<string, Entry>;
}

export interface Entry {
  readonly name: string;
  readonly key: Place;
  readonly value: Node;
}

/** YAML with its places, and with aliases and merge keys resolved. */
export type Node = ScalarNode | ListNode | MapNode;

export function entriesOf(node: Node | undefined): Entry[] {
  return node?.kind === 'map' && !node.faulty ? [...node.entries.values()] : [];
}

export function entryAt(node: Node | undefined, key: string): Entry | undefined {
  return node?.kind === 'map' ? node.entries.get(key) : undefined;
}

export function nodeAt(node: Node | undefined, key: string): Node | undefined {
  const value = entryAt(node, key)?.value;
  return value?.faulty ? undefined : value;
}

export function scalarAt(node: Node | undefined, key: string): ScalarNode | undefined {
  const value = nodeAt(node, key);
  return value?.kind === 'scalar' ? value : undefined;
}

/** The value of `key`, or the node itself where it is written in the short form. */
export function shortFormOr(node: Node | undefined, key: string): ScalarNode | undefined {
  return node?.kind === 'scalar' && !node.faulty ? node : scalarAt(node, key);
}

export function textAt(node: Node | undefined, key: string): string | undefined {
  return scalarAt(node, key)?.text;
}

export function flagAt(node: Node | undefined, key: string): boolean {
  return scalarAt(node, key)?.value === true;
}

export function numberAt(node: Node | undefined, key: string): number | undefined {
  const value = scalarAt(node, key)?.value;
  return typeof value === 'number' ? value : undefined;
}

/** The items of a list, where a single item may stand without brackets. */
export function itemsOf(node: Node | undefined): readonly Node[] {
  if (node === undefined || node.faulty) return [];
  return node.kind === 'list' ? node.items.filter((item) => !item.faulty) : [node];
}

export function scalarsOf(node: Node | undefined): ScalarNode[] {
  return itemsOf(node).filter((item) => item.kind === 'scalar');
}

/** Whether a fault is reported in the node or at any depth of it. */
export function isDamaged(node: Node): boolean {
  if (node.faulty) return true;
  if (node.kind === 'scalar') return false;
  return node.kind === 'list' ? node.items.some(isDamaged) : entriesOf(node).some(({ value }) => isDamaged(value));
}

/** The node as JSON data. */
export function plainValue(node: Node): unknown {
  switch (node.kind) {
    case 'scalar':
      return node.value;
    case 'list':
      return node.items.map(plainValue);
    case 'map':
      return Object.fromEntries([...node.entries.values()].map(({ name, value }) => [name, plainValue(value)]));
  }
}
