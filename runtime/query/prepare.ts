import type { ModelClass, Shaped } from '../entities/shape.js';
import { ValidationError } from '../errors.js';
import { formOf, Placeholder, undefinedError } from './builder/constants.js';
import type { Spec } from './builder/spec.js';
import type { QueryCaches } from './caches.js';
import { Shape } from './compiler/shape.js';
import { QueryBuilder } from './query.js';
import type { Arguments } from './run.js';
import type { Query } from './types/query.js';
import type { Param } from './types/values.js';

/** What the callback of `prepare` gets in place of the arguments. */
export type Params<Args> = { readonly [K in keyof Args]: Param<Args[K]> };

/** A session, as far as a prepared query needs one. */
export interface QuerySource {
  query(model: never): unknown;
}

/** Gives the query for a session and these arguments, without building it again. */
export type Prepared<Args, Q> = (session: QuerySource, args: Args) => Q;

/** The query as built for arguments of certain forms. `null`, for one, needs other SQL than a value does. */
interface Variant {
  readonly spec: Spec;
  readonly shape: Shape;
  readonly names: readonly string[];
  readonly forms: readonly string[];
}

const MAX_VARIANTS = 32;

function fits({ names, forms }: Variant, args: Arguments): boolean {
  for (let index = 0; index < names.length; index++)
    if (formOf(args[names[index]!], true) !== forms[index]) return false;
  return true;
}

function buildVariant(start: QueryBuilder, args: Arguments, build: (query: never, params: never) => unknown): Variant {
  const names = new Set<string>();
  const params = new Proxy(
    {},
    {
      get(_target, name): Placeholder | undefined {
        if (typeof name === 'symbol') return undefined;
        if (args[name] === undefined) throw undefinedError(`The argument "${name}" of a prepared query`);
        names.add(name);
        return new Placeholder(name, args[name]);
      },
      ownKeys(): never {
        throw new ValidationError(
          'The arguments of a prepared query cannot be listed or spread. Read each by its name.',
        );
      },
    },
  );
  const query = build(start as never, params as never);
  if (!(query instanceof QueryBuilder))
    throw new ValidationError('The callback of prepare must give a query, and not run it.');
  const spec = query.subquerySpec();
  return { spec, shape: new Shape(spec), names: [...names], forms: [...names].map((name) => formOf(args[name], true)) };
}

/**
 * Builds a query once, for use with any session and any arguments. Only the arguments may differ between runs: any
 * other value that the callback reads is kept as it was.
 *
 * @example
 * const byEmail = prepare(User, (users, { email }: Params<{ email: string }>) => users.where({ email }));
 * const user = await byEmail(session, { email: 'ada@example.com' }).one();
 */
export function prepare<E extends Shaped, Args extends object, Q>(
  model: ModelClass<E>,
  build: (query: Query<E>, params: Params<Args>) => Q,
): Prepared<Args, Q> {
  const variantsByDatabase = new WeakMap<QueryCaches, Variant[]>();
  return (session, given) => {
    const args: Arguments = { ...(given as Arguments) };
    const start = session.query(model as never) as QueryBuilder;
    const host = QueryBuilder.hostOf(start);
    let variants = variantsByDatabase.get(host.caches);
    if (variants === undefined) variantsByDatabase.set(host.caches, (variants = []));
    let variant = variants.find((known) => fits(known, args));
    if (variant === undefined) {
      variant = buildVariant(start, args, build);
      if (variants.push(variant) > MAX_VARIANTS) variants.shift();
    }
    return new QueryBuilder(host, variant.spec, args, variant.shape) as Q;
  };
}
