/** Adds an item to the list that a map has for a key. */
export function addTo<K, T>(groups: Map<K, T[]>, key: K, item: T): void {
  if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
}

export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}

/** Like `groupBy`, for items that belong to any number of groups. */
export function groupByEach<K, T>(items: Iterable<T>, keysOf: (item: T) => readonly K[]): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) for (const key of keysOf(item)) addTo(groups, key, item);
  return groups;
}
