import { posix, resolve } from 'node:path';
import * as z from 'zod/mini';
import type { Observer } from '../../inputs/observer.js';
import { isWithin, isWritable } from '../../model/paths.js';
import { testRulesFor } from '../../workspace/config.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { isFile, readText, writeAtomically } from '../../workspace/files.js';
import type { Session } from '../session.js';
import { pathEnding } from './runner-output.js';
import type { TestRun } from './runs.js';

/** Where coverlet.msbuild writes unless it is told otherwise. */
const COVERAGE_FILE = /(^|\/)coverage(\.[^/]*)?\.(json|xml|info)$/;
const entries = z.array(z.tuple([z.string(), z.string()]));

export interface Aftermath {
  /** Result files outside the run's own folder. */
  written: string[];
  /** Why a pass cannot be stored, if it cannot. */
  problem?: string | undefined;
}

/** The files that tests leave among their own inputs, such as logs. While unchanged, they do not count as inputs. */
export class Leftovers {
  readonly files = new Map<string, string>();
  private readonly file: string;

  constructor(private readonly session: Pick<Session, 'setup' | 'roots' | 'cache' | 'settled' | 'look'>) {
    this.file = session.cache.store.workspaceFile(session.roots.paths.workspace, 'test-litter.json');
    try {
      this.files = new Map(isFile(this.file) ? entries.parse(JSON.parse(readText(this.file))) : []);
    } catch {
      // Without the list, tests only run more often.
    }
  }

  /** Finds what a run wrote. `inputs` are the files in its key, and `lines` what its runner printed. */
  inspect(
    { record, target, results: own }: TestRun,
    inputs: ReadonlySet<string>,
    sharedFolders: readonly string[],
    lines: readonly string[],
    { keyed, start }: { keyed: Moment; start: Moment },
  ): Aftermath {
    const { roots, setup, settled } = this.session;
    const { observer } = this.session.look();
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

    const printed = lines.flatMap((line) => pathEnding(line) ?? []).filter(isFile);
    const named = [
      ...sharedFolders.flatMap((shared) => observer.listing.everyFile(shared)),
      ...printed.map((path) => roots.store(resolve(path))),
    ]
      .filter((path) => !isWithin(path, roots.store(own)) && isNew(path))
      .filter((path) => !inputs.has(path) || settled.claimsOn(path).length === 0);
    const all = [...new Set([...results, ...named])];
    const outside = all.find((path) => !isWritable(path));
    // Coverage tools rewrite assemblies and put them back, and the next build mends whatever else is altered there.
    const changed = [...inputs].find(
      (path) => !isWithin(path, output) && !all.includes(path) && keyed.precedesChangeOf(roots.locate(path)),
    );
    const problems = [
      changed && `${changed} changed while they ran`,
      outside && `they wrote ${outside}, which is outside the workspace`,
      target.collectsCoverage && all.length === 0 && 'their coverage file was not found; name it in futd.json',
    ];
    return { written: all.filter(isWritable), problem: problems.find(Boolean) || undefined };
  }

  /** Results that lie among the inputs must not make the next call run the tests again. `paths` may be folders. */
  noteResults(paths: readonly string[]): void {
    const { observer } = this.session.look();
    for (const path of paths.filter(isWritable).flatMap((each) => [each, ...observer.listing.everyFile(each)]))
      if (isFile(this.session.roots.locate(path))) this.note(path, observer);
  }

  private note(path: string, observer: Observer): void {
    this.files.set(path, observer.value('file', path));
  }

  save(): void {
    const { cache, roots } = this.session;
    const present = [...this.files].filter(([path]) => isFile(roots.locate(path)));
    if (this.files.size > 0) cache.write(() => writeAtomically(this.file, JSON.stringify(present)));
  }
}
