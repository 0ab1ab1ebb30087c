import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FRAMEWORK, library, OUT, props, READS_SLNX, SDK, SOLUTION, sln, slnx, solution } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

/** A workspace whose tests have passed once. `test()` also gives the projects whose test really ran. */
function testedWorkspace(files, own = []) {
  const runs = () => join(repo.home, 'runs');
  const prepare = () => {
    mkdirSync(runs());
    repo.env = { RUNS: runs(), DOTNET_TieredPGO: undefined };
  };
  const repo = seededWorkspace(
    { '.gitignore': 'bin/\nobj/\nTestResults/\n', ...files },
    { prepare, seed: { command: 'test', own } },
  );
  repo.test = async (options = {}) => {
    rmSync(runs(), { recursive: true });
    mkdirSync(runs());
    const run = await repo.futd('test', { ...options, own: [...own, ...(options.own ?? [])] });
    const notes = readdirSync(runs()).sort();
    // What tunes the build must not reach the tests.
    expect(notes.map((name) => readFileSync(join(runs(), name), 'utf8')).join('')).toBe('');
    return { ...run, ran: notes.map((name) => name.split('.')[0]) };
  };
  return repo;
}

describe('every framework and runner', () => {
  const KINDS = {
    X2: 'xunit2',
    X3: 'xunit3',
    X3Old: 'xunit3OnVSTest',
    Nu: 'nunit',
    Ms: 'mstest',
    MsNew: 'mstestOnPlatform',
  };
  const NAMES = Object.keys(KINDS).sort();
  const all = (outcome) => Object.fromEntries(NAMES.map((name) => [name, outcome]));
  const repo = testedWorkspace(
    solution(
      library('Lib'),
      ...NAMES.map((name) => testProject(name, KINDS[name], { references: ['Lib'], text: 'Lib.Text()' })),
    ),
  );

  it('runs none after a commit that changes nothing, and puts their reports back', {
    tags: ['windows', 'older-sdks'],
  }, async () => {
    expect(repo.firstRun.tests).toEqual(all('passed'));
    repo.commit();
    const run = await repo.test();
    expect([run.status, run.ran, run.tests]).toEqual([0, [], all('cached')]);
    expect(run.report.tests.map(({ counts }) => counts)).toEqual(Array(6).fill({ passed: 1, failed: 0, skipped: 0 }));
    const reports = filesBelow(repo.path('TestResults')).filter((file) => file.endsWith('.trx'));
    expect(reports.map((file) => file.split('_')[0]).sort()).toEqual(NAMES);
    expect(run.report.testMillisecondsSaved).toBe(
      repo.firstRun.report.tests.reduce((sum, { milliseconds }) => sum + milliseconds, 0),
    );
    expect(run.output).toMatch(/Tests passed in .*; 6 test runs: 6 passed earlier and reused, saving about/);
  });

  it('says where each failure is, with unmixed output', { tags: ['older-sdks'] }, async () => {
    repo.edit('Lib/Lib.cs', '"lib"', '"bad"');
    const run = await repo.test({ own: ['--jobs', '2'] });
    expect([run.status, run.built, run.ran, run.tests]).toEqual([1, ['Lib'], NAMES, all('failed')]);
    for (const { path, failures } of run.report.tests) {
      const file = path.replace('.csproj', '.cs');
      expect(failures).toEqual([
        { name: expect.stringContaining('Works'), message: expect.stringContaining('it is bad'), file, line: 4 },
      ]);
    }
    const blocks = run.output
      .replace(/^Testing .*\n/gm, '')
      .split(/^\w+ \(net\d+\.0\): 1 failed.*$/m)
      .slice(0, -1);
    expect(blocks.map((block) => new Set(block.match(/\w+(?=.bin.Debug.net\d+\.0.\w+\.dll)/g)).size)).toEqual(
      Array(6).fill(1),
    );
  });

  it('ends a run that finds no test as dotnet test does, and stores no pass', async () => {
    repo.edit('X2/X2.cs', '[Xunit.Fact]', '');
    for (let again = 0; again < 2; again++) {
      const run = await repo.test();
      expect([run.status, run.tests]).toEqual([0, { ...all('cached'), X2: 'passed' }]);
      expect(run.output.match(/futd: warning: .*/g)).toEqual([expect.stringMatching(/X2\.csproj .* has no tests/)]);
    }
    repo.edit('X3/X3.cs', '[Xunit.Fact]', '');
    const run = await repo.test();
    expect([run.status, run.tests]).toEqual([1, { ...all('cached'), X2: 'passed', X3: 'failed' }]);
    expect(run.report.tests.find(({ outcome }) => outcome === 'failed').error).toMatch(/^it found no tests/);
  });

  it('runs a project that denies being a test only where dotnet test would', async () => {
    repo.edit('X3/X3.csproj', '</PropertyGroup>', '<IsTestProject>false</IsTestProject></PropertyGroup>');
    const options = { solution: 'X3' };
    expect(await repo.test(options)).toMatchObject({
      status: 0,
      ran: [],
      output: expect.stringContaining('warning: The solution has no test project'),
    });
    repo.write({ 'global.json': '{ "test": { "runner": "Microsoft.Testing.Platform" } }' });
    // Older SDKs do not read that setting.
    expect((await repo.test(options)).ran).toEqual(SDK >= 10 ? ['X3'] : []);
  });

  it('hands a variable to the tests under either runner', { tags: ['older-sdks'] }, async () => {
    const elsewhere = join(repo.home, 'other runs');
    mkdirSync(elsewhere);
    const own = ['X2', 'X3', 'MsNew'].flatMap((name) => ['--project', `${name}/${name}.csproj`]);
    const run = await repo.test({ own, args: ['-e', `RUNS=${elsewhere}`] });
    expect([run.status, run.ran, readdirSync(elsewhere).length], run.output).toEqual([0, [], 3]);
  });

  it("gives the platform its own options, under the user's global.json too, and stores what they write", async () => {
    // Earlier SDKs take the choice from a property.
    const property = props(
      '<PropertyGroup><TestingPlatformDotnetTestSupport>true</TestingPlatformDotnetTestSupport></PropertyGroup>',
    );
    repo.write(
      SDK >= 10
        ? { 'global.json': '{ "test": { "runner": "Microsoft.Testing.Platform" } }' }
        : { 'MsNew/Directory.Build.props': property },
    );
    const options = {
      solution: 'MsNew',
      own: ['--collect', 'Code Coverage'],
      args: ['--coverage', '--coverage-output-format', 'cobertura'],
    };
    const first = await repo.test(options);
    expect(first.output.match(/futd: warning: .*/g)).toEqual([expect.stringContaining('--collect is left out')]);
    const results = repo.snapshot('MsNew/TestResults');
    expect(Object.keys(results).join()).toContain('.cobertura.xml');
    repo.checkOut();
    expect((await repo.test(options)).tests).toEqual({ MsNew: 'cached' });
    expect(repo.snapshot('MsNew/TestResults')).toEqual(results);
  });
});

