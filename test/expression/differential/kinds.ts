export type Kind =
  | 'int'
  | 'bigint'
  | 'float'
  | 'decimal'
  | 'string'
  | 'boolean'
  | 'mood'
  | 'uuid'
  | 'date'
  | 'time'
  | 'datetime'
  | 'bytes';

/** Attributes by type, each with its digits and its scale. */
export const ATTRIBUTES: Record<Kind, readonly (readonly [string, number?, number?])[]> = {
  int: [
    ['small', 2],
    ['small', 2],
    ['large', 10],
    ['large', 10],
    ['doubled', 3],
    ['jsonInt', 16],
  ],
  bigint: [['huge', 17]],
  float: [
    ['ratio', 6],
    ['ratio', 6],
    ['quarters', 1],
    ['jsonFloat', 22],
  ],
  decimal: [
    ['price', 4, 2],
    ['price', 4, 2],
    ['rate', 10, 5],
    ['units', 15, 0],
    ['cost', 6, 2],
  ],
  string: [['name'], ['name'], ['note'], ['note'], ['label'], ['jsonText'], ['shouted']],
  boolean: [['flag'], ['maybe'], ['jsonFlag']],
  mood: [['mood'], ['jsonMood']],
  uuid: [['token']],
  date: [['day']],
  time: [['clock']],
  datetime: [['moment']],
  bytes: [['blob']],
};

/** Beyond these a database overflows, which is an error and no disagreement. */
export const MAX_DIGITS: Partial<Record<Kind, number>> = { int: 18, bigint: 18, float: 100, decimal: 30 };
export const MAX_SCALE = 18;

const COMMON: readonly Kind[] = [
  'int',
  'int',
  'bigint',
  'float',
  'float',
  'decimal',
  'decimal',
  'decimal',
  'string',
  'string',
  'string',
];
export const ALL = [
  ...COMMON,
  ...COMMON,
  'boolean',
  'mood',
  'uuid',
  'date',
  'time',
  'datetime',
  'datetime',
  'bytes',
] as const;
