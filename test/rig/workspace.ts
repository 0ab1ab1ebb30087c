import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix, relative } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from 'vitest';
import { hashLessStamps, stampsOf } from '../../src/dotnet/compare-outputs.ts';
import { remove, whileLocked } from '../../src/workspace/files.ts';
import { isLostVerdict, watchVerdicts } from './lost-verdict.ts';
import { baseEnvironment, bundle, start, WINDOWS } from './process.ts';
import { OUT } from './solutions.ts';

/** Two clean builds differ in these, which hold file times or a random name. */
const UNREPEATABLE =
  /\.(AssemblyReference|assets|GenerateResource)\.cache$|\.dswa\.cache\.json$|\.json\.cache$|\.s?nupkg$/;
const FILE_TIME = /"(Last-Modified",\s*"Value|LastWriteTime|Hash)":\s*"[^"]*"|<LastWriteTime>[^<]*/g;

function comparableBytes(path) {
  if (/staticwebassets.*\.(json|props)$/.test(path)) return readFileSync(path, 'utf8').replace(FILE_TIME, '');
  // Its order follows which references were built in the same run.
  return path.endsWith('FileListAbsolute.txt')
    ? readFileSync(path, 'utf8').split('\n').sort().join()
    : readFileSync(path);
}

// On Windows a folder cannot be moved or removed while MSBuild's server is in it, so these leave the folder itself.
const namesIn = (folder) => (existsSync(folder) ? readdirSync(folder) : []);

function empty(folder, except) {
  for (const name of namesIn(folder)) if (name !== except) removePatiently(join(folder, name));
}

/** On a busy Windows machine, one of MSBuild's processes can stay in a project's folder for seconds after its build. */
function removePatiently(path, tries = WINDOWS ? 20 : 1) {
  try {
    remove(path);
  } catch (error) {
    if (tries === 1) throw error;
    removePatiently(path, tries - 1);
  }
}

function moveContents(from, to) {
  const waits = Array(WINDOWS ? 120 : 0).fill(250);
  mkdirSync(to, { recursive: true });
  for (const name of namesIn(from)) whileLocked(() => renameSync(join(from, name), join(to, name)), waits);
}

export function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return entries.map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll('\\', '/')).sort();
}

/** A repository in a temporary folder, with a cache of its own. It knows which files are sources. */
export class Workspace {
  sources = new Map();
  /** Given to futd and dotnet on every run. */
  args = [];
  env = {};
  cleanBuilds = new Map();

  constructor(files, { git = true, folder = 'repo', args = [], env = {} } = {}) {
    this.home = realpathSync.native(mkdtempSync(join(process.env.FUTD_TEST_FOLDER ?? tmpdir(), 'futd-test-')));
    this.root = join(this.home, folder);
    this.cache = join(this.home, 'cache');
    Object.assign(this, { args, env, usesGit: git });
    this.write({ '.gitignore': 'bin/\nobj/\nartifacts/\n*.ignored.*\n', ...files });
    if (!git) return;
    this.git('init', '--initial-branch=main');
    this.git('remote', 'add', 'origin', 'https://github.com/example/example.git');
    this.commit();
  }

  path(file) {
    return join(this.root, file);
  }

  read(file) {
    return readFileSync(this.path(file), 'utf8');
  }

  has(file) {
    return existsSync(this.path(file));
  }

