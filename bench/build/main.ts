import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { splitArguments } from '../../src/cli/options.js';
import { REACHES } from '../../src/model/settings.js';
import { remove } from '../../src/workspace/files.js';
import { Checkout } from './checkout.js';
import { CONTENDERS, type ContenderName } from './contenders.js';
import { writeDiamond } from './diamond.js';
import { Descendants } from './measure.js';
import { type Case, Race } from './race.js';
import { chartOf, median, type Row, type Run, rowsOf, tableOf } from './results.js';

interface Options {
  projects: number;
  repo?: string;
  commit: string;
  solution?: string;
  bottom?: string;
  top?: string;
  merges?: number;
  codeOnly?: boolean;
  tests?: boolean;
  untimed?: boolean;
  reach?: string;
  plainEvery: number;
  runs: number;
  rivalRuns?: number;
  otherFutd?: string;
  contenders: ContenderName[];
  cases: string[];
  json?: string;
  chart?: string;
}

const CASES = ['fresh', 'in-place', 'body', 'top', 'api'];
/** Only futd has a way to gain in these. */
const STAMP_CASES = ['version', 'hold', 'exact'];
const USUAL = Object.keys(CONTENDERS).filter((name) => name !== 'other');
const CODE = ['*.cs', '*.fs', '*.vb'];
const { own, forDotnet } = splitArguments(process.argv.slice(2));
const options = new Command('npm run bench --')
  .usage('[options] [-- arguments for dotnet build]')
  .description(
    'Times futd and its rivals on a generated solution, or on a git repository. It stops all .NET build servers. For the cache server, see "npm run bench -- server --help".',
  )
  .option('--projects <count>', 'the size of the generated diamond', Number, 100)
  .option('--repo <url>', 'a git repository to clone in its place')
  .option('--commit <name>', 'its commit', 'HEAD')
  .option('--solution <path>', 'its solution')
  .option('--bottom <file>', 'a C# file to edit in a project that many depend on')
  .option('--top <file>', 'one in a project at the top')
  .option('--merges <count>', "replay this many of the commit's first parents, in place of the cases", Number)
  .option('--code-only', 'in a replay, take only the commits that touch C#, F# or VB')
  .option('--tests', 'time the build and the tests together')
  .option('--untimed', 'only compare the results: build servers stay warm, so it is quicker and its times mean nothing')
  .addOption(new Option('--reach <scope>', "futd's option of that name").choices(REACHES))
  .option(
    '--plain-every <count>',
    'run the plain build, and compare with it, only once in so many cases or merges',
    Number,
    1,
  )
  .option('--runs <count>', 'how often each case runs', Number, 3)
  .option('--rival-runs <count>', 'how often the archive and Nx run, if less often', Number)
  .addOption(new Option('--contenders <names...>').choices(USUAL).default(USUAL))
  .option('--other-futd <folder>', 'also time the futd in this checkout, such as an earlier release')
  .addOption(
    new Option('--cases <names...>', 'those to run after the empty cache')
      .choices([...CASES, ...STAMP_CASES])
      .default(CASES),
  )
  .option('--json <file>', 'write every run')
  .option('--chart <file>', 'write an SVG chart')
  .parse(own, { from: 'user' })
  .opts<Options>();
if (options.otherFutd) options.contenders.push('other');
const rivals = options.contenders.filter((name) => name !== 'plain');

function checkOut(folder: string): {
  checkout: Checkout;
  base: string;
  solution: string;
  bottom?: string;
  top?: string;
} {
  const checkout = new Checkout(join(folder, 'repo'));
  mkdirSync(checkout.root);
  if (!options.repo) {
    const diamond = writeDiamond(checkout.root, options.projects);
    checkout.git('init');
    checkout.git('remote', 'add', 'origin', 'https://github.com/example/diamond.git');
    return { checkout, base: checkout.commitAll(), ...diamond };
  }
  checkout.git('clone', '--no-checkout', options.repo, '.');
  const { solution = '.', bottom, top } = options;
  return { checkout, base: checkout.git('rev-parse', `${options.commit}^{commit}`), solution, bottom, top };
}

async function runCases(race: Race, cases: Case[]): Promise<Row[]> {
  const runs: Run[] = [];
  for (let round = 0; round < options.runs; round++) {
    for (const [index, each] of cases.filter(({ inPlace }) => !inPlace).entries()) {
      const needsPlain = each.cache === 'empty' || (!race.hasOracle(each) && index % options.plainEvery === 0);
      if (needsPlain && options.contenders.includes('plain')) runs.push(await race.run('plain', each));
      const taking = rivals.filter((name) => name === 'futd' || round < (options.rivalRuns ?? options.runs));
      for (const contender of round % 2 === 0 ? taking : taking.toReversed()) {
        runs.push(await race.run(contender, each));
        const next = cases[cases.indexOf(each) + 1];
        if (next?.inPlace) runs.push(await race.run(contender, next));
      }
    }
  }
  return rowsOf(runs);
}

