import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runQuietly, type Step } from './measure.js';

export interface Job {
  /** The repository of futd, and a folder for tools. */
  futd: string;
  /** A checkout of another version of futd. */
  otherFutd: string;
  tools: string;
  root: string;
  solution: string;
  args: string[];
  /** Options that only futd takes. */
  own: string[];
  /** The tests are run too. */
  tests: boolean;
  /** The contender's own cache folder. It exists, and may be empty. */
  cache: string;
  /** Where futd is to write its report. */
  report: string;
  /** The outputs of the last run are still there. */
  inPlace: boolean;
  /** The cache does not hold this commit yet. */
  changed: boolean;
}

/** Makes whatever a team would have committed or installed, and gives the steps that are timed. */
export type Contender = (job: Job) => Step[];

const plain: Contender = ({ solution, args, tests }) => [
  { command: ['dotnet', 'build', solution, ...args] },
  ...(tests ? [{ command: ['dotnet', 'test', solution, '--no-build', ...args], mayFail: true }] : []),
];

const futd: Contender = ({ futd, solution, args, own, tests, cache, report }) => {
  const program = [process.execPath, join(futd, 'dist', 'cli.js'), tests ? 'test' : 'build'];
  const options = ['--cache-dir', cache, '--report', report, ...own];
  return [{ command: [...program, solution, ...options, '--', ...args], mayFail: tests }];
};

const other: Contender = (job) => futd({ ...job, futd: job.otherFutd });

/** What actions/cache does with every bin and obj, less the transfer. */
const archive: Contender = (job) => {
  const file = join(job.cache, 'outputs.tar.zst');
  const save = `find . -type d \\( -name bin -o -name obj \\) -prune -print0 | tar --posix --null -T - -I 'zstd -T0' -cf "$0"`;
  return [
    ...(existsSync(file) && !job.inPlace ? [{ command: ['tar', '-I', 'zstd', '-xf', file] }] : []),
    ...plain(job),
    ...(job.changed ? [{ command: ['sh', '-c', save, file] }] : []),
  ];
};

const nx: Contender = ({ tools, root, solution, args, cache, inPlace, tests }) => {
  if (tests) throw new Error('Nx is not timed with tests. Leave it out of --contenders.');
  const modules = installNx(tools);
  if (!inPlace) {
    writeFileSync(
      join(root, 'nx.json'),
      JSON.stringify({ plugins: ['@nx/dotnet'], neverConnectToCloud: true, analytics: false }),
    );
    writeFileSync(join(root, 'package.json'), '{ "private": true }');
    symlinkSync(modules, join(root, 'node_modules'));
  }
  const variables = {
    CI: 'true',
    NX_DAEMON: 'false',
    NX_NO_CLOUD: 'true',
    NX_CACHE_DIRECTORY: join(cache, 'cache'),
    NX_WORKSPACE_DATA_DIRECTORY: join(cache, 'data'),
  };
  return [
    { command: ['dotnet', 'restore', solution, ...args.filter((argument) => argument.startsWith('-p:'))] },
    {
      command: [join(modules, '.bin', 'nx'), 'run-many', '--target=build', ...(args.length > 0 ? ['--', ...args] : [])],
      variables,
    },
  ];
};

/** Nx at the version of its newest .NET plugin, which must match. */
function installNx(tools: string): string {
  const modules = join(tools, 'nx', 'node_modules');
  if (existsSync(modules)) return modules;
  mkdirSync(join(tools, 'nx'), { recursive: true });
  writeFileSync(join(tools, 'nx', 'package.json'), '{}');
  const version = execFileSync('npm', ['view', '@nx/dotnet', 'version'], { encoding: 'utf8' }).trim();
  console.error(`Installing Nx ${version}`);
  runQuietly(
    { command: ['npm', 'install', '--ignore-scripts', `nx@${version}`, `@nx/dotnet@${version}`] },
    join(tools, 'nx'),
  );
  return modules;
}

export const CONTENDERS = { plain, futd, archive, nx, other };
export type ContenderName = keyof typeof CONTENDERS;
