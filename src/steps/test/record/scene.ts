import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { Places } from '../../../evidence/trace/places.js';
import type { Observer } from '../../../inputs/observer.js';
import { isInstalledFile, isWithin } from '../../../model/paths.js';
import { ABSENT } from '../../../model/records.js';
import { testRulesFor } from '../../../workspace/config.js';
import type { Moment } from '../../../workspace/drive-clock.js';
import { sha256 } from '../../../workspace/hash.js';
import { ignoredBy } from '../ignored.js';
import { isInTestResults } from '../leftovers.js';
import type { TestRun } from '../runs.js';
import type { Survey } from './survey.js';

/** Where coverlet.msbuild writes unless it is told otherwise. */
const COVERAGE_FILE = /(^|\/)coverage(\.[^/]*)?\.(json|xml|info)$/;

export interface SceneFacts {
  run: TestRun;
  /** The paths whose contents, and the right to run them, are in the run's key. */
  keyed: ReadonlySet<string>;
  /** Whether the run is guessed to read a path, if it is not traced. */
  mayRead: (path: string) => boolean;
  /** The workspace as the run found it, and the leftovers in it then. */
  before: Survey;
  leftBefore: ReadonlySet<string>;
  start: Moment;
  /** The paths that the runner printed. */
  printed: readonly string[];
  /** The workspace as the run left it. */
  observer: Observer;
}

/** One test run that has ended, and the places that mean something to it. All paths are stored paths. */
export class Scene {
  readonly places: Places;
  readonly projectFolder: string;
  readonly outputFolder: string;
  readonly resultsFolder: string;
  /** Whether futd.json says that a path does not count. */
  readonly isIgnored: (path: string) => boolean;
  private readonly named: Set<string>;

  constructor(readonly facts: SceneFacts) {
    const { run, observer, printed } = facts;
    const { roots, config } = observer.surroundings;
    const rules = testRulesFor(config, roots, run.record.project);
    this.places = new Places(observer);
    this.projectFolder = posix.dirname(run.record.project);
    this.outputFolder = posix.dirname(run.target.assembly);
    this.resultsFolder = roots.store(run.results);
    this.isIgnored = ignoredBy(rules);
    this.named = new Set([...printed, ...rules.outputs.flatMap((glob) => observer.listing.glob(glob))]);
  }

  /** Whether a file that the run wrote is a report. Runners replace those, whatever was there. */
  isResult(path: string): boolean {
    const isCoverage =
      this.facts.run.target.collectsCoverage && COVERAGE_FILE.test(path) && !isWithin(path, this.outputFolder);
    return !this.isBuilt(path) && (this.named.has(path) || isCoverage || this.isAmongResults(path));
  }

  isAmongResults(path: string): boolean {
    return isWithin(path, this.resultsFolder) || (isInTestResults(path) && !this.facts.keyed.has(path));
  }

  isBuilt(path: string): boolean {
    return this.facts.observer.surroundings.settled.claimsOn(path).length > 0;
  }

  /** Whether a built file holds what the build left. Coverage tools rewrite assemblies, and then put them back. */
  isAsBuilt(path: string): boolean {
    const { observer } = this.facts;
    const [built, now] = [observer.contentsOf(path), observer.value('file', path)];
    if (now === ABSENT) return false;
    if (isInstalledFile(built)) return observer.value('file', built) === now;
    return built === now || built === sha256(readFileSync(observer.roots.locate(path)));
  }
}
