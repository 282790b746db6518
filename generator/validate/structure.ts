import { Ajv, type AnySchemaObject, type ErrorObject, type ValidateFunction } from 'ajv';
import type { Place, Report } from '../diagnostics/report.js';
import { advice, closest, listOf } from '../diagnostics/suggest.js';
import { readPackageJson } from '../package.js';
import { isExpressionPath, reportMisread } from '../read/misread.js';
import { entryAt, type MapNode, type Node, plainValue, textAt } from '../read/nodes.js';

type SchemaFile = 'schema.json' | 'config.schema.json';

/** Keys that other ORMs use for what we call otherwise. */
const OTHER_SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  columns: ['fields', 'attributes', 'properties'],
  column: ['name', 'columnName'],
  relationships: ['relations', 'associations'],
  models: ['entities', 'tables'],
  table: ['tableName'],
  primary: ['primaryKey', 'pk', 'id'],
  nullable: ['optional', 'null'],
  doc: ['description', 'comment'],
  expr: ['expression'],
  length: ['maxLength', 'size'],
  inverse: ['backPopulates', 'back_populates', 'backref', 'mappedBy'],
};

/** Keys of other tools that are said differently here, and not just spelt differently. */
const OTHER_WAYS: readonly (readonly [unknownKey: RegExp, besides: string, fix: string])[] = [
  [/^auto_?increment$/i, 'generated', 'Write "generated: increment" instead.'],
  [/^(nullable|optional|required)$/, 'belongsTo', 'Remove it. A parent is optional with a "?": "belongsTo: Model?".'],
];

const TYPE_WORDS: Readonly<Record<string, string>> = {
  object: 'a map',
  array: 'a list',
  string: 'text',
  integer: 'a whole number',
  boolean: 'true or false',
};

const validators = new Map<SchemaFile, ValidateFunction>();

interface Found {
  readonly node: Node;
  readonly key: Place;
  readonly keys: readonly string[];
}

/** Checks a document against a JSON Schema of the package, and marks the nodes at fault. */
export function checkStructure(document: Node, schema: SchemaFile, report: Report): void {
  const validate = validatorFor(schema);
  while (!validate(plainValue(document))) {
    const faults = validate
      .errors!.map((error) => ({ error, found: find(document, error.instancePath) }))
      .filter(({ found }) => !found.node.faulty);
    // A misspelt key is put right and the document checked again, so that it hides no fault below it and causes none.
    const unknown = faults.filter(({ error }) => error.keyword === 'additionalProperties');
    for (const { error, found } of unknown) takeOutUnknownKey(error, found, report);
    if (unknown.length > 0) continue;
    for (const { error, found } of faults) if (!found.node.faulty) reportValue(error, found, report);
    return;
  }
}

function validatorFor(schema: SchemaFile): ValidateFunction {
  let validate = validators.get(schema);
  if (validate === undefined) {
    const quick = { validateSchema: false, meta: false, inlineRefs: false, code: { optimize: false } };
    const ajv = new Ajv({ allErrors: true, verbose: true, strictTypes: false, ownProperties: true, ...quick });
    validators.set(schema, (validate = ajv.compile(readPackageJson(schema) as AnySchemaObject)));
  }
  return validate;
}

function find(document: Node, pointer: string): Found {
  const keys = pointer.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  keys.shift();
  let [node, key]: [Node, Place] = [document, document];
  for (const name of keys) {
    if (node.kind === 'list') key = node = node.items[Number(name)]!;
    else ({ key, value: node } = entryAt(node, name)!);
  }
  return { node, key, keys };
}

function labelOf(keys: readonly string[]): string {
  if (keys.length === 0) return 'the file';
  const [, owner, section, ...rest] = keys;
  if (owner === undefined) return `"${keys[0]}"`;
  const isAttribute = /^(columns|relationships|proxies|hybrids|columnProperties)$/.test(section ?? '');
  return (isAttribute && rest.length > 0 ? [owner, ...rest] : keys.slice(1)).join('.');
}

