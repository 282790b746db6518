import type { InspectOptions } from 'node:util';
import { construct } from './construct.js';
import { modelOfClass } from './registry.js';
import { displayEntity, entityToJSON } from './serialize.js';
import type { ModelShape, shape } from './shape.js';

/** The base of every generated class. It has no named member but `toJSON`, so that any other name can be an attribute. */
export abstract class Entity {
  declare readonly [shape]: ModelShape;

  constructor(init?: object) {
    construct(this, modelOfClass(new.target), init);
  }

  /** The loaded columns, column properties, proxies and relationships as plain data. It never loads and never loops. */
  toJSON(): Record<string, unknown> {
    return entityToJSON(this);
  }
}

Object.defineProperty(Entity.prototype, Symbol.for('nodejs.util.inspect.custom'), {
  value(this: Entity, depth: number, options: InspectOptions): unknown {
    return displayEntity(this, depth, options);
  },
});
