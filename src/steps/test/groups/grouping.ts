// Decides whether a test project runs in groups, and in which. It first runs whole, which shows its times and whether its
// reports can be joined. The groups are then stored, so that they stay the same and their passes can be reused.
import { readFileSync } from 'node:fs';
import { FORMAT_VERSION } from '../../../model/records.js';
import { NO_BLOBS } from '../../../store/cache.js';
import { testRulesFor } from '../../../workspace/config.js';
import { hashValue } from '../../../workspace/hash.js';
import type { Session } from '../../session.js';
import { countOf } from '../counts.js';
import type { Finished } from '../finished.js';
import type { Manner } from '../manner.js';
import { type GroupsRecord, groupsRecord } from '../records.js';
import type { RunSettings } from '../run-settings.js';
import type { TestRun } from '../runs.js';
import { type TestClasses, testClassesIn } from './classes.js';
import { type Filters, filtersFor } from './filters.js';
import { whyNotJoinable } from './joined.js';
import type { Group, Partition } from './partition.js';
import { groupsOf, partitionByTime, partitionByWeight } from './partition.js';

/** After groups have gone wrong, the project runs whole this often before they are tried again. */
const WHOLE_RUNS_AFTER_TROUBLE = 20;
/** Groups are given up once they have lost this share of a whole run's time. Old gains count only up to the second share. */
const [MOST_LOSS, MOST_GAIN] = [0.5, 3];
const LEAST_CLASSES_FOR_EACH_SHARD = 2;

export class Grouping {
  private readonly filters: Filters | undefined;
  private readonly named: string[] | undefined;
  private readonly owner: string;

  constructor(
    private readonly run: TestRun,
    private readonly settings: RunSettings,
    private readonly manner: Manner,
    private readonly session: Pick<Session, 'setup' | 'roots' | 'cache'>,
  ) {
    const { setup, roots } = session;
    this.filters = filtersFor(run, manner.runnerOf(run));
    this.named = testRulesFor(setup.config, roots, run.record.project).groups;
    // A job may test one project twice, with other filters or loggers.
    const call = hashValue(roots.mask(JSON.stringify(manner.keyedArguments))).slice(0, 4);
    this.owner = `${run.record.project}/${run.target.framework}-${call}.groups`;
  }

  /** Empty if the project runs whole. */
  groups(): Group[] {
    const { stored } = this;
    if (!stored || stored.trouble) return [];
    const partition = this.namedPartition ?? stored.partition;
    return partition.length === 0 || this.whyUnfilterable() ? [] : groupsOf(partition);
  }

  /** One group for each shard, or none. Only the checkout decides, since each shard may find another cache. */
  forShards(count: number): Group[] {
    // No shard would have all the coverage to hold to a threshold.
    if (count < 2 || this.named?.length === 0 || this.settings.mayCollectCoverage || this.whyUnfilterable()) return [];
    const classes = this.byPrefixedName(this.classes()?.tests ?? new Map());
    const partition = classes.size < LEAST_CLASSES_FOR_EACH_SHARD * count ? [] : partitionByWeight(classes, count);
    return partition.length > 0 ? groupsOf(partition, 'shard') : [];
  }

