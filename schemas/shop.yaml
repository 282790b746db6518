# yaml-language-server: $schema=../schema.json
# A small shop. It shows an ordered list, proxies, hybrids and a column property.

enums:
  OrderStatus: [open, shipped, paid]

mixins:
  Timestamps:
    columns:
      createdAt: { type: datetime, default: now }
      updatedAt: { type: datetime, default: now, onUpdate: now }

models:
  Shopper:
    doc: Someone who places orders.
    columns:
      id: { type: int, primary: true, generated: increment }
      firstName: string
      lastName: string
      city: string?
    relationships:
      orders: { hasMany: Order, orderBy: [createdAt desc] }
    hybrids:
      fullName: firstName + ' ' + lastName
    columnProperties:
      owed:
        doc: The sum of the orders that are not paid yet.
        expr: orders.filter(o => o.status !== 'paid').sum(o => o.total)

  Order:
    doc: What one shopper bought in one go.
    table: shop_order
    mixins: [Timestamps]
    columns:
      id: { type: int, primary: true, generated: increment }
      status: { type: OrderStatus, default: open }
    relationships:
      shopper: { belongsTo: Shopper }
      lines: { hasMany: OrderLine, ordered: { by: position, from: 1 }, deleteOrphans: true }
      tags: { manyToMany: Tag, through: order_tag }
    proxies:
      tagNames: { through: tags, attribute: name, reuse: true }
      city: { through: shopper, attribute: city }
    hybrids:
      total: lines.sum(l => l.amount)
      exceeds:
        params: { limit: decimal }
        expr: total > limit

  OrderLine:
    columns:
      id: { type: int, primary: true, generated: increment }
      position: int
      product: string
      price: { type: decimal, precision: 10, scale: 2 }
      quantity: { type: int, default: 1 }
    relationships:
      order: { belongsTo: Order, onDelete: cascade }
    hybrids:
      amount: price * quantity
    unique:
      - [orderId, position]
    checks:
      quantity_is_positive: quantity > 0

  Tag:
    columns:
      id: { type: int, primary: true, generated: increment }
      name: { type: string, unique: true }
    relationships:
      orders: { manyToMany: Order, inverse: tags }
