import { cpSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { isFile, pathsBelow, readText, remove, statOf } from '../../src/workspace/files.js';
import type { Checkout } from './checkout.js';
import { CONTENDERS, type ContenderName, type Job } from './contenders.js';
import { type Descendants, measure, runQuietly } from './measure.js';
import { differences, differentWarnings, OutputReader, type Outputs } from './outputs.js';
import { type Run, workIn } from './results.js';

export interface Case {
  name: string;
  commit: string;
  /** What the cache holds: nothing, the first case's build, or whatever the contender's last run left. */
  cache: 'empty' | 'seeded' | 'kept';
  inPlace?: boolean;
  /** More options for futd, and more arguments for every contender's dotnet. */
  own?: string[];
  args?: string[];
  /** futd's outputs are to equal those of a build without `args`. */
  holds?: boolean;
}

function oracleOf({ commit, args = [], holds }: Case): string {
  return [commit, ...(holds ? [] : args)].join(' ');
}

/** Runs contenders in one checkout, and checks what they leave against a plain build of the same commit. */
export class Race {
  private readonly reader: OutputReader;
  private readonly expected = new Map<string, { outputs: Outputs; warnings: string[] }>();
  private readonly lastCommit = new Map<ContenderName, string>();

  constructor(
    private readonly checkout: Checkout,
    private readonly job: Pick<Job, 'futd' | 'otherFutd' | 'tools' | 'solution' | 'args' | 'own' | 'tests'>,
    private readonly folder: string,
    commits: string[],
    /** Build servers that all runs share, if their times do not matter. */
    private readonly servers?: Descendants,
  ) {
    this.reader = new OutputReader(checkout, commits);
  }

  hasOracle(each: Case): boolean {
    return this.expected.has(oracleOf(each));
  }

  downloadPackages(commit: string): void {
    this.checkout.fresh(commit);
    runQuietly(
      { command: ['dotnet', 'build', this.job.solution, ...this.job.args, '-t:Restore', '-nodeReuse:false'] },
      this.checkout.root,
    );
  }

  async run(contender: ContenderName, each: Case): Promise<Run> {
    const { name, commit, cache: held, inPlace = false } = each;
    const { root } = this.checkout;
    const [cache, seed] = [join(this.folder, contender), join(this.folder, `${contender}-seed`)];
    if (held !== 'kept') remove(cache);
    if (held === 'seeded') cpSync(seed, cache, { recursive: true, preserveTimestamps: true });
    mkdirSync(cache, { recursive: true });
    if (!inPlace) this.checkout.fresh(commit);

    const changed = held === 'empty' || commit !== this.lastCommit.get(contender);
    const [own, args] = [
      [...this.job.own, ...(each.own ?? [])],
      [...this.job.args, ...(each.args ?? [])],
    ];
    const report = join(this.folder, 'report.json');
    remove(report);
    const measured = await measure(
      CONTENDERS[contender]({ ...this.job, own, args, root, cache, report, inPlace, changed }),
      root,
      this.servers,
    );
    if (held === 'empty') {
      remove(seed);
      cpSync(cache, seed, { recursive: true, preserveTimestamps: true });
      this.lastCommit.set(contender, commit);
    }
    // Tests write where they like, so with them only the assemblies and the verdict are compared.
    const outputs = (): Outputs =>
      new Map([
        ...[...this.reader.read()].filter(([path]) => !this.job.tests || path.endsWith('.dll')),
        ...(this.job.tests ? [['the verdict', `${measured.succeeded}`] as const] : []),
      ]);
    const { warnings, ...figures } = measured;
    if (contender === 'plain' && !this.hasOracle(each))
      this.expected.set(oracleOf(each), { outputs: outputs(), warnings });
    const expected = contender === 'plain' ? undefined : this.expected.get(oracleOf(each));
    // The rivals do not promise to repeat warnings.
    const wrong = expected && [
      ...differences(expected.outputs, outputs()),
      ...(contender === 'futd' ? differentWarnings(expected.warnings, warnings) : []),
    ];
    const work = isFile(report) ? workIn(JSON.parse(readText(report))) : undefined;
    const cacheBytes = pathsBelow(cache).reduce((sum, path) => sum + (statOf(join(cache, path))?.size ?? 0), 0);
    const notes = [
      `${figures.seconds.toFixed(2)} s`,
      work && `${work.built} built, ${work.outOfReach} out of reach`,
      wrong?.[0] && `${wrong.length} wrong, such as ${wrong[0]}`,
    ];
    console.error(`${name}, ${contender}: ${notes.filter(Boolean).join('; ')}`);
    return { name, contender, ...figures, cacheBytes, work, wrong };
  }
}
