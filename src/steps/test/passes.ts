import { relative } from 'node:path';
import type { TestRules } from '../../model/config.js';
import { FORCED, type Reason, TEST_REMEDY } from '../../model/reasons.js';
import { FORMAT_VERSION } from '../../model/records.js';
import type { TestCounts } from '../../model/report.js';
import type { Blobs } from '../../store/cache.js';
import { NO_BLOBS } from '../../store/cache.js';
import { testRulesFor } from '../../workspace/config.js';
import { hashValue, sha256 } from '../../workspace/hash.js';
import { withSlashes } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import type { Step } from '../step.js';
import { keepsDoubt } from './doubts.js';
import type { Execution } from './execute.js';
import type { Group } from './groups/partition.js';
import { ignoredVariablesBy } from './ignored.js';
import { explainTestKey } from './key/explain-key.js';
import type { Keyed } from './key/key.js';
import { rememberCode } from './key/stored-code.js';
import type { Leftovers } from './leftovers.js';
import type { Assemblies } from './methods/assemblies.js';
import { differenceInUsage } from './methods/difference.js';
import { inliningAfter } from './methods/inlining.js';
import { checkFound } from './record/found.js';
import { outputsOf, putBack } from './record/outputs.js';
import type { Recording } from './record/recorder.js';
import type { CoverageRecord, Usage } from './records.js';
import {
  EXACT_BYTES,
  type HistoryRecord,
  historyRecord,
  type PassRecord,
  passRecord,
  type TestKey,
  UNREAD_TRACE,
  usageRecord,
} from './records.js';
import type { RunSettings } from './run-settings.js';
import type { TestRun } from './runs.js';

interface Pass extends Pick<Execution, 'milliseconds' | 'appended'> {
  counts: TestCounts;
  lines: string[] | undefined;
  recording: Recording;
  doubt: string | undefined;
  /** What the run used of its libraries, or why they count whole. */
  usage?: Usage | string | undefined;
  coverage?: CoverageRecord | undefined;
}

const FAILED: Reason = { code: 'LastRunFailed', detail: 'they failed last time' };
const OTHER_CONTEXT: Reason = {
  code: 'ContextChanged',
  detail: 'they last passed with another SDK, system or set of properties',
};
const SAME: Reason = { code: 'Unchanged', detail: 'they passed with the same inputs' };
export const SAME_USAGE: Reason = {
  code: 'Unchanged',
  detail: 'they passed, and used none of the code that has changed',
};
const OTHER_STAMPS: Reason = { code: 'StampChanged', detail: 'they passed with other stamps or another version' };

/** What the cache knows of one test run. */
export class Passes {
  readonly history: HistoryRecord | undefined;
  private readonly owner: string;

  constructor(
    private readonly run: TestRun,
    readonly keyed: Keyed,
    readonly settings: RunSettings,
    private readonly leftovers: Leftovers,
    private readonly session: Pick<Session, 'setup' | 'roots' | 'cache' | 'look'>,
    /** Given under `--select-tests methods`. */
    private readonly assemblies?: Assemblies,
    /** For a group, those of its project. */
    private readonly whole?: Passes,
  ) {
    const group = run.group ? `-${run.group.name.replaceAll(' ', '-')}` : '';
    this.owner = `${run.record.project}/${run.target.framework}${group}`;
    const [last] = session.cache.candidates(`${this.owner}.history`, historyRecord);
    this.history = last?.record;
  }

  /** The passes of one group of this run's classes. */
  ofGroup(group: Group): Passes {
    const { run, keyed, settings, leftovers, session, assemblies } = this;
    const key: TestKey = [...keyed.key, ['the classes of their group', hashValue([group.own, group.earlier])]];
    // A group's pass may outlive an edit to a source, so the trace must tell whether its tests read one.
    const covered = new Set(keyed.covered);
    for (const path of keyed.sources) covered.delete(path);
    return new Passes({ ...run, group }, { ...keyed, key, covered }, settings, leftovers, session, assemblies, this);
  }

  /** The passes of this project's report run, which depend on every line of its libraries. `hits` is a hash. */
  ofReportRun(run: TestRun, hits: string): Passes {
    const { keyed, settings, leftovers, session } = this;
    const key: TestKey = [...keyed.key, ['the lines that they cover', hits]];
    return new Passes(run, { ...keyed, key }, settings, leftovers, session);
  }

