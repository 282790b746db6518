enums:
  Shelf: [new, sale]

models:
  Author:
    columns:
      id: { type: int, primary: true, generated: increment }
      name: { type: string, unique: true }

  Book:
    columns:
      id: { type: int, primary: true, generated: increment }
      pages: { type: int, default: 1 }
      shelf: Shelf?
    relationships:
      author: { belongsTo: Author, onDelete: cascade }
    checks:
      has_pages: pages > 0
