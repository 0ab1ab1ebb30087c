// Divides a test project's classes into groups, each of which runs in a process of its own.
//
// A group is given by prefixes of class names. It has the tests that match one of its own and none of an earlier group's,
// and the last group has all that are left. So every test is in exactly one group, whatever it is called and whenever it
// was added. Names and times only decide how well the groups are balanced.

export interface Group {
  /** As in "group 2 of 3". */
  name: string;
  /** Empty for the last group. */
  own: string[];
  earlier: string[];
}

/** The prefixes of each group but the last. */
export type Partition = string[][];

/** A recorded run of a whole test project. */
export interface Timing {
  /** By class, the sum of its tests' times. */
  classes: ReadonlyMap<string, number>;
  /** From the first test's start to the last one's end, and the same with the runner's start and end. */
  testing: number;
  whole: number;
}

const MOST_GROUPS = 8;
/** How much longer all the groups may take than the whole project. */
const MOST_SLOWDOWN = 1.15;
/** The quickest classes stay together, up to this share of the time. */
const QUICK_SHARE = 0.1;
/** Each slow class then needs a prefix of its own, and NUnit is slow to match many. */
const MOST_SLOW_CLASSES = 15;
const LEAST_START_MILLISECONDS = 1_000;
/** A filter takes about 20 characters for each prefix besides, and Windows limits a command's length. */
const [FILTER_CHARACTERS, PER_PREFIX] = [6_000, 22];

export function groupsOf(partition: Partition, noun = 'group'): Group[] {
  return [...partition, []].map((own, index) => ({
    name: `${noun} ${index + 1} of ${partition.length + 1}`,
    own,
    earlier: partition.slice(0, index).flat(),
  }));
}

/** The most groups that the recorded times pay for. Empty if they pay for no second one. */
export function partitionByTime({ classes, testing, whole }: Timing): Partition {
  const total = sum(classes.values());
  if (total <= 0 || testing <= 0) return [];
  const start = Math.max(LEAST_START_MILLISECONDS, whole - testing);
  // Classes that ran side by side no longer do so if they are in different groups.
  const estimate = (members: string[]): number => {
    const times = members.map((name) => classes.get(name) ?? 0);
    const longest = times.reduce((a, b) => Math.max(a, b), 0);
    return start + Math.max(Math.min(longest, testing), (sum(times) * testing) / total);
  };
  let quickTime = 0;
  const byTime = [...classes].sort(([, a], [, b]) => a - b);
  const slow = new Map(
    byTime.filter(([, time]) => {
      quickTime += time;
      return quickTime > QUICK_SHARE * total;
    }),
  );
  const quick = [...classes.keys()].filter((name) => !slow.has(name));
  const partsQuickOnes = quick.length > 0 && slow.size <= MOST_SLOW_CLASSES;
  for (let count = MOST_GROUPS; count > 1; count--)
    for (const members of [...(partsQuickOnes ? [[...ranges(slow, count - 1), quick]] : []), ranges(classes, count)]) {
      const partition = partitionOf(members);
      if (partition.length > 0 && sum(members.map(estimate)) <= MOST_SLOWDOWN * whole) return partition;
    }
  return [];
}

/** Exactly `count` groups of about equal weight, or else none. */
export function partitionByWeight(classes: ReadonlyMap<string, number>, count: number): Partition {
  const partition = partitionOf(ranges(classes, count));
  return partition.length === count - 1 ? partition : [];
}

/** Cuts the classes, in order of name, into at most `count` ranges. Classes of one namespace tend to run the same code. */
function ranges(classes: ReadonlyMap<string, number>, count: number): string[][] {
  const names = [...classes.keys()].sort((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
  const found: string[][] = [];
  let [left, share, filled] = [sum(classes.values()), 0, 0];
  for (const [index, name] of names.entries()) {
    const weight = classes.get(name) ?? 0;
    const unopened = count - found.length;
    if (index === 0 || (unopened > 0 && (filled + weight / 2 > share || names.length - index <= unopened))) {
      [share, filled] = [left / unopened, 0];
      found.push([]);
    }
    found.at(-1)?.push(name);
    filled += weight;
    left -= weight;
  }
  return found;
}

/** Gives each class the shortest prefix that no class of a later group has. Empty if the filters would be too long. */
function partitionOf(members: readonly string[][]): Partition {
  const partition = members.slice(0, -1).map((names, index) => {
    const later = members
      .slice(index + 1)
      .flat()
      .map((name) => name.toLowerCase());
    const prefixOf = (name: string): string => {
      const lower = name.toLowerCase();
      const shared = later.reduce((most, other) => Math.max(most, sharedLength(lower, other)), 0);
      // VSTest seeks a prefix anywhere in a test's name, so a very short one would take other classes' tests too.
      const wordEnd = shared + 1 + (/^[a-z\d_]*/.exec(name.slice(shared + 1))?.[0].length ?? 0);
      // Each runner's filter gives other characters a meaning.
      return /^[\w.]*/.exec(name.slice(0, wordEnd))?.[0] ?? '';
    };
    return [...new Set(names.map(prefixOf))].filter(Boolean);
  });
  const length = sum(partition.flat().map((prefix) => prefix.length + PER_PREFIX));
  return length > FILTER_CHARACTERS || partition.some((own) => own.length === 0) ? [] : partition;
}

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function sum(values: Iterable<number>): number {
  return [...values].reduce((a, b) => a + b, 0);
}
