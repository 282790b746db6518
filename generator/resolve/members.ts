import { advice } from '../diagnostics/suggest.js';
import { LIMITS } from '../read/limits.js';
import { type Entry, entriesOf, entryAt, flagAt, type Node, nodeAt, scalarsOf } from '../read/nodes.js';
import { type Context, type Draft, familyOf, type Member, SECTIONS } from './draft.js';
import { checkAttributeName, Namespace } from './names.js';

/** Gives each model its attributes, with mixins merged in, and checks their names. */
export function collectMembers(context: Context, mixins: ReadonlyMap<string, Entry>): void {
  // Faults in a mixin's own list of mixins count even if no model uses it.
  for (const { name, value } of mixins.values()) expandMixins(context, mixins, value, [name], new Set());
  for (const root of context.models.values()) {
    if (root.base === undefined) for (const model of familyOf(root)) collect(context, mixins, model);
  }
}

function collect(context: Context, mixins: ReadonlyMap<string, Entry>, model: Draft): void {
  const used = new Set<Node>();
  const names = new Namespace(context.report);
  for (let above = model.base; above !== undefined; above = above.base) for (const part of above.parts) used.add(part);
  const inherited = used.size;
  const whole = expandMixins(context, mixins, model.node, [], used, model.name);
  model.parts.push(model.node, ...[...used].slice(inherited));
  model.incomplete ||= !whole || model.parts.some(hasLostSection);

  for (let above = model.base; above !== undefined; above = above.base) {
    for (const member of above.members.values()) names.claim(member, `${above.name}.`);
  }
  const own = declaredIn(model.node, model);
  const ownNames = new Set(own.map(({ name }) => name));
  // What the model declares itself wins over a mixin.
  const mixed = model.parts
    .slice(1)
    .flatMap((part) => declaredIn(part, model).filter(({ name }) => !ownNames.has(name)));
  const isKey = ({ node }: Member): boolean => flagAt(node, 'primary');
  for (const member of [...mixed.filter(isKey), ...own, ...mixed.filter((member) => !isKey(member))]) {
    checkAttributeName(member, model.name, context.report);
    if (names.claim(member, `${model.name}.`)) model.members.set(member.name, member);
  }
}

function declaredIn(part: Node, owner: Draft): Member[] {
  return SECTIONS.flatMap((section) =>
    entriesOf(nodeAt(part, section)).map(({ name, key, value: node }) => {
      return { section, name, label: `${owner.name}.${name}`, owner, key, node };
    }),
  );
}

function hasLostSection(part: Node): boolean {
  return part.faulty === true || [...SECTIONS, 'mixins'].some((section) => entryAt(part, section)?.value.faulty);
}

/** Adds the mixins of `node`, at any depth and each once, to `used`. Gives `false` if one could not be found. */
function expandMixins(
  context: Context,
  mixins: ReadonlyMap<string, Entry>,
  node: Node,
  trail: readonly string[],
  used: Set<Node>,
  user = trail.at(-1)!,
): boolean {
  let whole = true;
  for (const reference of scalarsOf(nodeAt(node, 'mixins'))) {
    const { text: name } = reference;
    const mixin = mixins.get(name);
    if (mixin === undefined) {
      whole = false;
      if (context.mayBeLost(name)) continue;
      const [hint, fix] = advice(name, mixins.keys(), `Declare "${name}" under "mixins", or pass its file too.`);
      context.report.add('unknownMixin', reference, `${user} uses unknown mixin "${name}".${hint}`, fix);
    } else if (trail.includes(name)) {
      const cycle = [...trail.slice(trail.indexOf(name)), name].join(' -> ');
      context.report.add(
        'cycle',
        reference,
        `Mixins use each other in a circle: ${cycle}.`,
        `Take "${name}" out here.`,
      );
      // With this link cut, the circle is not reported again from each of its other members.
      reference.faulty = true;
    } else if (trail.length >= LIMITS.chain) {
      context.report.add('limit', reference, `Mixins nest more than ${LIMITS.chain} deep.`, 'Flatten them.');
      reference.faulty = true;
      whole = false;
    } else if (!used.has(mixin.value)) {
      used.add(mixin.value);
      whole = expandMixins(context, mixins, mixin.value, [...trail, name], used) && whole;
    }
  }
  return whole;
}
