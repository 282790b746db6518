import { ValidationError } from '../errors.js';
import { didYouMean } from '../values/suggest.js';
import type { Attribute, Model } from './model.js';

/** The attribute with a name that came from the user. */
export function attributeNamed(model: Model, name: string): Attribute {
  const attribute = model.attributes.get(name);
  if (attribute !== undefined) return attribute;
  const advice = didYouMean(String(name), model.attributes.keys());
  throw new ValidationError(`${model.name} has no attribute ${JSON.stringify(String(name))}.${advice}`);
}