  /** Learns from a whole run that passed. Says why the project stays whole, if groups would pay or were asked for. */
  afterWholePass(finished: Finished, hashOfTests: string, newTrouble?: string): string | undefined {
    const { stored } = this;
    const { counts, milliseconds } = finished.finding;
    const kept = stored && !stored.trouble && stored.partition.length > 0 ? stored.partition : undefined;
    const partition = this.namedPartition ?? kept ?? this.byTime(finished);
    if (partition.length === 0 && !stored) return undefined;

    const uncounted =
      this.settings.mayCollectCoverage && !finished.coverage ? 'coverlet gave futd no counts' : undefined;
    const unfit = this.whyUnfilterable() ?? uncounted ?? whyNotJoinable(finished, this.manner.showsDotnetsLines);
    const runsLeft = (stored?.trouble?.runsLeft ?? 0) - 1;
    const lasting = stored?.trouble && runsLeft > 0 ? { ...stored.trouble, runsLeft } : undefined;
    const trouble = newTrouble
      ? { why: newTrouble, runsLeft: WHOLE_RUNS_AFTER_TROUBLE }
      : (lasting ?? (unfit ? { why: unfit, runsLeft: 0 } : undefined));
    const whole = { milliseconds, tests: countOf(counts), of: hashOfTests };
    this.save({ version: FORMAT_VERSION, partition: this.named ? [] : partition, whole, trouble });
    return partition.length > 0 ? trouble?.why : undefined;
  }

  /** The runner may read a filter in some other way than futd expects. The same tests in a whole run show that. */
  whyIncomplete({ finding }: Finished, hashOfTests: string): string | undefined {
    const whole = this.stored?.whole;
    const tests = countOf(finding.counts);
    return whole?.of === hashOfTests && whole.tests !== tests
      ? `their groups had ${tests} tests, and the whole project had ${whole.tests}`
      : undefined;
  }

  /** Gives groups up if they cost more than they save, as when each starts a server or every edit runs them all. */
  afterGroups({ finding }: Finished): void {
    const { stored } = this;
    if (!stored || this.named || finding.outcome === 'cached') return;
    const gain = gainAfter(stored, finding.milliseconds);
    const trouble = { why: 'their groups took longer than the whole project', runsLeft: WHOLE_RUNS_AFTER_TROUBLE };
    this.save(gain === undefined ? { ...stored, trouble } : { ...stored, gain });
  }

  private get stored(): GroupsRecord | undefined {
    const [last] = this.session.cache.candidates(this.owner, groupsRecord);
    return last?.sameContext ? last.record : undefined;
  }

  private save(record: GroupsRecord): void {
    this.session.cache.saveEntry(this.owner, record, {}, NO_BLOBS);
  }

  private get namedPartition(): Partition | undefined {
    return this.named?.map((prefix) => [this.filters?.nameOf(prefix) || prefix]);
  }

  private byTime({ times, finding }: Finished): Partition {
    if (!times) return [];
    return partitionByTime({ ...times, classes: this.byPrefixedName(times.classes), whole: finding.milliseconds });
  }

  private byPrefixedName(classes: ReadonlyMap<string, number>): Map<string, number> {
    const weights = new Map<string, number>();
    for (const [fullName, weight] of classes) {
      const name = this.filters?.nameOf(fullName) ?? fullName;
      weights.set(name, (weights.get(name) ?? 0) + weight);
    }
    return weights;
  }

  private whyUnfilterable(): string | undefined {
    const { filters, settings } = this;
    if (!filters) return 'futd knows no filter for their framework under this runner';
    if (settings.hookedTarget) return `the target ${settings.hookedTarget} runs with them`;
    if (settings.hasOtherFilter || this.manner.keyedArguments.some((word) => filters.conflicts.test(word)))
      return "a group's filter cannot be added to their own";
    const classes = this.classes();
    if (!classes) return 'their assembly cannot be read';
    return classes.hasExplicitTests ? filters.whyNotWithExplicitTests?.(this.manner.keyedArguments) : undefined;
  }

  private classes(): TestClasses | undefined {
    return testClassesIn(readFileSync(this.session.roots.locate(this.run.target.assembly)));
  }
}

/** What groups have saved, after some of them took this long. Undefined once they have lost too much. */
export function gainAfter(
  { whole, gain = 0 }: Pick<GroupsRecord, 'whole' | 'gain'>,
  milliseconds: number,
): number | undefined {
  const now = Math.min(MOST_GAIN * whole.milliseconds, gain + whole.milliseconds - milliseconds);
  return now < -MOST_LOSS * whole.milliseconds ? undefined : now;
}
