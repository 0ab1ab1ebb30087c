/** Part `index` of `count`, from 1. */
export interface Shard {
  index: number;
  count: number;
  /** A call with one test project falls to a part that the project's path chooses, and not always to the first. */
  spreadsCalls?: boolean;
}

export const MAX_SHARDS = 64;

export function parseShard(text: string): Shard | undefined {
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text.trim())?.slice(1).map(Number) ?? [];
  return index >= 1 && index <= count && count <= MAX_SHARDS ? { index, count } : undefined;
}