  get inlining(): HistoryRecord['inlining'] {
    return this.history ? this.history.inlining : this.whole?.inlining;
  }

  /** Set if the next run is not worth watching, since this would keep its pass from being stored. */
  get keptDoubt(): string | undefined {
    const { history } = this;
    return history && !this.rules.cacheable && keepsDoubt(history, this.hashOfTests) ? history.doubt : undefined;
  }

  get hashOfTests(): string {
    return new Map(this.keyed.key).get(this.run.target.assembly) ?? '';
  }

  /** Why the run's passes are neither stored nor used, if they are not. */
  get disabled(): Reason | undefined {
    const { record, target } = this.run;
    const { cacheable } = this.rules;
    if (cacheable === false) return { code: 'Disabled', detail: 'futd.json says that its tests always run' };
    const { whyAlwaysRun } = this.settings;
    if (whyAlwaysRun) return { code: 'Disabled', detail: whyAlwaysRun };
    if (!target.cacheable) return { code: 'Disabled', detail: 'FutdCacheTests is false' };
    return record.unusable?.code === 'Disabled' && cacheable !== true ? record.unusable : undefined;
  }

  /** `replay` is given a pass once its files are back. */
  asStep<Result>(
    replay: (pass: PassRecord, reason: Reason) => Result,
    queue: (reason: Reason) => Result,
  ): Step<PassRecord, Result> {
    const owner = `${this.owner}.test`;
    const mustRun = this.disabled ?? (this.history?.failedWith === hashValue(this.wholeKey) ? FAILED : undefined);
    return {
      owner,
      noun: 'pass',
      mustRun,
      records: () => this.session.cache.candidates(owner, passRecord),
      reuse: ({ record, sameContext }) => {
        const stale = sameContext ? this.differenceFrom(record) : OTHER_CONTEXT;
        if (stale) return { stale };
        putBack(record, this.run, this.leftovers, this.session);
        rememberCode(this.run, this.keyed, this.session);
        return { result: replay(record, explainTestKey(...this.keysOf(record)) ? SAME_USAGE : SAME) };
      },
      // If their last pass could not be stored, that is why there is none.
      run: (reason) => queue((reason !== FORCED && !mustRun && this.refusalFor(this.history?.doubt)) || reason),
    };
  }

  /** Says why the pass cannot be stored, if it cannot. */
  savePass({ counts, milliseconds, doubt, recording, appended, lines, usage, coverage }: Pass): Reason | undefined {
    const { cache, roots, setup } = this.session;
    const { traced, reads, changes } = recording;
    if (this.disabled) return undefined;
    const refusal = this.refusalFor(doubt);
    if (refusal) return refusal;
    const outputs = recording.problem ?? outputsOf(this.run, changes, appended, setup, roots);
    if (typeof outputs === 'string') return { code: 'NotRecorded', detail: outputs };
    const key: TestKey = [...(traced ? this.keyed.key : this.wholeKey), [EXACT_BYTES, this.keyed.exact]];
    const found = traced ? { reads } : { replaced: reads };
    const own = new Map<string, Buffer>();
    const blobOf = (value: object): string => {
      const bytes = Buffer.from(JSON.stringify(value));
      const digest = sha256(bytes);
      own.set(digest, bytes);
      return digest;
    };
    const record: PassRecord = {
      version: FORMAT_VERSION,
      roots: roots.paths,
      key,
      usage: typeof usage === 'object' ? blobOf(usage) : undefined,
      coverage: coverage && blobOf(coverage),
      whyWhole: typeof usage === 'string' ? usage : undefined,
      ...found,
      doubt,
      counts,
      milliseconds,
      lines,
      ...outputs.fields,
    };
    if (!passRecord.safeParse(record).success)
      return { code: 'NotRecorded', detail: 'one of their results has a name that not every system can write' };
    const blobs: Blobs = {
      digests: [...outputs.blobs.digests, ...own.keys()],
      read: (digest) => own.get(digest) ?? outputs.blobs.read(digest),
    };
    cache.saveEntry(`${this.owner}.test`, record, { key: hashValue([key, reads]) }, blobs);
    rememberCode(this.run, this.keyed, this.session);
    return undefined;
  }

