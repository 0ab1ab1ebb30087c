/** The value under `key`, made and kept on first use. */
export function memo<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (map.has(key)) return map.get(key) as V;
  const value = make();
  map.set(key, value);
  return value;
}

/** Distinct values in ordinal order, which is the same on every machine. */
export function sortedSet(values: Iterable<string>): string[] {
  return [...new Set(values)].sort();
}
