import { ID } from '../support/workshop.js';

export const AWKWARD = `it's "a" \\ \`b\`; -- é 😀 ? $1 */`;

/** A schema with every type, default, key and index that DDL knows. */
export const EVERY_KIND = `
enums:
  Mood: [calm, ${JSON.stringify(AWKWARD)}]
  Only: [one]
models:
  Sample:
    columns:
      ${ID}
      count: { type: int, default: -3 }
      ratio: { type: float, default: 0.1 }
      huge: { type: bigint, default: 9007199254740993 }
      price: { type: decimal, precision: 10, scale: 2, default: 1.5 }
      active: { type: boolean, default: true }
      label: { type: string, length: 80, default: ${JSON.stringify(AWKWARD)} }
      email: { type: string?, caseInsensitive: true, unique: true }
      code: { type: string?, length: 8, unique: true }
      body: { type: text, default: '', index: true }
      token: { type: uuid, generated: uuid }
      day: { type: date, default: 2030-01-31 }
      today: { type: date, default: now }
      clock: { type: time, default: '09:30:00' }
      arrival: { type: time, default: now }
      moment: { type: datetime, default: 2030-01-31T09:30:00.250Z }
      createdAt: { type: datetime, default: now }
      data: { type: json, default: { a: [1, "it's"] } }
      blob: { type: bytes, default: AAH/ }
      mood: { type: Mood, default: calm }
      only: Only?
      order: int?
    indexes:
      - [order desc, count]
      - { name: by_day, columns: [day] }
    checks:
      cheap: price * count <= 100.5
      sorted: order === null || order > count
      named: label.length > 2 && label !== 'x'
      either: "!active || count + 1 < 10"
      listed: "[1, 2, -3].includes(count)"
  Team:
    columns:
      ${ID}
    relationships:
      captain: { belongsTo: Player?, deferrable: true }
      rivals: { manyToMany: Team, through: rivalry }
  Player:
    columns:
      id: { type: bigint, primary: true, generated: increment }
    relationships:
      team: { belongsTo: Team, onDelete: cascade }
      mentor: { belongsTo: Player? }
      seats: { manyToMany: Seat, through: booking }
  Seat:
    primaryKey: [row, number]
    columns:
      number: int
      row: { type: string, length: 2 }
  Ticket:
    columns:
      id: { type: int, primary: true }
    relationships:
      seat: { belongsTo: Seat }
      sample: { belongsTo: Sample?, foreignKey: sampleCode, references: code, onDelete: restrict }
`;
