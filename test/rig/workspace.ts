import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, posix, relative } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from 'vitest';
import { remove, whileLocked } from '../../src/workspace/files.ts';
import { fingerprint, hashLessReferenceIds, shortHash } from './fingerprints.ts';
import { expectAlike } from './judge.ts';
import { keepBuild, keptBuild, keyOf } from './kept-builds.ts';
import { isLostVerdict, watchVerdicts } from './lost-verdict.ts';
import { BRIEF_RUN, baseEnvironment, bundle, repository, start, WINDOWS } from './process.ts';
import { OUT } from './solutions.ts';

/** The second of the first commit. Outputs name their commit, so commits must be the same on every run. */
const FIRST_COMMIT = Date.UTC(2025, 0, 1) / 1000;
/** What a build can learn from git, less the objects, which these files name. */
const GIT_STATE = /^(?!(.*\/)?logs\/)(.*\/)?(HEAD|config|shallow|packed-refs|refs\/.*)$/;

/** A new folder, with the same name whenever this test makes a workspace of these files. */
function newHome(files) {
  const { testPath, currentTestName } = expect.getState();
  for (let taken = 0; ; taken++) {
    const name = shortHash([relative(repository, testPath), currentTestName, Object.keys(files), taken].join(), 6);
    const home = join(process.env.FUTD_TEST_RUN, name);
    if (mkdirSync(home, { recursive: true })) return home;
  }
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
  commits = 0;

  constructor(files, { git = true, folder = 'repo', args = [], env = {} } = {}) {
    this.home = newHome(files);
    this.root = join(this.home, folder);
    this.cache = join(this.home, 'cache');
    Object.assign(this, { args, env, usesGit: git });
    this.write({ '.gitignore': 'bin/\nobj/\nartifacts/\n*.ignored.*\n', ...files });
    if (!git) return;
    this.git('init', '--initial-branch=main', '--template=');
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
    const date = `${FIRST_COMMIT + this.commits} +0000`;
    const env = { ...baseEnvironment, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
    const options = { cwd: this.root, env, encoding: 'utf8', stdio: 'pipe' };
    return execFileSync('git', [...settings.flatMap((each) => ['-c', each]), ...args], options).trim();
  }

  commit(message = 'Change') {
    this.commits++;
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
    return isLostVerdict('dotnet', result) ? run() : result;
  }

  startFutd(args, { env = {}, detached = false } = {}) {
    const options = { cwd: this.root, env: { FUTD_CACHE_DIR: this.cache, ...this.env, ...env }, detached };
    // This gives the process a console, without which PowerShell ends at once under Wine.
    options.windowsHide = args.includes('pwsh');
    return start(process.execPath, [...BRIEF_RUN, bundle('cli'), ...args], options);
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

  /** Runs futd here, and expects what a clean `dotnet build` gives. See `expectAlike` for the options. */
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

  /** `oracleArgs` are for the clean build alone. */
  expectLikeCleanBuild(run, { solution, args = [], oracleArgs = [], ...options } = {}) {
    const command = ['build', ...(solution ? [solution] : []), ...this.args, ...args, ...oracleArgs];
    return this.expectLikeDotnet(run, command, options);
  }

  /** Expects `run` and the files here to be as after this command of dotnet's on a fresh checkout at this same path. */
  async expectLikeDotnet(run, command, options = {}) {
    const ours = { ...run, ...this.outputs(options), files: this.snapshot() };
    const key = this.keyOfCleanBuild(command, options);
    const kept = keptBuild(key);
    try {
      if (kept) return expectAlike(ours, kept, options);
    } catch {
      // The kept build may be the odd one, as when a feed was down, so only a new one can fail a test.
    }
    const clean = await this.inFreshCheckout(async () => ({
      ...(await this.dotnet(command, options.env)),
      ...this.outputs(options),
    }));
    keepBuild(key, clean);
    expectAlike(ours, clean, options);
  }

  keyOfCleanBuild(command, { env = {}, olderReferences = false } = {}) {
    const git = filesBelow(this.path('.git'))
      .filter((file) => GIT_STATE.test(file))
      .map((file) => [file, this.read(`.git/${file}`)]);
    const sources = [...this.sources].map(([file, content]) => [file, shortHash(content, 32)]).sort();
    return keyOf([this.root, git, sources, command, olderReferences], { ...this.env, ...env });
  }

  /** What the judge needs besides a snapshot. `olderReferences` lets a skipped project name its references' older builds. */
  outputs({ olderReferences = false }) {
    const files = filesBelow(this.root);
    const each = (pattern, value) =>
      Object.fromEntries(files.filter((file) => pattern.test(file)).map((file) => [file, value(file)]));
    return {
      assemblies: olderReferences
        ? each(/\.(dll|pdb)$/, (file) => hashLessReferenceIds(readFileSync(this.path(file))))
        : {},
      restoreCaches: each(/project\.nuget\.cache$/, (file) => this.read(file)),
    };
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
    return Object.fromEntries(files.map((file) => [file, fingerprint(join(this.path(folder), file))]));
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
    this.saved = { root: this.root, commits: this.commits, sources: new Map(this.sources) };
    cpSync(this.cache, join(this.home, 'saved-cache'), { recursive: true, preserveTimestamps: true });
    if (this.usesGit) cpSync(this.path('.git'), join(this.home, 'saved-git'), { recursive: true });
  }

  rollBack() {
    for (const folder of [this.root, this.saved.root]) empty(folder);
    remove(this.cache);
    Object.assign(this, { ...this.saved, sources: new Map(this.saved.sources) });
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