  saveHistory(
    { milliseconds, doubt, recording }: Pick<Pass, 'milliseconds' | 'doubt' | 'recording'>,
    verdict: 'passed' | 'failed',
    inlinings = 0,
  ): void {
    const failure = { failedWith: hashValue(this.wholeKey), failedWithoutGuesses: hashValue(this.keyed.key) };
    const unwatchedRuns = this.keptDoubt ? (this.history?.doubted?.unwatchedRuns ?? 0) + 1 : 0;
    const record: HistoryRecord = {
      version: FORMAT_VERSION,
      milliseconds,
      doubt,
      doubted: doubt === undefined ? undefined : { tests: this.hashOfTests, unwatchedRuns },
      alone: (recording.alone && !this.disabled && !this.refusalFor(doubt)) || undefined,
      rewrites: recording.rewrites.length > 0 ? recording.rewrites : undefined,
      inlining: inliningAfter(this.inlining, {
        passed: verdict === 'passed',
        inlinings,
        isRepeatOfFailure: this.history?.failedWith === failure.failedWith,
      }),
      ...(verdict === 'failed' && failure),
    };
    this.session.cache.saveEntry(`${this.owner}.history`, record, {}, NO_BLOBS);
  }

  private get rules(): TestRules {
    return testRulesFor(this.session.setup.config, this.session.roots, this.run.record.project);
  }

  private get wholeKey(): TestKey {
    return [...this.keyed.key, ...this.keyed.guesses];
  }

  /** The key of a pass, and today's to compare with it. */
  private keysOf({ key, reads }: PassRecord): [TestKey, TestKey] {
    return [key.filter(([name]) => name !== EXACT_BYTES), reads ? this.keyed.key : this.wholeKey];
  }

  private differenceFrom(pass: PassRecord): Reason | undefined {
    const isExact = new Map(pass.key).get(EXACT_BYTES) === this.keyed.exact;
    const difference = this.differenceInCode(pass);
    return difference ?? (this.session.setup.stamps === 'exact' && !isExact ? OTHER_STAMPS : undefined);
  }

  private differenceInKey(pass: PassRecord): Reason | undefined {
    const { assemblies, keyed } = this;
    const keys = this.keysOf(pass);
    const difference = explainTestKey(...keys);
    if (!difference || !assemblies) return difference;
    if (pass.usage) {
      const usage = this.session.cache.readJson(pass.usage, usageRecord);
      // A failure since then may have had the same usage, and so would overrule this pass.
      const failed = this.history?.failedWith ? FAILED : undefined;
      return differenceInUsage(usage, keys, keyed, this.run, assemblies) ?? failed;
    }
    const isOfLibrary = keyed.narrowed.some(([name]) => difference.detail === `${name} changed`);
    const why = isOfLibrary && pass.whyWhole;
    return why
      ? { ...difference, detail: `${difference.detail}. Any edit to a library counts, since ${why}` }
      : difference;
  }

  private differenceInCode(pass: PassRecord): Reason | undefined {
    const { reads, replaced, doubt } = pass;
    const difference = this.refusalFor(doubt) ?? this.differenceInKey(pass);
    const found = reads ?? replaced;
    if (difference || !found) return difference;
    // Other runs' files may have been put back since the key was taken.
    const { observer } = this.session.look();
    const hasFailed = reads && this.history?.failedWithoutGuesses === hashValue(this.keyed.key);
    return (
      checkFound(found, observer, this.leftovers, ignoredVariablesBy(this.rules)) ?? (hasFailed ? FAILED : undefined)
    );
  }

  private refusalFor(doubt: string | undefined): Reason | undefined {
    if (doubt === undefined || this.rules.cacheable) return undefined;
    // Nothing is known against these tests, so their owner is not asked to vouch for them.
    if (doubt.startsWith(UNREAD_TRACE)) return { code: 'NotRecorded', detail: doubt };
    const { roots, setup } = this.session;
    const project = withSlashes(relative(setup.config.directory, roots.locate(this.run.record.project)));
    const line = `${JSON.stringify(project)}: { "tests": { "cacheable": true } }`;
    return {
      code: 'Uncacheable',
      detail: `${doubt}. ${TEST_REMEDY}, add to "projects" in futd.json: ${line}`,
    };
  }
}
