/** Lets a few tasks run at once; the others wait in order. */
export class Gate {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly width: number) {}

  get idle(): boolean {
    return this.running === 0;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.running < this.width) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

/** Runs the tasks of one key one after another. */
export class Turns {
  private readonly gates = new Map<string, Gate>();

  async run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const gate = this.gates.get(key) ?? new Gate(1);
    this.gates.set(key, gate);
    try {
      return await gate.run(task);
    } finally {
      if (gate.idle && this.gates.get(key) === gate) this.gates.delete(key);
    }
  }
}

/** Maps in order, with up to `width` items under way. It ends, even by an error, only when no item is under way. */
export async function* ahead<T, R>(
  items: Iterable<T> | AsyncIterable<T>,
  width: number,
  map: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const started: Promise<R>[] = [];
  try {
    for await (const item of items) {
      const result = map(item);
      // A failure is thrown when its turn comes.
      result.catch(() => undefined);
      started.push(result);
      if (started.length >= width) yield await (started.shift() as Promise<R>);
    }
    while (started.length > 0) yield await (started.shift() as Promise<R>);
  } finally {
    await Promise.allSettled(started);
  }
}

export async function mapAhead<T, R>(
  items: Iterable<T> | AsyncIterable<T>,
  width: number,
  map: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for await (const result of ahead(items, width, map)) results.push(result);
  return results;
}
