import type { Options } from 'prettier';

/** A sort of member that generated files are full of, and the smallest file in which it is formatted as it is there. */
interface Kind {
  readonly pattern: string;
  /** What stands between two of them. */
  readonly gap: string;
  readonly before: string;
  readonly after: string;
}

/** One line's worth of printable ASCII, without the characters that start a comment, a template or an escape. */
const PLAIN = '[ -.0-[\\]-_a-~]+';

const KINDS: readonly Kind[] = [
  { pattern: ` {4}[\\w$]+\\??: ${PLAIN};`, gap: '\n', before: 'interface A {\n', after: '\n}' },
  { pattern: ` {8}[\\w$]+: \\$\\.\\w+Shape<${PLAIN}>;`, gap: '\n', before: 'interface A {\na: {\n', after: '\n}\n}' },
  {
    pattern: ` {4}[gs]et ${PLAIN} \\{\\n {8}(?:return )?\\$attributes\\.${PLAIN};\\n {4}\\}`,
    gap: '\n\n',
    before: 'class A {\n',
    after: '\n}',
  },
  { pattern: ` *\\{ name: ${PLAIN} \\},`, gap: '\n', before: 'a = {\na: [\n', after: '\n{ a, b }\n]\n}' },
];

const RUNS = KINDS.map(({ pattern, gap }) => new RegExp(`^${pattern}(?:${gap}${pattern})*$`, 'gm'));
const KEYWORDS =
  'abstract|any|as|asserts|bigint|boolean|const|extends|false|get|import|in|infer|is|keyof|never|new|null|number|' +
  'object|readonly|return|set|string|symbol|this|true|typeof|undefined|unique|unknown|void';
const NAME = new RegExp(`(?<![\\w$])(?!(?:${KEYWORDS})(?![\\w$]))[A-Za-z_$][\\w$]*`, 'g');

interface Member {
  readonly kind: Kind;
  readonly text: string;
  formatted?: string;
}

type Format = (text: string) => Promise<string>;

/**
 * Gives what `format` would, in a fraction of the time. Most of a generated file is one-line members that differ only
 * in their names, and prettier's layout depends on nothing but the length of a name. So each form of member is
 * formatted once, with its names blanked out, and prettier sees of each file only what is left.
 */
export class Stencils {
  readonly #format: Format;
  readonly #fits: (line: string) => boolean;
  /** What prettier makes of each blanked member. */
  readonly #known = new Map<string, string>();

  constructor(format: Format, { printWidth = 80, tabWidth = 2 }: Pick<Options, 'printWidth' | 'tabWidth'>) {
    this.#format = format;
    this.#fits = (line) => line.length + (line.lastIndexOf('\t') + 1) * (tabWidth - 1) <= printWidth;
  }

  async format(text: string): Promise<string> {
    const runs: Member[][] = [];
    const rest = KINDS.reduce(
      (remaining, kind, index) =>
        remaining.replace(RUNS[index]!, (run) => {
          runs.push(run.split(kind.gap).map((member) => ({ kind, text: member })));
          return `//@${runs.length - 1}`;
        }),
      text,
    );
    // Where a member needs no line break, even the lengths of its names do not matter.
    const members = runs.flat();
    await this.#fill(members, () => 'x');
    const broken = members.filter((member) => !this.#isFlat(member));
    await this.#fill(broken, (word) => 'x'.repeat(word.length));

    let placed = 0;
    const filled = (await this.#format(rest)).replace(
      /^([ \t]*)\/\/@(\d+)$/gm,
      (_line, indent: string, index: string) => {
        const run = runs[Number(index)]!;
        const lines = run.map(({ formatted }) => formatted).join(run[0]!.kind.gap);
        if (/^[ \t]*/.exec(lines)![0] === indent) placed++;
        return lines;
      },
    );
    // A long name can push a run one level deeper than its stencils were made for.
    return placed === runs.length ? filled : this.#format(text);
  }

  #isFlat({ text, formatted }: Member): boolean {
    const lines = formatted!.split('\n');
    return lines.length === text.split('\n').length && lines.every(this.#fits);
  }

  async #fill(members: readonly Member[], blank: (word: string) => string): Promise<void> {
    const blanked = members.map((member) => {
      const names: string[] = [];
      const form = member.text.replace(NAME, (name) => {
        names.push(name);
        return blank(name);
      });
      return { member, names, form };
    });
    await this.#learn(
      new Map(blanked.flatMap(({ member, form }) => (this.#known.has(form) ? [] : [[form, member.kind]]))),
    );
    for (const { member, names, form } of blanked) {
      let next = 0;
      member.formatted = this.#known.get(form)!.replace(NAME, () => names[next++]!);
    }
  }

  async #learn(forms: ReadonlyMap<string, Kind>): Promise<void> {
    if (forms.size === 0) return;
    const batch = await this.#format([...forms].map(([form, { before, after }]) => before + form + after).join('\n\n'));
    const pieces = batch.trimEnd().split('\n\n');
    for (const [index, [form, { before, after }]] of [...forms].entries()) {
      const lines = pieces[index]!.split('\n');
      this.#known.set(form, lines.slice(before.split('\n').length - 1, 1 - after.split('\n').length).join('\n'));
    }
  }
}
