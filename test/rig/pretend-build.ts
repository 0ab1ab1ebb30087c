// The engine with a pretence in MSBuild's place, so that its decisions can be tested in milliseconds. A project's one
// source holds an API and a body. Its compiler sees its references' APIs, and its output folder has copies of their code.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { perform } from '../../src/call/perform.ts';
import { readSolution } from '../../src/dotnet/solution.ts';
import { readSolutionTargets } from '../../src/dotnet/solution-targets.ts';
import { restoreAndBuild } from '../../src/steps/build/build.ts';
import { blankRecord } from '../../src/steps/build/record/project-record.ts';
import { withSettings } from '../../src/steps/setup/setup.ts';
import { saveRecord } from '../../src/steps/step.ts';
import { loadConfig } from '../../src/workspace/config.ts';
import { pathsBelow } from '../../src/workspace/files.ts';
import { sha256 } from '../../src/workspace/hash.ts';
import { Roots } from '../../src/workspace/roots.ts';
import { slnx } from './solutions.ts';
import { temporaryFolder } from './temporary.ts';

const projectOf = (name) => `${name}/${name}.csproj`;
const nameOf = (project) => project.split('/')[0];

export class PretendBuild {
  /** `graph` gives each project's references, which must come before it. */
  constructor(graph) {
    this.graph = graph;
    this.home = temporaryFolder();
    this.root = join(this.home, 'repo');
    this.cache = join(this.home, 'cache');
    this.write('All.slnx', slnx(Object.keys(graph).map(projectOf)));
    for (const name of Object.keys(graph)) {
      this.write(projectOf(name), '<Project />');
      this.edit(name, {});
    }
  }

  write(path, text) {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), text);
  }

  source(name) {
    const file = join(this.root, name, 'source.json');
    return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { api: 0, body: 0 };
  }

  /** A body of "broken" fails to compile. */
  edit(name, change) {
    this.write(`${name}/source.json`, JSON.stringify({ ...this.source(name), ...change }));
  }

  checkOut() {
    for (const name of Object.keys(this.graph)) rmSync(join(this.root, name, 'bin'), { recursive: true, force: true });
  }

  outputs() {
    const paths = pathsBelow(this.root).filter((path) => path.includes('/bin/'));
    return Object.fromEntries(paths.map((path) => [path, readFileSync(join(this.root, path), 'utf8')]));
  }

  /** What building everything from today's sources gives. */
  cleanOutputs() {
    const files = {};
    for (const name of Object.keys(this.graph))
      Object.assign(
        files,
        this.compile(name, (path) => files[path]),
      );
    return files;
  }

  compile(name, read) {
    const references = this.graph[name];
    const { api, body } = this.source(name);
    return {
      [`${name}/bin/${name}.api`]: `${name} ${api}`,
      [`${name}/bin/${name}.code`]: JSON.stringify([
        api,
        body,
        references.map((each) => read(`${each}/bin/${each}.api`)),
      ]),
      ...Object.fromEntries(references.map((each) => [`${name}/bin/${each}.code`, read(`${each}/bin/${each}.code`)])),
    };
  }

  /** What `setUp` would find here, with these settings. */
  setupWith(changes) {
    const { root } = this;
    const settings = {
      ...{ directory: root, environment: {}, dotnetArguments: ['--no-restore'], cacheDirectory: this.cache },
      ...{ maxCacheBytes: 2 ** 30, stamps: 'keep', salt: '', alwaysMSBuild: true, ...changes },
    };
    const found = {
      solution: readSolution(join(root, 'All.slnx')),
      sdk: { version: '10.0.100', root: join(this.home, 'dotnet'), build: '', runtimes: [], workloads: [] },
      solutionTargets: readSolutionTargets([]),
      config: loadConfig(root, root),
      roots: new Roots({ workspace: root, packages: join(this.home, 'packages'), dotnet: join(this.home, 'dotnet') }),
      ...{ solutionKey: 'All.slnx', readableLabels: new Set(), stamps: 'keep', startedAt: new Date() },
    };
    return withSettings(found, settings);
  }

  /** `prepare` may tamper with the session before the build. Runs with one `soFar` are calls of one job. */
  async run({ command = 'build', prepare = () => {}, soFar, ...changes } = {}) {
    const setup = this.setupWith(changes);
    const [waves, warnings] = [[], []];
    const buildWave = async (wave, _graph, session, progress) =>
      void waves.push(this.buildWave(wave, session, progress));
    const build = (session) => {
      prepare(session);
      return restoreAndBuild(command, session, { buildWave });
    };
    const emit = (event) => event.type === 'warning' && warnings.push(event.message);
    const ready = { plan: { command, settings: setup.settings, build, soFar }, setup };
    const { report, refusal } = await perform(ready, emit, new AbortController().signal);
    const by = (value) => Object.fromEntries(report.projects.map((each) => [nameOf(each.path), value(each)]));
    return {
      report,
      refusal: refusal?.detail,
      waves,
      warnings,
      outcomes: by(({ outcome }) => outcome),
      reasons: by(({ reason }) => reason.code),
    };
  }

  /** Like MSBuild, it also builds the references that are not settled. Gives the names of all that it compiled. */
  buildWave(wave, session, progress) {
    const compiled = [];
    const visit = (name) => {
      const path = projectOf(name);
      if (progress.isDecided(path)) return;
      const reason = wave.get(path) ?? { code: 'NeededInWave', detail: '' };
      for (const reference of this.graph[name]) visit(reference);
      if (this.graph[name].some((each) => progress.hasFailed(projectOf(each))))
        return progress.abandon(path, { code: 'DependencyFailed', detail: '' });
      compiled.push(name);
      if (this.source(name).body === 'broken') return progress.finishBuilt({ path, outcome: 'failed', reason });
      const files = this.compile(name, (file) => readFileSync(join(this.root, file), 'utf8'));
      for (const [file, text] of Object.entries(files)) this.write(file, text);
      const { observer } = session.look();
      const record = this.recordOf(name, files, observer);
      session.settled.add(record);
      saveRecord(path, record, [], observer, session);
      progress.finishBuilt({ path, outcome: 'built', reason });
    };
    for (const path of wave.keys()) visit(nameOf(path));
    return compiled;
  }

  recordOf(name, files, observer) {
    const blank = blankRecord(projectOf(name), observer);
    const outputs = Object.entries(files).map(([path, text]) => {
      const maker = path.split(/[/.]/)[2];
      const from = `${maker}/bin/${maker}.code`;
      return maker === name ? { path, blob: sha256(text) } : { path, from, held: observer.contentsOf(from) };
    });
    return {
      ...blank,
      inputs: { ...blank.inputs, items: [observer.input('file', `${name}/source.json`)] },
      variants: [{ id: 'only', named: true, folders: [], answers: {} }],
      dependencies: this.graph[name].map((each) => ({
        project: projectOf(each),
        variants: ['only'],
        inputs: [observer.input('output', `${each}/bin/${each}.api`)],
        exact: [],
      })),
      folders: { intermediate: [], output: [`${name}/bin`] },
      outputs,
    };
  }
}