async function replay(race: Race, [first = '', ...commits]: string[]): Promise<Row[]> {
  for (const contender of rivals)
    await race.run(contender, { name: 'Before the merges', commit: first, cache: 'empty' });
  const runs: Run[] = [];
  for (const [index, commit] of commits.entries()) {
    if (!options.untimed) race.downloadPackages(commit);
    const each: Case = { name: commit.slice(0, 10), commit, cache: 'kept' };
    // Counted from the end, so that the outputs are checked where a fault would have had longest to show.
    const withPlain = (commits.length - 1 - index) % options.plainEvery === 0;
    for (const contender of options.contenders)
      if (contender !== 'plain' || withPlain) runs.push(await race.run(contender, each));
  }
  const totalOf = (own: Run[]): number =>
    own.length < commits.length
      ? median(own.map(({ seconds }) => seconds)) * commits.length
      : own.reduce((sum, { seconds }) => sum + seconds, 0);
  const of = (contender: ContenderName): Run[] => runs.filter((run) => run.contender === contender);
  return options.contenders.map((contender) => ({
    name: `${commits.length} merges`,
    contender,
    runs: of(contender),
    seconds: totalOf(of(contender)),
    speed: totalOf(of('plain')) / totalOf(of(contender)),
  }));
}

const folder = realpathSync.native(mkdtempSync(join(tmpdir(), 'futd-bench-')));
const servers = options.untimed ? new Descendants() : undefined;
try {
  const { checkout, base, solution, bottom, top } = checkOut(folder);
  const wants = (name: string): boolean => options.merges === undefined && options.cases.includes(name);
  const edit = (name: string, file: string | undefined, kind: 'body' | 'api'): Case[] =>
    file ? [{ name, commit: checkout.edited(base, file, kind), cache: 'seeded' }] : [];
  const emptyCommit = (): string => {
    checkout.fresh(base);
    return checkout.commitAll();
  };
  const hold = wants('hold') ? ['--hold', 'Version'] : [];
  const newVersion = { commit: base, cache: 'seeded', args: ['-p:Version=1.0.2'] } satisfies Partial<Case>;
  const cases: Case[] = [
    { name: 'Empty cache', commit: base, cache: 'empty', own: hold },
    ...(wants('fresh') ? [{ name: 'Nothing changed, fresh checkout', commit: base, cache: 'seeded' } as const] : []),
    ...(wants('in-place')
      ? [{ name: 'Nothing changed, outputs in place', commit: base, cache: 'kept', inPlace: true } as const]
      : []),
    ...(wants('body') ? edit('Method-body edit at the bottom', bottom, 'body') : []),
    ...(wants('top') ? edit('Edit at the top', top, 'body') : []),
    ...(wants('api') ? edit('API edit at the bottom', bottom, 'api') : []),
    ...(wants('version') ? [{ name: 'A new version', ...newVersion }] : []),
    ...(wants('hold') ? [{ name: 'A new version, held', ...newVersion, own: hold, holds: true }] : []),
    ...(wants('exact')
      ? [
          {
            name: 'An empty commit, exact',
            commit: emptyCommit(),
            cache: 'seeded',
            own: ['--stamps', 'exact'],
          } satisfies Case,
        ]
      : []),
  ];
  const history = checkout
    .git(
      'rev-list',
      '--first-parent',
      '--reverse',
      `--max-count=${(options.merges ?? 0) + 1}`,
      base,
      '--',
      ...(options.codeOnly ? CODE : []),
    )
    .split('\n');
  const job = {
    futd: process.cwd(),
    otherFutd: resolve(options.otherFutd ?? '.'),
    tools: join(process.cwd(), 'node_modules', '.cache'),
    solution,
    args: [...forDotnet, ...(wants('version') || wants('hold') ? ['-p:Version=1.0.1'] : [])],
    own: options.reach ? ['--reach', options.reach] : [],
    tests: options.tests ?? false,
  };
  const race = new Race(checkout, job, folder, [...history, ...cases.map(({ commit }) => commit)], servers);
  race.downloadPackages(history[0] ?? base);

  const rows = options.merges === undefined ? await runCases(race, cases) : await replay(race, history);
  console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.versions.node}\n\n${tableOf(rows)}`);
  if (options.json) writeFileSync(options.json, JSON.stringify(rows, undefined, 2));
  if (options.chart)
    writeFileSync(options.chart, chartOf(rows, options.repo ? solution : `A diamond of ${options.projects} projects`));
  if (rows.some(({ contender, runs }) => contender === 'futd' && runs.some(({ wrong }) => wrong?.length)))
    process.exitCode = 1;
} finally {
  servers?.endAll();
  remove(folder);
}
