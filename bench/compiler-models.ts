/** The columns of every model, in YAML and in Prisma's language. With the key and a foreign key there are 14. */
const COLUMNS = [
  ['name', 'string', 'String'],
  ['code', '{ type: string, unique: true }', 'String @unique'],
  ['note', 'text?', 'String?'],
  ['quantity', '{ type: int, default: 0 }', 'Int @default(0)'],
  ['visits', 'bigint', 'BigInt'],
  ['weight', 'float?', 'Float?'],
  ['price', '{ type: decimal, precision: 10, scale: 2 }', 'Decimal @db.Decimal(10, 2)'],
  ['active', '{ type: boolean, default: true }', 'Boolean @default(true)'],
  ['status', '{ type: Status, default: draft }', 'Status @default(draft)'],
  ['data', 'json?', 'Json?'],
  ['createdAt', '{ type: datetime, default: now }', 'DateTime @default(now())'],
  ['shippedAt', 'datetime?', 'DateTime?'],
] as const;

/** Real models do not share their column names, and the compiler must gain nothing from a benchmark whose models do. */
function columnsOf(index: number): [name: string, yaml: string, prisma: string][] {
  return COLUMNS.map(([name, yaml, prisma], at) => {
    const isQueried = /^(name|quantity|price|status|createdAt)$/.test(name);
    const suffix = `Of${index}${'abcdefghijkl'.slice(0, (index * 7 + at * 5) % 13)}`;
    return [isQueried ? name : name + suffix, yaml, prisma];
  });
}

/** The models form a ring, in which each belongs to the one before it. */
function neighbours(index: number, count: number): { parent: string; child: string } {
  return { parent: `Model${(index + count - 1) % count}`, child: `Model${(index + 1) % count}` };
}

export function modelYaml(index: number, count: number): string {
  const { parent, child } = neighbours(index, count);
  return `${index === 0 ? 'enums:\n  Status: [draft, sent, paid]\n' : ''}models:
  Model${index}:
    doc: A model.
    columns:
      id: { type: int, primary: true, generated: increment }
${columnsOf(index)
  .map(([name, yaml]) => `      ${name}: ${yaml}\n`)
  .join('')}    relationships:
      parent: { belongsTo: ${parent}? }
      children: { hasMany: ${child} }
`;
}

export function prismaSchema(count: number, generator: string): string {
  const models = Array.from({ length: count }, (_, index) => {
    const { parent, child } = neighbours(index, count);
    return `/// A model.
model Model${index} {
  id Int @id @default(autoincrement())
${columnsOf(index)
  .map(([name, , prisma]) => `  ${name} ${prisma}\n`)
  .join('')}  parentId Int?
  parent ${parent}? @relation(fields: [parentId], references: [id])
  children ${child}[]
}
`;
  });
  return `generator client {
  provider = "${generator}"
  engineType = "client"
  output = "./generated"
}
datasource db {
  provider = "postgresql"
  url = env("DATABASE_URL")
}
enum Status {
  draft
  sent
  paid
}
${models.join('')}`;
}

/** 100 queries that are spread over the models. */
export function queries(count: number): string {
  const lines = Array.from({ length: 100 }, (_, index) => {
    const model = `models.Model${Math.floor((index * count) / 100)}`;
    return `export const found${index} = await session.query(${model}).where({ status: 'sent' })
  .where((m) => models.or(m.price.gt('10'), m.parent.name.startsWith('A'), m.children.some((c) => c.quantity.gte(${index}))))
  .orderBy((m) => [m.createdAt.desc(), m.id.asc()]).load({ children: { parent: true } }).limit(20).all();\n`;
  });
  return `import * as models from './generated/index.js';
const session = (await models.connect('sqlite::memory:')).session();
${lines.join('')}`;
}