function takeOutUnknownKey(error: ErrorObject, { node, keys }: Found, report: Report): void {
  const map = node as MapNode;
  const entry = map.entries.get(String(error.params['additionalProperty']));
  // An alias can bring the same map here twice.
  if (entry === undefined) return;
  const { name, key, value } = entry;
  map.entries.delete(name);
  // The rest of `{ type: decimal(10, 2) }`. The diagnostic for the type says how to write it.
  if (/^\d+\)\??$/.test(name) && /\(\d+$/.test(textAt(map, 'type') ?? '')) return;
  const allowed = Object.keys(error.parentSchema?.['properties'] as object);
  const message = `Unknown key "${name}" in ${labelOf(keys)}.`;

  if (value.kind === 'scalar' && value.text === '' && /\W/.test(name) && key.source.text[map.start] === '{') {
    map.faulty = true;
    if (isExpressionPath(keys) || map.entries.has('where')) reportMisread(key, 'a comma ends it inside { }', report);
    else report.add('unknownKey', key, message, 'Inside { }, a comma ends a value and a colon needs a space after it.');
  } else if (/^[\u00a0\u2000-\u200b\u3000]/.test(name)) {
    map.faulty = true;
    const cause = 'The line is indented with a non-breaking or wide space, which YAML does not allow.';
    report.add('syntax', key, cause, 'Indent the whole file with plain spaces.');
  } else {
    const free = allowed.filter((candidate) => !map.entries.has(candidate));
    const meant = free.find((candidate) => OTHER_SPELLINGS[candidate]?.includes(name)) ?? closest(name, free);
    if (meant === undefined) {
      const otherWay = OTHER_WAYS.find(([pattern, besides]) => pattern.test(name) && allowed.includes(besides));
      report.add(
        'unknownKey',
        key,
        message,
        otherWay?.[2] ?? `Remove it, or check its indentation. The keys are ${listOf(allowed, 'and')}.`,
      );
      return;
    }
    report.add('unknownKey', key, `${message} Did you mean "${meant}"?`, `Replace "${name}" with "${meant}".`);
    map.entries.set(meant, { name: meant, key, value });
  }
}

function reportValue({ keyword, params, parentSchema }: ErrorObject, { node, key, keys }: Found, report: Report): void {
  node.faulty = true;
  const label = labelOf(keys).replace(/^the/, 'The');
  const isEmpty = node.kind === 'scalar' && node.text === '' && node.value === null;
  const wrong = (message: string, fix: string): void => report.add('wrongValue', isEmpty ? key : node, message, fix);
  switch (keyword) {
    case 'required': {
      const name = String(params['missingProperty']);
      const { description } = (parentSchema?.['properties'] as Record<string, AnySchemaObject>)[name]!;
      return report.add('missingKey', key, `${label} needs "${name}".`, `Add "${name}". ${String(description)}`);
    }
    case 'enum': {
      const allowed = params['allowedValues'] as string[];
      const [hint, fix] = advice(node.kind === 'scalar' ? node.text : '', allowed, `Use ${listOf(allowed)}.`);
      return wrong(`${label} must be ${listOf(allowed)}, not ${describe(node)}.${hint}`, fix);
    }
    case 'minimum':
    case 'maximum': {
      const range = `from ${String(parentSchema?.['minimum'])} to ${String(parentSchema?.['maximum'])}`;
      return wrong(`${label} cannot be ${describe(node)}.`, `Use a number ${range}.`);
    }
    case 'minItems':
    case 'minProperties':
      return wrong(`${label} is empty.`, 'Give it at least one entry, or remove it.');
    default: {
      if (isExpressionPath(keys) && !isEmpty) return reportMisread(node, `it sees ${describe(node)}`, report);
      const types = [params['type'] as string | string[]].flat();
      const shown = types.filter((type) => type in TYPE_WORDS && !(type === 'boolean' && types.includes('string')));
      const expected = listOf(shown.map((type) => TYPE_WORDS[type]!));
      if (keys.at(-1) === 'ordered')
        return wrong(
          `${label} must be ${expected}, not ${describe(node)}.`,
          'Name the column that holds the place: "ordered: position".',
        );
      const fix =
        types.includes('string') && !isEmpty
          ? 'If it is meant as text, put it in quotes.'
          : String(parentSchema?.['description'] ?? '');
      return wrong(`${label} must be ${expected}, not ${describe(node)}.`, `Write ${expected} here. ${fix}`.trim());
    }
  }
}

function describe(node: Node): string {
  if (node.kind !== 'scalar') return `a ${node.kind}`;
  if (node.value === null) return node.text === '' ? 'empty' : 'null';
  const text = node.text.length > 60 ? `${node.text.slice(0, 60)}…` : node.text;
  return typeof node.value === 'string' ? JSON.stringify(text) : text;
}
