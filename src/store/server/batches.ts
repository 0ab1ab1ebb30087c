const REQUESTS_AT_ONCE = 4;

/** Splits items into runs of at most `maxCount`, and at most `maxWeight` unless one item alone is more. */
export function batchesOf<T>(
  items: Iterable<T>,
  maxCount: number,
  maxWeight = Number.POSITIVE_INFINITY,
  weightOf: (item: T) => number = () => 0,
): T[][] {
  const batches: T[][] = [];
  let weight = 0;
  for (const item of items) {
    const last = batches.at(-1);
    const own = weightOf(item);
    if (last && last.length < maxCount && weight + own <= maxWeight) {
      last.push(item);
      weight += own;
    } else {
      batches.push([item]);
      weight = own;
    }
  }
  return batches;
}

/** Runs a few tasks at a time. After a failure no more start, and the error is thrown once the rest have ended. */
export async function sideBySide(tasks: readonly (() => Promise<void>)[]): Promise<void> {
  const waiting = [...tasks];
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    while (failures.length === 0 && waiting.length > 0)
      await waiting
        .shift()?.()
        .catch((error: unknown) => failures.push(error));
  };
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, work));
  if (failures.length > 0) throw failures[0];
}
