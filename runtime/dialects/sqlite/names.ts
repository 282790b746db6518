import type { TableName } from '../../metadata/model.js';

/**
 * A table's name in SQLite, where its schema is only a prefix. Real schemas would be separate files, attached to each
 * connection, and no foreign key could lead from one to another.
 */
export function storedName({ table, schema }: TableName): string {
  return schema === undefined ? table : `${schema}.${table}`;
}
