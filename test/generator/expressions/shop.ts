import { compileExpressions, type HybridSource, type ModelSource } from '../../../generator/expressions/index.js';
import type { ColumnDefinition } from '../../../runtime/metadata/definition.js';
import type { ValueType } from '../../../runtime/values/types.js';

const columns = (types: Record<string, ValueType>): ColumnDefinition[] =>
  Object.entries(types).map(([name, type]) => ({ name, column: name, ...type }));

const customer: ModelSource = {
  name: 'Customer',
  columns: columns({ id: { type: 'int' }, name: { type: 'string' }, company: { type: 'string', nullable: true } }),
};

const line: ModelSource = {
  name: 'Line',
  columns: columns({
    id: { type: 'int' },
    price: { type: 'decimal', precision: 10, scale: 2 },
    quantity: { type: 'int' },
  }),
};

const invoice: ModelSource = {
  name: 'Invoice',
  columns: columns({
    count: { type: 'int' },
    discount: { type: 'int', nullable: true },
    serial: { type: 'bigint' },
    weight: { type: 'float' },
    fee: { type: 'decimal', precision: 8, scale: 2 },
    title: { type: 'string' },
    class: { type: 'string', nullable: true },
    paid: { type: 'boolean' },
    status: { type: 'enum', enum: 'Status', values: ['draft', 'sent'] },
    due: { type: 'date' },
    sentAt: { type: 'datetime', nullable: true },
    meta: { type: 'json' },
  }),
  relationships: [
    {
      kind: 'belongsTo',
      name: 'customer',
      target: 'Customer',
      nullable: true,
      foreignKey: [],
      references: [],
      onDelete: 'setNull',
    },
    { kind: 'hasMany', name: 'lines', target: 'Line', inverse: 'invoice', orderBy: [{ attribute: 'id' }] },
    { kind: 'hasMany', name: 'drafts', target: 'Line', inverse: 'invoice' },
  ],
  proxies: [{ name: 'prices', through: 'lines', attribute: 'price' }],
};

/** A hybrid from its text. */
export function hybrid(name: string, text: string, more: Partial<HybridSource> = {}): HybridSource {
  return { name, expr: { text }, ...more };
}

/** Compiles a small shop whose invoices have these expressions. */
export function compileInvoice(added: Partial<ModelSource>) {
  const sources = [customer, line, { ...invoice, ...added }];
  const { models, faults } = compileExpressions(sources);
  return { sources, compiled: models.get('Invoice')!, faults };
}
