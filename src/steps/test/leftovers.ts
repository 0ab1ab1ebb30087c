import { posix } from 'node:path';
import * as z from 'zod/mini';
import type { Observer } from '../../inputs/observer.js';
import { isWithin } from '../../model/paths.js';
import { testRulesFor } from '../../workspace/config.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { isFile, readText, writeAtomically } from '../../workspace/files.js';
import type { Session } from '../session.js';
import type { TestRun } from './runs.js';

/** Where coverlet.msbuild writes unless it is told otherwise. */
const COVERAGE_FILE = /(^|\/)coverage(\.[^/]*)?\.(json|xml|info)$/;
const entries = z.array(z.tuple([z.string(), z.string()]));

export interface Aftermath {
  /** Result files outside the results folder. */
  results: string[];
  /** An input that changed while the tests ran. */
  changed: string | undefined;
}

/** The files that tests leave among their own inputs, such as logs. While unchanged, they do not count as inputs. */
export class Leftovers {
  readonly files = new Map<string, string>();
  private readonly file: string;

  constructor(private readonly session: Pick<Session, 'setup' | 'roots' | 'cache'>) {
    this.file = session.cache.store.workspaceFile(session.roots.paths.workspace, 'test-litter.json');
    try {
      this.files = new Map(isFile(this.file) ? entries.parse(JSON.parse(readText(this.file))) : []);
    } catch {
      // Without it, tests only run more often.
    }
  }

  /** Looks at a job's folders after its run. `inputs` are the files in its key. */
  inspect(
    { record, target }: TestRun,
    inputs: ReadonlySet<string>,
    { keyed, start }: { keyed: Moment; start: Moment },
    observer: Observer,
  ): Aftermath {
    const { roots, setup } = this.session;
    const [folder, output] = [posix.dirname(record.project), posix.dirname(target.assembly)];
    const isNew = (path: string): boolean => start.precedesChangeOf(roots.locate(path));
    const declared = testRulesFor(setup.config, roots, record.project).outputs.flatMap((glob) =>
      observer.listing.glob(glob),
    );
    const around = [...observer.listing.everyFile(output), ...observer.listing.glob(posix.join(folder, '**'))];
    const written = [...new Set([...around, ...declared])].filter(isNew);

    const results = written.filter(
      (path) =>
        declared.includes(path) || (target.collectsCoverage && COVERAGE_FILE.test(path) && !isWithin(path, output)),
    );
    const others = written.filter((path) => !inputs.has(path) && !results.includes(path));
    const ignored = observer.repository('.').ignored(others.filter((path) => !isWithin(path, output)));
    for (const path of [...results, ...others.filter((each) => isWithin(each, output) || ignored.has(each))])
      this.note(path, observer);
    // Coverage tools rewrite assemblies and put them back, and the next build mends whatever else is altered there.
    const changed = [...inputs].find(
      (path) => !isWithin(path, output) && !results.includes(path) && keyed.precedesChangeOf(roots.locate(path)),
    );
    return { results, changed };
  }

  note(path: string, observer: Observer): void {
    this.files.set(path, observer.value('file', path));
  }

  save(): void {
    const { cache, roots } = this.session;
    const present = [...this.files].filter(([path]) => isFile(roots.locate(path)));
    if (this.files.size > 0) cache.write(() => writeAtomically(this.file, JSON.stringify(present)));
  }
}
