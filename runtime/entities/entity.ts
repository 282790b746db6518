import type { InspectOptions } from 'node:util';
import type { Model } from '../metadata/model.js';
import { construct } from './construct.js';
import { modelOfClass } from './registry.js';
import { displayEntity, entityToJSON } from './serialize.js';
import type { ModelShape, shape } from './shape.js';

interface ClassEntry {
  readonly model: Model;
  /** Once no instance is alive, V8 forgets the class's layout, and all the code that it has optimised for it. */
  specimen?: Entity;
}

const classes = new WeakMap<object, ClassEntry>();

/** The base of every generated class. It has no named member but `toJSON`, so that any other name can be an attribute. */
export abstract class Entity {
  declare readonly [shape]: ModelShape;

  constructor(init?: object) {
    const known = classes.get(new.target);
    const model = known?.model ?? modelOfClass(new.target);
    construct(this, model, init);
    if (known !== undefined) return;
    const entry: ClassEntry = { model };
    classes.set(new.target, entry);
    entry.specimen = Reflect.construct(Entity, [], new.target) as Entity;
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
