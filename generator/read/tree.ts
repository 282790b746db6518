import { isAlias, isMap, isScalar, type Pair, type ParsedNode, type Scalar } from 'yaml';
import type { Place, Report, Source } from '../diagnostics/report.js';
import { LIMITS } from './limits.js';
import type { Entry, MapNode, Node, ScalarNode } from './nodes.js';

interface Anchored {
  readonly node: Node;
  readonly values: number;
  readonly depth: number;
}

/** Turns the parser's nodes into ours. An alias shares its anchor's node, so expansion is counted without being made. */
export class TreeBuilder {
  /** Whether aliases went past a limit, which makes the tree unsafe to walk. */
  overflowed = false;
  readonly #source: Source;
  readonly #report: Report;
  readonly #blanked: ReadonlySet<number>;
  readonly #anchors = new Map<string, Anchored>();
  #values = 0;
  #aliased = 0;
  #deepest = 0;

  /** `blanked` has the offsets of values that were taken out of the text because YAML misread them. */
  constructor(source: Source, report: Report, blanked: ReadonlySet<number>) {
    this.#source = source;
    this.#report = report;
    this.#blanked = blanked;
  }

  document(contents: ParsedNode): Node {
    this.#anchors.clear();
    return this.#build(contents, 0);
  }

  #build(parsed: ParsedNode, depth: number): Node {
    const place = { source: this.#source, start: parsed.range[0], end: parsed.range[1] };
    if (isAlias(parsed)) return this.#alias(parsed.source, place, depth);
    const [valuesBefore, deepestBefore] = [this.#values++, this.#deepest];
    this.#deepest = depth;
    let node: Node;
    if (isScalar(parsed)) node = this.#scalar(parsed, place);
    else if (isMap(parsed)) node = this.#map(parsed.items, place, depth);
    else node = { kind: 'list', items: parsed.items.map((item) => this.#build(item, depth + 1)), ...place };
    if (parsed.anchor !== undefined) {
      this.#anchors.set(parsed.anchor, { node, values: this.#values - valuesBefore, depth: this.#deepest - depth });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return node;
  }

  #scalar({ value, source: text, type, tag, anchor }: Scalar.Parsed, place: Place): ScalarNode {
    this.#values += text.length >> 6;
    const isJson = value === null || typeof value === 'boolean' || Number.isFinite(value);
    return {
      kind: 'scalar',
      value: isJson ? (value as number | boolean | null) : text,
      text,
      style: type ?? 'PLAIN',
      marked: tag !== undefined || anchor !== undefined,
      faulty: this.#blanked.has(place.start),
      ...place,
    };
  }

  #alias(name: string, place: Place, depth: number): Node {
    const anchored = this.#anchors.get(name);
    if (anchored === undefined) {
      const fix = `Put "&${name}" on an earlier value of this document, or quote the text if it is not an alias.`;
      this.#report.add('syntax', place, `No finished value has the anchor "${name}".`, fix);
      return { ...empty(place), faulty: true };
    }
    this.#values += anchored.values;
    this.#aliased += anchored.values;
    this.#deepest = Math.max(this.#deepest, depth + anchored.depth);
    if (!this.overflowed && (this.#aliased > LIMITS.aliasedValues || this.#deepest > LIMITS.nesting)) {
      this.overflowed = true;
      const message = `Aliases expand to more than ${LIMITS.aliasedValues} values or ${LIMITS.nesting} levels.`;
      this.#report.add('limit', place, message, 'Use fewer aliases inside each other. Mixins share columns too.');
    }
    return this.overflowed ? empty(place) : anchored.node;
  }

  #map(pairs: readonly Pair<ParsedNode, ParsedNode | null>[], place: Place, depth: number): MapNode {
    const map: MapNode = { kind: 'map', entries: new Map(), ...place };
    const own = new Map<string, Entry>();
    for (const pair of pairs) {
      const key = this.#build(pair.key, depth + 1);
      const value = pair.value === null ? empty(key) : this.#build(pair.value, depth + 1);
      const first = key.kind === 'scalar' ? own.get(key.text) : undefined;
      if (key.kind !== 'scalar') {
        this.#report.add('syntax', key, 'A key must be a name, not a list or a map.', 'Quote it, or remove it.');
        map.faulty = true;
      } else if (key.text === '<<' && key.style === 'PLAIN') {
        this.#merge(map, value);
      } else if (first !== undefined) {
        const message = `"${key.text}" is given twice. The first is at ${this.#report.nameOf(first.key)}.`;
        this.#report.add('duplicateKey', key, message, 'Remove or rename one of them.');
      } else {
        const entry = { name: key.text, key, value };
        own.set(entry.name, entry);
        map.entries.set(entry.name, entry);
      }
    }
    return map;
  }

  #merge(map: MapNode, value: Node): void {
    for (const merged of value.kind === 'list' ? value.items : [value]) {
      if (merged.kind === 'map') {
        for (const [name, entry] of merged.entries) if (!map.entries.has(name)) map.entries.set(name, entry);
        continue;
      }
      map.faulty = true;
      if (merged.faulty || this.overflowed) continue;
      this.#report.add('syntax', value, 'A merge key takes a map, or a list of maps.', 'Write "<<: *anchor".');
    }
  }
}

function empty({ source, start, end }: Place): ScalarNode {
  return { kind: 'scalar', value: null, text: '', style: 'PLAIN', marked: false, source, start, end };
}
