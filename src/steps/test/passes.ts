import { readFileSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import type { Footprint } from '../../evidence/trace/footprint.js';
import type { Observer } from '../../inputs/observer.js';
import type { TestRules } from '../../model/config.js';
import { LIMITS } from '../../model/limits.js';
import { isWithinAny } from '../../model/paths.js';
import { FORCED, type Reason } from '../../model/reasons.js';
import { FORMAT_VERSION } from '../../model/records.js';
import type { TestCounts } from '../../model/report.js';
import { NO_BLOBS } from '../../store/cache.js';
import { testRulesFor } from '../../workspace/config.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { pathsBelow, remove, statOf, writeAtomically } from '../../workspace/files.js';
import { exclusionsOf, hasWildcard } from '../../workspace/glob.js';
import { hashValue, sha256 } from '../../workspace/hash.js';
import { withSlashes } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import type { Step } from '../step.js';
import type { Execution } from './execute.js';
import type { Keyed } from './key/key.js';
import { rememberCode } from './key/stored-code.js';
import {
  EXACT_BYTES,
  type HistoryRecord,
  historyRecord,
  type PassRecord,
  passRecord,
  type TestKey,
} from './records.js';
import type { TestRun } from './runs.js';
import { checkTestReads, readsOfTests } from './traced-reads.js';

interface Pass extends Pick<Execution, 'milliseconds' | 'footprint' | 'doubt'> {
  counts: TestCounts;
  /** Result files outside the results folder, as stored paths. */
  written: readonly string[];
  lines: string[] | undefined;
  /** When the key was taken, and when the tests started. */
  keyed: Moment;
  start: Moment;
}

const FAILED: Reason = { code: 'LastRunFailed', detail: 'they failed last time' };
const OTHER_CONTEXT: Reason = {
  code: 'ContextChanged',
  detail: 'they last passed with another SDK, system or set of properties',
};
const OTHER_STAMPS: Reason = { code: 'StampChanged', detail: 'they passed with other stamps or another version' };

/** What the cache knows of one test run. */
export class Passes {
  readonly history: HistoryRecord | undefined;
  private readonly owner: string;

  constructor(
    private readonly run: TestRun,
    private readonly keyed: Keyed,
    private readonly session: Pick<Session, 'setup' | 'roots' | 'cache' | 'look'>,
  ) {
    this.owner = `${run.record.project}/${run.target.framework}`;
    const [last] = session.cache.candidates(`${this.owner}.history`, historyRecord);
    this.history = last?.record;
  }

  /** Why the run's passes are neither stored nor used, if they are not. */
  private get disabled(): Reason | undefined {
    const { record, target } = this.run;
    const { cacheable } = this.rules;
    if (cacheable === false) return { code: 'Disabled', detail: 'futd.json says that its tests always run' };
    if (!target.cacheable) return { code: 'Disabled', detail: 'FutdCacheTests is false' };
    return record.unusable?.code === 'Disabled' && cacheable !== true ? record.unusable : undefined;
  }

  /** The files in the run's key. */
  get files(): ReadonlySet<string> {
    return this.keyed.files;
  }

  /** `observer` is the one that took the key. `replay` is given a pass once its files are back. */
  asStep(
    observer: Observer,
    replay: (pass: PassRecord) => void,
    queue: (reason: Reason) => void,
  ): Step<PassRecord, void> {
    const owner = `${this.owner}.test`;
    const mustRun = this.disabled ?? (this.history?.failedWith === hashValue(this.wholeKey) ? FAILED : undefined);
    return {
      owner,
      noun: 'pass',
      mustRun,
      records: () => this.session.cache.candidates(owner, passRecord),
      reuse: ({ record, sameContext }) => {
        const stale = sameContext ? this.differenceFrom(record, observer) : OTHER_CONTEXT;
        if (stale) return { stale };
        this.putBack(record);
        rememberCode(this.run, this.keyed, this.session);
        return { result: replay(record) };
      },
      // If their last pass could not be stored, that is why there is none.
      run: (reason) => queue((reason !== FORCED && !mustRun && this.refusalFor(this.history?.doubt)) || reason),
    };
  }

  /** Says why the pass cannot be stored, if watching found a reason. */
  savePass({ counts, milliseconds, footprint, doubt, written, lines, keyed, start }: Pass): Reason | undefined {
    const refusal = this.refusalFor(doubt);
    if (this.disabled || refusal) return this.disabled ? undefined : refusal;
    const { reads, changed } = (footprint && this.readsOf(footprint, { keyed, start })) ?? {};
    if (changed) return { code: 'NotRecorded', detail: `${changed} changed while they ran` };
    const key: TestKey = [...(reads ? this.keyed.key : this.wholeKey), [EXACT_BYTES, this.keyed.exact]];
    this.store({ key, reads, doubt, counts, milliseconds, lines }, written);
    return undefined;
  }

  private store(pass: Omit<PassRecord, 'version' | 'roots' | 'files'>, written: readonly string[]): void {
    const { cache, roots } = this.session;
    const files = [
      ...pathsBelow(this.run.results).map((path) => ({ path, inResults: true })),
      ...written.map((path) => ({ path, inResults: false })),
    ];
    if (files.some((file) => (statOf(this.locate(file))?.size ?? Infinity) > LIMITS.blobBytes)) return;
    const stored = files.map((file) => ({ ...file, blob: sha256(readFileSync(this.locate(file))) }));
    const record: PassRecord = { version: FORMAT_VERSION, roots: roots.paths, ...pass, files: stored };
    // A name that some system could not write would make the record unreadable.
    if (!passRecord.safeParse(record).success) return;
    const paths = new Map(stored.map((file) => [file.blob, this.locate(file)]));
    const blobs = { digests: [...paths.keys()], read: (digest: string) => readFileSync(paths.get(digest) ?? '') };
    cache.saveEntry(`${this.owner}.test`, record, { key: hashValue([pass.key, pass.reads]) }, blobs);
    rememberCode(this.run, this.keyed, this.session);
  }

  saveHistory({ milliseconds, doubt }: Execution, verdict: 'passed' | 'failed'): void {
    const failure = { failedWith: hashValue(this.wholeKey), failedWithoutGuesses: hashValue(this.keyed.key) };
    const record: HistoryRecord = {
      version: FORMAT_VERSION,
      milliseconds,
      doubt,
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

  private differenceFrom(pass: PassRecord, observer: Observer): Reason | undefined {
    const key = pass.key.filter(([name]) => name !== EXACT_BYTES);
    const isExact = new Map(pass.key).get(EXACT_BYTES) === this.keyed.exact;
    const difference = this.differenceInCode({ ...pass, key }, observer);
    return difference ?? (this.session.setup.stamps === 'exact' && !isExact ? OTHER_STAMPS : undefined);
  }

  private differenceInCode({ key, reads, doubt }: PassRecord, observer: Observer): Reason | undefined {
    if (!reads) return this.refusalFor(doubt) ?? explainTestKey(key, this.wholeKey);
    const hasFailed = this.history?.failedWithoutGuesses === hashValue(this.keyed.key);
    const difference = this.refusalFor(doubt) ?? explainTestKey(key, this.keyed.key) ?? checkTestReads(reads, observer);
    return difference ?? (hasFailed ? FAILED : undefined);
  }

  private refusalFor(doubt: string | undefined): Reason | undefined {
    if (doubt === undefined || this.rules.cacheable) return undefined;
    const { roots, setup } = this.session;
    const project = withSlashes(relative(setup.config.directory, roots.locate(this.run.record.project)));
    const line = `${JSON.stringify(project)}: { "tests": { "cacheable": true } }`;
    return {
      code: 'Uncacheable',
      detail: `${doubt}. To reuse their passes anyway, add to "projects" in futd.json: ${line}`,
    };
  }

  private readsOf(footprint: Footprint, moments: Pick<Pass, 'keyed' | 'start'>): ReturnType<typeof readsOfTests> {
    const { record, target, results } = this.run;
    const { project } = record;
    const isIgnored = exclusionsOf(
      this.rules.ignore.flatMap((glob) => (hasWildcard(glob) ? glob : [glob, `${glob}/**`])),
    );
    const keyedFolders = [project, target.assembly].map((path) => posix.dirname(path));
    const isCovered = (path: string): boolean => isWithinAny(path, keyedFolders) || isIgnored(path);
    const surroundings = { project, isCovered, results: this.session.roots.store(results), ...moments };
    return readsOfTests(footprint, surroundings, this.session.look().observer);
  }

  private putBack(record: PassRecord): void {
    const { cache, roots } = this.session;
    remove(this.run.results);
    // Coverage names each source by its full path.
    for (const file of record.files)
      writeAtomically(this.locate(file), roots.adoptText(cache.store.readBlob(file.blob), record.roots));
  }

  private locate({ path, inResults }: { path: string; inResults: boolean }): string {
    return inResults ? join(this.run.results, path) : this.session.roots.locate(path);
  }
}

/** Names the first thing in which two keys differ. */
function explainTestKey(then: TestKey, now: TestKey): Reason | undefined {
  const [before, after] = [new Map(then), new Map(now)];
  const name = [...after.keys(), ...before.keys()].find((each) => before.get(each) !== after.get(each));
  if (name === undefined) return undefined;
  const verb = !before.get(name) ? 'was added' : !after.get(name) ? 'was removed' : 'changed';
  return { code: name.startsWith('the variable ') ? 'VariableChanged' : 'InputChanged', detail: `${name} ${verb}` };
}
