import type { Random } from './random.js';

/** The models that random expressions are added to. Things and parts have the same columns. */
export function schemaWith(hybrids: object, columnProperties: object): object {
  return {
    enums: { Mood: ['calm', 'Angry', 'éh', 'calm too'] },
    mixins: {
      Values: {
        columns: {
          id: { type: 'int', primary: true },
          small: 'int',
          large: 'int?',
          huge: 'bigint?',
          ratio: 'float?',
          quarters: 'float',
          price: { type: 'decimal', precision: 6, scale: 2 },
          rate: { type: 'decimal?', precision: 15, scale: 5 },
          units: { type: 'decimal?', precision: 20, scale: 0 },
          name: 'string',
          note: 'text?',
          flag: 'boolean',
          maybe: 'boolean?',
          mood: 'Mood?',
          token: 'uuid?',
          day: 'date?',
          clock: 'time?',
          moment: 'datetime?',
          blob: 'bytes?',
          data: 'json?',
        },
        hybrids: {
          label: "note ?? 'none'",
          doubled: 'small * 2',
          cost: 'price * small',
          share: { params: { of: { type: 'decimal?', scale: 2 } }, expr: 'price / of' },
          jsonText: { type: 'string', expr: 'data.a' },
          jsonMood: { type: 'Mood', expr: 'data.a' },
          jsonInt: { type: 'int', expr: "data['é b'].c" },
          jsonFloat: { type: 'float', expr: 'data.list[0]' },
          jsonFlag: { type: 'boolean', expr: 'data.list[1]' },
        },
        columnProperties: { shouted: 'name.toUpperCase()' },
      },
    },
    models: {
      Thing: {
        mixins: ['Values'],
        relationships: {
          parent: { belongsTo: 'Thing?' },
          children: { hasMany: 'Thing', orderBy: ['large', 'name desc'] },
          parts: { hasMany: 'Part', inverse: 'thing', orderBy: ['rate desc'] },
          flagged: { hasMany: 'Part', inverse: 'thing', where: 'flag || maybe', orderBy: ['label'] },
          spares: { manyToMany: 'Part', through: 'spare', orderBy: ['moment'] },
        },
        proxies: {
          partNames: { through: 'parts', attribute: 'name' },
          parentNote: { through: 'parent', attribute: 'note' },
        },
        hybrids,
        columnProperties,
      },
      Part: { mixins: ['Values'], relationships: { thing: { belongsTo: 'Thing' } } },
    },
  };
}

const PIECES = [
  'a',
  'A',
  'b',
  'ab',
  'z',
  'Z',
  '0',
  '9',
  ' ',
  '  ',
  '\t',
  '\n',
  '\u00a0',
  '\u3000',
  'é',
  'É',
  'e\u0301',
  'Ж',
  'ж',
];
const HAZARDS = ['😀', '𐐀', '\uffe0', '%', '_', '\\', "'", '"', '`', '${', '?', '$1', '--', 'null', '1e5'];

/** Values of each type that tend to find differences. */
export const values = {
  small: (random: Random): number => random.pick([0, 0, 1, -1, 2, -2, 3, 5, -7, 10, 99]),
  large: (random: Random): number =>
    random.pick([0, 1, -3, 2 ** 31 - 1, -(2 ** 31), 94906267, Number(random.digits(9)), -Number(random.digits(5))]),
  bigint: (random: Random): bigint =>
    random.pick([0n, -1n, 7n, 2n ** 53n + 1n, -(2n ** 53n) - 1n, BigInt(random.digits(17))]),
  float: (random: Random): number =>
    random.pick([
      0,
      0.5,
      -0.5,
      1.5,
      -2.5,
      0.1,
      0.30000000000000004,
      0.49999999999999994,
      3,
      1e-7,
      -Number(random.digits(9)) / 1234,
    ]),
  decimal(random: Random, precision: number, scale: number): string {
    const half = String(5n * 10n ** BigInt(Math.max(scale - 1, 0)));
    const digits = random.pick([
      '0',
      '1',
      '5',
      half,
      `1${half}`,
      `3${'0'.repeat(scale)}`,
      '9'.repeat(precision),
      random.digits(precision),
    ]);
    const padded = digits.padStart(scale + 1, '0');
    const text = scale === 0 ? padded : `${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
    return digits !== '0' && random.percent(35) ? `-${text}` : text;
  },
  string: (random: Random): string =>
    Array.from({ length: random.pick([0, 1, 1, 2, 2, 3, 5]) }, () =>
      random.pick(random.percent(70) ? PIECES : HAZARDS),
    ).join(''),
  mood: (random: Random): string => random.pick(['calm', 'Angry', 'éh', 'calm too']),
  uuid: (random: Random): string =>
    `${random.pick(['00000000', '12345e78', 'abcdef01'])}-0000-4000-8000-00000000000${random.pick(['1', 'f'])}`,
  date: (random: Random): string =>
    random.pick(['1970-01-01', '1969-12-31', '2024-02-29', '2024-12-31', '1000-01-01', '9999-12-31']),
  time: (random: Random): string =>
    random.pick(['00:00:00', '09:30:00', '09:30:00.5', '09:30:00.000001', '23:59:59.999999']),
  datetime: (random: Random): string =>
    `${values.date(random)}T${random.pick(['00:00:00.000', '00:00:00.001', '12:00:00.500', '23:59:59.999'])}Z`,
};

function json(random: Random): unknown {
  const leaf = (): unknown =>
    random.pick([
      null,
      true,
      false,
      0,
      -3,
      2.5,
      2 ** 53 - 1,
      1e21,
      '7',
      'true',
      values.mood(random),
      values.string(random),
      [],
      [1],
      {},
    ]);
  const or = (value: unknown): unknown => (random.percent(70) ? value : leaf());
  const document = {
    a: or(values.string(random)),
    'é b': or({ c: or(values.large(random)) }),
    list: or([or(values.float(random)), or(random.percent(50))]),
  };
  return random.percent(85) ? document : random.pick([[1], 'text', 4, { a: 'calm' }]);
}

/** The columns of one thing or part. */
export function randomRow(random: Random, id: number): Record<string, unknown> {
  const nullable = (value: unknown): unknown => (random.percent(25) ? null : value);
  return {
    id,
    small: values.small(random),
    large: nullable(values.large(random)),
    huge: nullable(values.bigint(random)),
    ratio: nullable(values.float(random)),
    quarters: (random.below(41) - 20) / 4,
    price: values.decimal(random, 6, 2),
    rate: nullable(values.decimal(random, 15, 5)),
    units: nullable(values.decimal(random, 15, 0)),
    name: values.string(random),
    note: nullable(values.string(random)),
    flag: random.percent(50),
    maybe: nullable(random.percent(50)),
    mood: nullable(values.mood(random)),
    token: nullable(values.uuid(random)),
    day: nullable(values.date(random)),
    clock: nullable(values.time(random)),
    moment: nullable(new Date(values.datetime(random))),
    blob: nullable(Uint8Array.from(random.pick([[], [0], [0, 0], [32], [255, 1]]))),
    data: nullable(json(random)),
  };
}