  /** Changes sources; null deletes one. */
  write(files) {
    for (const [file, content] of Object.entries(files)) {
      if (content === null) {
        this.sources.delete(file);
        remove(this.path(file));
        continue;
      }
      this.sources.set(file, content);
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), content);
    }
  }

  edit(file, from, to) {
    expect(this.sources.get(file)).toContain(from);
    this.write({ [file]: this.sources.get(file).replace(from, () => to) });
  }

  git(...args) {
    const settings = [
      'user.name=test',
      'user.email=test@example.com',
      'commit.gpgsign=false',
      'core.autocrlf=false',
      'gc.auto=0',
    ];
    const options = { cwd: this.root, env: baseEnvironment, encoding: 'utf8', stdio: 'pipe' };
    return execFileSync('git', [...settings.flatMap((each) => ['-c', each]), ...args], options).trim();
  }

  commit(message = 'Change') {
    this.git('add', '--all');
    this.git('commit', '--allow-empty', '--message', message);
    return this.git('rev-parse', 'HEAD');
  }

  /** As a new runner has it: no bin or obj, and every file dated now. */
  checkOut() {
    mkdirSync(this.root, { recursive: true });
    empty(this.root, '.git');
    this.write(Object.fromEntries(this.sources));
  }

  /** The same repository and cache at another path. */
  moveTo(folder) {
    moveContents(this.root, join(this.home, folder));
    this.root = join(this.home, folder);
  }

  async dotnet(args, env = {}) {
    const run = () => start('dotnet', args, { cwd: this.root, env: { ...this.env, ...env } }).finished;
    const result = await run();
    // A clean build's result is kept for later tests, and would fail them too.
    return isLostVerdict('dotnet', result) ? run() : result;
  }

  startFutd(args, { env = {}, detached = false } = {}) {
    const options = { cwd: this.root, env: { FUTD_CACHE_DIR: this.cache, ...this.env, ...env }, detached };
    // This gives the process a console, without which PowerShell ends at once under Wine.
    options.windowsHide = args.includes('pwsh');
    return start(process.execPath, [bundle('cli'), ...args], options);
  }

  /** Runs `futd build`, `check` or `verify`. `own` are futd's options; `args` go to dotnet. */
  async futd(command = 'build', { solution, own = [], args = [], env = {} } = {}) {
    const file = join(this.home, `report-${Math.random()}.json`);
    const all = [command, ...(solution ? [solution] : []), '--report', file, ...own, '--', ...this.args, ...args];
    const { status, output } = await this.startFutd(all, { env }).finished;
    expect(existsSync(file), output).toBe(true);
    return { status, output, ...digest(JSON.parse(readFileSync(file, 'utf8'))) };
  }

  /** Runs a command under `futd wrap`. */
  async wrap(command, { own = [], env = {} } = {}) {
    const run = await this.futd('wrap', { own, args: command, env });
    const calls = run.report.calls?.map(({ command, passedOn }) => (passedOn ? `${command}: ${passedOn}` : command));
    return { ...run, calls };
  }

  /** Runs futd here, and expects the exit status and every file that a clean `dotnet build` gives. */
  async build(options = {}) {
    const run = await this.futd('build', options);
    await this.expectLikeCleanBuild(run, options);
    return run;
  }

  /** The same, on a fresh checkout. */
  buildFresh(options = {}) {
    this.checkOut();
    return this.build(options);
  }

  async expectLikeCleanBuild(run, options = {}) {
    const clean = await this.cleanBuild(options);
    expect(run.status, `futd said:\n${run.output}\ndotnet said:\n${clean.output}`).toBe(clean.status);
    if (clean.status !== 0) return;
    const wanted = (files) => Object.fromEntries(Object.entries(files).filter(([file]) => !options.except?.test(file)));
    const files = this.snapshot();
    // A skipped project's PDB names the builds of its references that it was compiled against.
    for (const [file, hash] of options.olderReferences ? Object.entries(this.assemblies()) : [])
      if (hash === clean.assemblies[file] && !run.built.includes(posix.parse(file).name))
        files[file] = clean.files[file];
    // futd leaves this hash empty when it gives restore's files a new version. All the rest of the file must be equal.
    for (const [file, text] of Object.entries(clean.restoreCaches))
      if (this.has(file) && this.read(file) === text.replace(/("dgSpecHash": ")[^"]*/, '$1'))
        files[file] = clean.files[file];
    expect(wanted(files), run.output).toEqual(wanted(clean.files));
  }

  /** The assemblies and PDBs, each with a hash that leaves out what it says of its references' builds. */
  assemblies() {
    const files = filesBelow(this.root).filter((file) => /\.(dll|pdb)$/.test(file));
    return Object.fromEntries(
      files.map((file) => [file, hashLessStamps(file, readFileSync(this.path(file)), stampsOf([], false))]),
    );
  }

  /** Builds the sources from nothing at this same path, since outputs hold it. */
  async cleanBuild({ solution, args = [], env = {}, oracleArgs = [], olderReferences = false }) {
    const state = this.usesGit ? [this.git('rev-parse', 'HEAD'), this.git('tag')] : [];
    const key = JSON.stringify([
      this.root,
      state,
      [...this.sources],
      solution,
      this.args,
      args,
      oracleArgs,
      olderReferences,
      this.env,
      env,
    ]);
    if (this.cleanBuilds.has(key)) return this.cleanBuilds.get(key);
    const build = async () => ({
      ...(await this.dotnet(['build', ...(solution ? [solution] : []), ...this.args, ...args, ...oracleArgs], env)),
      assemblies: olderReferences ? this.assemblies() : {},
      restoreCaches: Object.fromEntries(
        filesBelow(this.root)
          .filter((file) => file.endsWith('project.nuget.cache'))
          .map((file) => [file, this.read(file)]),
      ),
    });
    this.cleanBuilds.set(key, await this.inFreshCheckout(build));
    return this.cleanBuilds.get(key);
  }

  /** What `run` gives on a fresh checkout at this same path, with the files that it leaves. The present ones are kept. */
  async inFreshCheckout(run) {
    const aside = join(this.home, 'aside');
    moveContents(this.root, aside);
    try {
      if (this.usesGit) cpSync(join(aside, '.git'), this.path('.git'), { recursive: true });
      this.checkOut();
      return { ...(await run()), files: this.snapshot() };
    } finally {
      empty(this.root);
      moveContents(aside, this.root);
    }
  }

  /** Every file, intermediates too, with its hash and whether it can be run. */
  snapshot(folder = '.') {
    const files = filesBelow(this.path(folder)).filter(
      (file) => !/(^|\/)\.git(\/|$)/.test(file) && !/\.(AssemblyReference|assets)\.cache$/.test(file),
    );
    return Object.fromEntries(
      files.map((file) => {
        const path = join(this.path(folder), file);
        const hash = UNREPEATABLE.test(file)
          ? 'present'
          : createHash('sha256').update(comparableBytes(path)).digest('hex').slice(0, 12);
        return [file, statSync(path).mode & 0o100 ? `${hash} executable` : hash];
      }),
    );
  }

  /** What a built application prints. */
  async run(name, folder = `${name}/${OUT}`) {
    const launcher = this.path(`${folder}/${name}${process.platform === 'win32' ? '.exe' : ''}`);
    return (await start(launcher, [], { cwd: this.root }).finished).output;
  }

  /** Fills the cache, as a run on main would. */
  async seed(options = {}) {
    const run = await this.futd(options.command ?? 'build', options);
    expect(run.status, run.output).toBe(0);
    return run;
  }

  checkpoint() {
    this.saved = { root: this.root, sources: new Map(this.sources) };
    cpSync(this.cache, join(this.home, 'saved-cache'), { recursive: true, preserveTimestamps: true });
    if (this.usesGit) cpSync(this.path('.git'), join(this.home, 'saved-git'), { recursive: true });
  }

  rollBack() {
    for (const folder of [this.root, this.saved.root]) empty(folder);
    remove(this.cache);
    Object.assign(this, { root: this.saved.root, sources: new Map(this.saved.sources) });
    cpSync(join(this.home, 'saved-cache'), this.cache, { recursive: true, preserveTimestamps: true });
    if (this.usesGit) cpSync(join(this.home, 'saved-git'), this.path('.git'), { recursive: true });
    this.checkOut();
  }

  dispose() {
    try {
      remove(this.home);
    } catch (error) {
      // There, a build server holds its folder and the tasks that it loaded until it ends.
      if (!WINDOWS) throw error;
    }
  }
}

