import type { Dictionary } from '../collections/keyed.js';
import type { Sequence } from '../collections/sequence.js';
import type { AttributesOf, Shaped, ShapeOf } from '../entities/shape.js';

/**
 * What to load along with entities of `E`: relationships, proxies, deferred attributes, and what hybrids read.
 *
 * @example
 * { lines: { product: true }, total: true, children: { $recursive: true } }
 */
export type LoadHint<E extends Shaped> = {
  readonly [K in keyof AttributesOf<E>]?: AttributesOf<E>[K] extends { target: infer T extends Shaped }
    ? boolean | NestedHint<T>
    : boolean;
};

type NestedHint<E extends Shaped> = LoadHint<E> & {
  /** Follows a relationship from a model to itself as far as it leads. */
  readonly $recursive?: boolean;
};

/** A hint in which every key is an attribute. TypeScript does not check the keys of an inferred type by itself. */
export type CheckedHint<E extends Shaped, H> = H & NoInfer<KnownKeys<AttributesOf<E>, H>>;

type KnownKeys<A, H> = {
  readonly [K in keyof H]: K extends keyof A
    ? H[K] extends object
      ? A[K] extends { target: infer T extends Shaped }
        ? KnownKeys<AttributesOf<T>, H[K]>
        : unknown
      : unknown
    : K extends '$recursive'
      ? unknown
      : { error: `There is no attribute named ${K & string}` };
};

/**
 * An entity with what the hint `H` names loaded. Without `strictLoading` it is just `E`.
 *
 * @example
 * function print(invoice: Loaded<Invoice, { lines: true }>): void {}
 */
export type Loaded<E extends Shaped, H> = ShapeOf<E>['strict'] extends true ? E & LoadedParts<AttributesOf<E>, H> : E;

type LoadedParts<A, H> = {
  -readonly [K in keyof H & keyof A as H[K] extends true | object ? K : never]: LoadedPart<
    A[K],
    H[K] extends { $recursive: true } ? H[K] & { [Again in K]: H[K] } : H[K]
  >;
};

type LoadedPart<A, H> = A extends { kind: 'one'; target: infer T extends Shaped; nullable: infer N }
  ? (H extends object ? Loaded<T, H> : T) | (N extends true ? null : never)
  : A extends { kind: 'many'; target: infer T extends Shaped; loaded: infer List }
    ? H extends object
      ? ListOf<List, Loaded<T, H>> & List
      : List
    : A extends { kind: 'values'; loaded: infer List }
      ? List
      : A extends { kind: 'column' | 'computed'; value: infer V }
        ? V
        : unknown;

/** Comes first in an intersection, so that reads give loaded members while writes still take any. */
type ListOf<List, Member> = List extends Dictionary<infer K, unknown> ? Dictionary<K, Member> : Sequence<Member>;
