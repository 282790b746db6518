import type { Entity } from '../entities/entity.js';
import { isLoaded } from '../entities/loaded.js';
import { isStored, modelOf, storedCells } from '../entities/state.js';
import type { Field } from '../metadata/model.js';
import { isKindOf } from '../metadata/model.js';
import type { Reader } from '../query/reader.js';
import { cellsAt, keyOf } from '../values/keys.js';
import { readCells } from './select.js';

/** Loads those of the fields that the entities lack, in one statement. All are of one hierarchy of models. */
export async function loadFields(reader: Reader, fields: Iterable<Field>, entities: readonly Entity[]): Promise<void> {
  const lacks = (entity: Entity, field: Field): boolean =>
    !isLoaded(entity, field) && isStored(entity) && isKindOf(modelOf(entity), field.model);
  const missing = [...fields].filter((field) => entities.some((entity) => lacks(entity, field)));
  if (missing.length === 0) return;
  const { root } = missing[0]!.model;
  const { primaryKey } = root;
  const lacking = entities.filter((entity) => missing.some((field) => lacks(entity, field)));
  const keys = lacking.map((entity) => cellsAt(storedCells(entity), primaryKey));
  const byKey = new Map(keys.map((key, index) => [keyOf(key), lacking[index]!]));
  for (const row of await readCells(reader, root, [...primaryKey, ...missing], primaryKey, keys)) {
    const entity = byKey.get(keyOf(row.slice(0, primaryKey.length)))!;
    missing.forEach((field, index) => {
      if (lacks(entity, field)) reader.host.fillField(entity, field, row[primaryKey.length + index]!);
    });
  }
}