/** A report by project name. */
export function digest(report) {
  const name = ({ path }) => posix.parse(path).name;
  const by = (value) => Object.fromEntries(report.projects.map((project) => [name(project), value(project)]));
  return {
    report,
    built: report.projects
      .filter(({ outcome }) => outcome === 'built')
      .map(name)
      .sort(),
    outcomes: by(({ outcome }) => outcome),
    reasons: by(({ reason }) => `${reason.code}: ${reason.detail}`),
    tests: Object.fromEntries(report.tests.map((test) => [name(test), test.outcome])),
    testReasons: Object.fromEntries(
      report.tests.map((test) => [name(test), `${test.reason.code}: ${test.reason.detail}`]),
    ),
    uncached: report.projects.flatMap(({ path, notSaved }) => (notSaved ? `${path}: ${notSaved.detail}` : [])),
  };
}

/** A workspace for one test. A concurrent test passes its own context. */
export function workspace(files, options, test = { onTestFinished }) {
  const made = new Workspace(files, options);
  test.onTestFinished(() => made.dispose());
  return made;
}

/** A workspace that is built and saved once. Each test of the suite starts from a fresh checkout of that. */
export function seededWorkspace(files, { prepare, uncached = [], ...options } = {}) {
  const made = new Workspace(files, options);
  beforeAll(async () => {
    await prepare?.(made);
    const wasLost = watchVerdicts();
    made.firstRun = await made.seed(options.seed).catch((error) => {
      if (!wasLost()) throw error;
      remove(made.cache);
      made.checkOut();
      return made.seed(options.seed);
    });
    expect(made.firstRun.uncached).toEqual(uncached);
    made.checkpoint();
  });
  beforeEach(() => made.rollBack());
  afterAll(() => made.dispose());
  return made;
}