describe('choosing what to run', () => {
  const tests = (name, reference) =>
    testProject(name, 'xunit2', {
      references: [reference],
      text: `${reference}.Text()`,
      packages: ['coverlet.collector/10.1.1'],
    });
  const rules = {
    '**': { tests: { ignore: ['/data', '/adapters'], ignoreVariables: ['RUNS'] } },
    'B/*': { tests: { inputs: ['/data/**'], variables: ['REGION'] } },
  };
  const repo = testedWorkspace(
    solution(
      library('Deep'),
      library('Mid', { references: ['Deep'], body: 'Deep.Text()' }),
      library('Apart'),
      tests('A', 'Mid'),
      tests('B', 'Apart'),
      {
        'futd.json': JSON.stringify({ projects: rules }),
        'data/rows.csv': 'one',
        'A/expected.md': 'one',
        'A/Data/.gitignore': '!TestResults/\n',
        'A/Data/TestResults/a.trx': 'one',
        'tests.runsettings': '<RunSettings />',
      },
    ),
    ['--collect', 'XPlat Code Coverage', '--settings', 'tests.runsettings'],
  );
  /** The test projects that would run, without running them. */
  const stale = async (options = {}) =>
    (await repo.test({ ...options, own: ['--plan', '9', ...(options.own ?? [])] })).report.testPlan
      .flatMap(({ projects }) => projects.map((path) => path[0]))
      .sort();
  /** Each covered line of the solution, merged over all the coverage files below a folder. */
  const coverage = (folder) => {
    const files = filesBelow(repo.path(folder)).filter((file) => file.endsWith('coverage.cobertura.xml'));
    const classes = files.flatMap((file) => [
      ...repo.read(`${folder}/${file}`).matchAll(/<class name="(\w+)".*?<\/class>/gs),
    ]);
    const lines = classes.flatMap(([text, name]) =>
      [...text.matchAll(/<line number="(\d+)" hits="(\d+)"/g)].map((line) => `${name}:${line[1]} ${line[2] > 0}`),
    );
    return [...new Set(lines)].sort();
  };

  it("runs just the tests that load an edited method, and the merged coverage is a full run's", {
    tags: ['quick'],
  }, async () => {
    repo.edit('Deep/Deep.cs', 'return', '\nif (System.Environment.TickCount64 < 0)\n  return "never";\nreturn');
    const run = await repo.test();
    expect([run.built, run.ran, run.tests]).toEqual([['Deep'], ['A'], { A: 'passed', B: 'cached' }]);
    expect(run.testReasons.A).toBe(`InputChanged: A/${OUT}/Deep.dll changed`);
    // Neither the log that the test wrote nor the coverage tool's traces count.
    expect((await repo.test()).ran).toEqual([]);

    const full = await repo.dotnet([
      'test',
      '--no-build',
      '--collect',
      'XPlat Code Coverage',
      '--results-directory',
      'full',
    ]);
    expect(full.status, full.output).toBe(0);
    expect(coverage('full')).toEqual(expect.arrayContaining(['Apart:1 true', 'Deep:3 false', 'Mid:1 true']));
    expect(coverage('TestResults')).toEqual(coverage('full'));
  });

  it.each([
    ['a file in the project folder', { 'A/expected.md': 'two' }, {}, ['A']],
    ['a file that an earlier step left in the output folder', { [`B/${OUT}/extra.json`]: '' }, {}, ['B']],
    ['a fixture in a folder named TestResults', { 'A/Data/TestResults/a.trx': 'two' }, {}, ['A']],
    ['nothing in a git-ignored TestResults', { 'A/TestResults/a.trx': '' }, {}, []],
    ['a declared input', { 'data/more.csv': '' }, {}, ['B']],
    ['a declared variable', {}, { env: { REGION: 'north' } }, ['B']],
    ['another variable', {}, { env: { UNRELATED: '1' } }, []],
    ['the run settings', { 'tests.runsettings': '<RunSettings></RunSettings>' }, {}, ['A', 'B']],
    ['a source, with results beside it', { 'A/expected.md': 'two' }, { own: ['--results-directory', '.'] }, ['A']],
    ['a filter', {}, { args: ['--filter', 'Works'] }, ['A', 'B']],
    ['how the runtime is chosen', {}, { env: { DOTNET_ROLL_FORWARD: 'LatestPatch' } }, ['A', 'B']],
    ['a setting of the runtime', {}, { env: { DOTNET_EnableHWIntrinsic: '0' } }, ['A', 'B']],
    ['no setting of the tools', {}, { env: { DOTNET_SKIP_FIRST_TIME_EXPERIENCE: '1' } }, []],
    [
      'a setting that always runs them',
      { 'futd.json': JSON.stringify({ projects: { ...rules, 'A/*': { tests: { cacheable: false } } } }) },
      {},
      ['A'],
    ],
  ])('keys on %s', async (_, files, options, expected) => {
    repo.write(files);
    expect(await stale(options)).toEqual(expected);
  });

  it('runs a project every time under FutdCacheTests=false', async () => {
    repo.edit('A/A.csproj', '</PropertyGroup>', '<FutdCacheTests>false</FutdCacheTests></PropertyGroup>');
    expect((await repo.test()).ran).toEqual(['A']);
    const run = await repo.test();
    expect([run.built, run.ran, run.testReasons.A]).toEqual([[], ['A'], 'Disabled: FutdCacheTests is false']);
  });

  it('keys on the files in a folder of adapters', async () => {
    const options = { own: ['--project', 'B/B.csproj'], args: ['--test-adapter-path', 'adapters'] };
    repo.write({ 'adapters/settings.txt': 'one' });
    expect((await repo.test(options)).tests).toEqual({ B: 'passed' });
    expect(await stale(options)).toEqual([]);
    repo.write({ 'adapters/settings.txt': 'two' });
    expect(await stale(options)).toEqual(['B']);
  });

  it('never stores a failure, runs it first, and lets it overrule a stored pass', async () => {
    const forced = await repo.test({ own: ['--force', '--project', 'B/B.csproj'], env: { RUNS: '/no/such/folder' } });
    expect([forced.status, forced.tests]).toEqual([1, { B: 'failed' }]);
    repo.write({ 'A/expected.md': 'two' });
    const run = await repo.test({ own: ['--jobs', '1'] });
    expect(run.output.match(/^Testing .*/gm)).toEqual([
      `Testing B (${FRAMEWORK}): they failed last time`,
      `Testing A (${FRAMEWORK}): A/expected.md changed`,
    ]);
    expect(await stale()).toEqual([]);
  });

  it('runs each project in exactly one shard, whatever the other has stored by then', { tags: ['quick'] }, async () => {
    repo.write({ 'tests.runsettings': '<RunSettings></RunSettings>' });
    const ran = [];
    for (const shard of ['2/3', '1/3', '3/3']) {
      repo.checkOut();
      const run = await repo.test({ own: ['--shard', shard] });
      expect(run.status, run.output).toBe(0);
      ran.push(run.ran);
    }
    expect(ran).toEqual([['B'], ['A'], []]);
    expect(await stale()).toEqual([]);
  });

  it('leaves out a project in which a filter matches nothing', async () => {
    const run = await repo.test({ own: ['--filter', 'FullyQualifiedName=ATests.Works'] });
    expect([run.status, run.tests]).toEqual([0, { A: 'passed' }]);
    expect(run.output).toContain(`B (${FRAMEWORK}): no test matches the filter`);
    const none = await repo.test({ own: ['--filter', 'Nothing'] });
    expect([none.status, none.output]).toEqual([0, expect.stringContaining('warning: No test matches the filter')]);
  });

  it('runs no test after a failed build, and refuses a project that is no test', async () => {
    expect(await repo.test({ own: ['--project', 'Mid/Mid.csproj'] })).toMatchObject({
      status: 2,
      output: expect.stringContaining('It has: A/A.csproj'),
    });
    repo.edit('Apart/Apart.cs', '"apart"', 'missing');
    expect(await repo.test()).toMatchObject({ status: 1, ran: [], report: { command: 'test', tests: [] } });
  });
});

describe('coverage that is written beside the project, in a configuration that the solution maps', () => {
  const properties = '<CollectCoverage>true</CollectCoverage>';
  const projects = ['Lib/Lib.csproj', 'T/T.csproj'];
  const repo = testedWorkspace({
    ...solution(
      library('Lib'),
      testProject('T', 'xunit2', {
        references: ['Lib'],
        text: 'Lib.Text()',
        packages: ['coverlet.msbuild/10.1.1'],
        properties,
      }),
    ),
    [SOLUTION]: READS_SLNX
      ? slnx(projects, { 'T/T.csproj': '<BuildType Project="Release" />' })
      : sln(projects, { mapping: (path, configuration) => (path.startsWith('T') ? 'Release' : configuration) }),
  });

  it('comes back', async () => {
    for (let round = 0; round < 2; round++) {
      const run = await repo.test();
      expect(run.tests, repo.firstRun.output + run.output).toEqual({ T: 'cached' });
    }
    expect(repo.has('T/bin/Release')).toBe(true);
    expect(repo.read('T/coverage.json')).toContain('Lib::Text');
  });
});
