/** Far above real use. They make a wrong or hostile file fail fast instead of filling the memory. */
export const LIMITS = {
  fileBytes: 8 * 1024 * 1024,
  /** Maps and lists inside each other. */
  nesting: 100,
  /** Values that the aliases of one file stand for. Long text counts as one value for every 64 characters. */
  aliasedValues: 1_000_000,
  /** Mixins of mixins, subtypes of subtypes, proxies through proxies, and keys that refer to keys. */
  chain: 100,
} as const;
