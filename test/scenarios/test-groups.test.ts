// Test projects that run in groups of classes: every test runs once or is reused, and the results are a whole run's.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needsSdk } from '../rig/needs.ts';
import { WATCHING } from '../rig/process.ts';
import { OUT, project, solution } from '../rig/solutions.ts';
import { KINDS } from '../rig/test-projects.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

const CLASSES = ['Cart', 'Mail', 'Quick', 'Rest'];
const LIB = `public static class Lib { public static bool IsReady; ${CLASSES.map((name) => `public static string ${name}() => "${name}";`).join(' ')} }`;
const GROUPS = { projects: { '**': { tests: { groups: ['Shop.Cart', 'Shop.Mail'], ignoreVariables: ['RUNS'] } } } };
const PLATFORM = { 'global.json': '{ "test": { "runner": "Microsoft.Testing.Platform" } }' };

/** Each test leaves a mark in the folder $RUNS. `Cart.Left` is one that the user's filter leaves out. */
function testProject(kind, more = '') {
  const [packages, properties, onClass, onMethod] = KINDS[kind];
  const test = (name, method) =>
    `${onMethod} public void ${method}() { Mark.Ran("${kind} ${name}.${method}", Lib.${name}()); }`;
  const classes = CLASSES.map(
    (name) =>
      `${onClass} public class ${name}Tests { ${test(name, 'Works')} ${name === 'Cart' ? test(name, 'Left') : ''} }`,
  );
  return {
    [`By_${kind}/By_${kind}.csproj`]: project({ packages, properties, references: ['Lib'] }),
    [`By_${kind}/Tests.cs`]: `namespace Shop; ${classes.join('\n')} ${more}
      static class Mark { public static void Ran(string test, string text) {
        System.IO.File.Create(System.Environment.GetEnvironmentVariable("RUNS") + "/" + test + "@" + System.Guid.NewGuid()).Dispose();
        if (text == "bad") throw new System.Exception(); } }`,
  };
}

function grouped(kinds, seed, files = {}) {
  const projects = kinds.map((kind) => testProject(kind));
  const repo = seededWorkspace(
    {
      ...solution({ 'Lib/Lib.csproj': project(), 'Lib/Lib.cs': LIB }, ...projects),
      'futd.json': JSON.stringify(GROUPS),
      ...files,
    },
    {
      seed,
      prepare(made) {
        const RUNS = join(made.home, 'runs');
        mkdirSync(RUNS);
        Object.assign(made.env, WATCHING, { RUNS, FUTD_SELECT_TESTS: 'methods', TUNIT_DISABLE_HTML_REPORTER: 'true' });
      },
    },
  );
  /** Runs on a fresh checkout, and adds which tests ran and what the reports hold. */
  const run = async ({ command, ...options } = seed) => {
    for (const name of readdirSync(repo.env.RUNS)) rmSync(join(repo.env.RUNS, name));
    repo.checkOut();
    const result = await repo.futd(command, options);
    const ran = readdirSync(repo.env.RUNS).map((name) => name.split('@')[0]);
    const files = filesBelow(repo.root).filter((file) => /(^|\/)(TestResults|results)\/(?!.*\.gitignore)/.test(file));
    const testsIn = (file) =>
      Array.from(repo.read(file).matchAll(/<UnitTestResult [^>]*outcome="(\w+)"/g), ([, outcome]) => outcome).sort();
    return { ...result, ran: ran.sort(), reports: files.map(testsIn), files };
  };
  const edit = (name, to = `${name} again`) => repo.edit('Lib/Lib.cs', `"${name}"`, `"${to}"`);
  const each = (...tests) => kinds.flatMap((kind) => tests.map((test) => `${kind} ${test}`)).sort();
  return { repo, run, edit, each };
}
function addTest(repo, kind, name) {
  const test = `${KINDS[kind][3]} public void New() => Mark.Ran("${kind} ${name}.New", "");`;
  repo.edit(`By_${kind}/Tests.cs`, `class ${name}Tests {`, `class ${name}Tests { ${test}`);
}
const passing = (count) => Array(count).fill('Passed');
const ALL = ['Cart.Left', 'Cart.Works', 'Mail.Works', 'Quick.Works', 'Rest.Works'];

describe('groups under a wrapped VSTest', () => {
  const kinds = ['xunit2', 'xunit3OnVSTest', 'nunit', 'mstest'];
  const args = ['dotnet', 'test', '--filter', 'FullyQualifiedName!~Left|Name=None', '--logger', 'trx'];
  const { repo, run, edit, each } = grouped(kinds, { command: 'wrap', args });

  it("keep the user's filter, and leave one whole report and one total for each project", async () => {
    edit('Quick');
    const first = await run();
    expect(first.ran, first.output).toEqual(each(...ALL.slice(1)));
    edit('Mail');
    const second = await run();
    expect(second.ran, second.output).toEqual(each('Mail.Works'));
    expect(second.testReasons.By_nunit).toBe('InputChanged: Lib.Mail changed, which these tests ran');
    const third = await run();
    expect([third.ran, Object.values(third.tests)]).toEqual([[], kinds.map(() => 'cached')]);
    for (const { reports, output, status, files } of [first, second, third]) {
      expect([status, reports], output).toEqual([0, kinds.map(() => passing(4))]);
      expect(output.match(/Passed! .* Total: +\d+/g)).toEqual(
        kinds.map(() => 'Passed!  - Failed:     0, Passed:     4, Skipped:     0, Total:     4'),
      );
      expect(
        output
          .match(/Results File: .*/g)
          .map((line) => line.split(/[\\/]/).at(-1))
          .sort(),
      ).toEqual(files.map((file) => file.split('/').at(-1)).sort());
    }
    expect(second.report.tests[0].groups).toMatchObject({ total: 3, reused: 2, reusedTests: 3 });
    expect(second.output).toContain('4 of 16 tests ran');

    for (const kind of kinds) addTest(repo, kind, 'Mail');
    const fourth = await run();
    expect([fourth.ran, fourth.reports], fourth.output).toEqual([
      each('Mail.New', 'Mail.Works'),
      kinds.map(() => passing(5)),
    ]);
  });
});

describe.runIf(needsSdk(10))('groups under a wrapped Microsoft.Testing.Platform', () => {
  const kinds = ['xunit3', 'nunitOnPlatform', 'mstestOnPlatform', 'tunit'];
  const { repo, run, edit, each } = grouped(kinds, { command: 'wrap', args: ['dotnet', 'test'] }, PLATFORM);

  it('run each test once, and then only the group that ran the edited method', async () => {
    edit('Quick');
    const first = await run();
    expect(first.ran, first.output).toEqual(each(...ALL));
    edit('Cart');
    const second = await run();
    expect(second.ran, second.output).toEqual(each('Cart.Left', 'Cart.Works'));
    expect([second.status, second.output.match(/ {2}total: \d+/g)]).toEqual([0, kinds.map(() => '  total: 5')]);

    for (const kind of kinds) addTest(repo, kind, 'Mail');
    const third = await run();
    // TUnit generates code for each test, which every process runs.
    const ofTUnit = ALL.filter((test) => test !== 'Mail.Works').map((test) => `tunit ${test}`);
    expect(third.ran, third.output).toEqual([...each('Mail.New', 'Mail.Works'), ...ofTUnit].sort());
  });
});

describe('a group that has only an explicit test', () => {
  const marks = {
    xunit3OnVSTest: 'Xunit.Fact(Explicit = true)',
    nunit: 'NUnit.Framework.Test, NUnit.Framework.Explicit',
  };
  const withMark = ([kind, mark]) => {
    const path = `By_${kind}/Tests.cs`;
    return [path, testProject(kind)[path].replace(`MailTests { ${KINDS[kind][3]}`, `MailTests { [${mark}]`)];
  };
  const files = Object.fromEntries(Object.entries(marks).map(withMark));
  const { run, edit, each } = grouped(Object.keys(marks), { command: 'test' }, files);

  it('never starts it', async () => {
    edit('Quick');
    const { ran, report, output } = await run();
    expect(ran, output).toEqual(each(...ALL.filter((test) => test !== 'Mail.Works')));
    expect(report.tests.map(({ groups, whyNoGroups }) => groups?.total ?? whyNoGroups).sort()).toEqual([
      3,
      'a filter could start their explicit tests. To rule that out, add --filter TestCategory!=Explicit',
    ]);

    const cured = {
      command: 'test',
      own: ['--project', 'By_nunit/By_nunit.csproj'],
      args: ['--filter', 'TestCategory!=Explicit'],
    };
    await run(cured);
    edit('Rest');
    const split = await run(cured);
    expect([split.ran, split.report.tests[0].groups?.total]).toEqual([
      ran.filter((test) => test.startsWith('nunit')),
      3,
    ]);
  });
});

describe('the groups of one project', () => {
  const { repo, run, edit, each } = grouped(['xunit2'], { command: 'test' });
  const add = (text) => repo.edit('By_xunit2/Tests.cs', 'static class Mark', `${text} static class Mark`);

  it('include a new test, and leave one report', { tags: ['quick', 'windows', 'older-sdks'] }, async () => {
    add('public class Added { [Xunit.Fact] public void Works() => Mark.Ran("xunit2 Added.Works", ""); }');
    const { ran, reports, output } = await run();
    expect([ran, reports], output).toEqual([each('Added.Works', ...ALL), [passing(6)]]);
    expect(output).toContain('3 of 3 groups ran');
  });

  it('give way to the whole project if one fails, until that passes', async () => {
    edit('Mail', 'bad');
    const { status, reports, report } = await run();
    expect([status, reports]).toEqual([1, [['Failed', ...passing(4)]]]);
    expect(report.tests[0].failures.map(({ name }) => name)).toEqual(['Shop.MailTests.Works']);
    repo.edit('Lib/Lib.cs', '"bad"', '"mended"');
    expect((await run()).ran).toEqual(each(...ALL));
  });

  it('are given up if a test needs one of another group', async () => {
    const waits = 'System.Threading.SpinWait.SpinUntil(() => Lib.IsReady, 3000)';
    add(`public class CartNeeds { [Xunit.Fact] public void Other() => Xunit.Assert.True(${waits}); }
      public class Provides { [Xunit.Fact] public void It() => Lib.IsReady = true; }`);
    repo.edit(
      'By_xunit2/Tests.cs',
      'namespace',
      '[assembly: Xunit.CollectionBehavior(MaxParallelThreads = -1)] namespace',
    );
    const { status, reports, output } = await run();
    expect([status, reports], output).toEqual([0, [passing(7)]]);
    expect(output).toContain('Shop.CartNeeds.Other failed in a group and passed with the whole project');
    edit('Quick');
    expect((await run()).ran).toEqual(each(...ALL));
  });

  it('give way to the whole project if two of them write one file', async () => {
    const writes = (name) =>
      `public class ${name}Log { [Xunit.Fact] public void It() => System.IO.File.AppendAllText("shared.log", "${name}"); }`;
    add(writes('Cart') + writes('Mail'));
    repo.edit(
      'By_xunit2/Tests.cs',
      'namespace',
      '[assembly: Xunit.CollectionBehavior(DisableTestParallelization = true)] namespace',
    );
    const { report, reports } = await run();
    expect([report.tests[0].whyNoGroups, reports]).toEqual([
      expect.stringMatching(/^two groups write .*shared.log$/),
      [passing(7)],
    ]);
    expect(repo.read(`By_xunit2/${OUT}/shared.log`)).toMatch(/^(CartMail|MailCart)$/);
  });

  it.each([
    ['makes a missing file', {}],
    ['corrects a file of the repository', { 'made.txt': 'old' }],
  ])('fail as plain dotnet does, if a test %s and would pass a second time', async (_, files) => {
    repo.write(files);
    add(`public class CartFile { [Xunit.Fact] public void IsCurrent() { var path = "../../../../made.txt";
      var found = System.IO.File.Exists(path) ? System.IO.File.ReadAllText(path) : null;
      System.IO.File.WriteAllText(path, "new"); Xunit.Assert.Equal("new", found); } }`);
    const { status, report } = await run();
    expect([status, report.tests[0].failures.map(({ name }) => name)]).toEqual([1, ['Shop.CartFile.IsCurrent']]);
  });

  it('are not made for a report that futd cannot join', async () => {
    const options = { command: 'test', args: ['--logger', 'html'] };
    const { report } = await run(options);
    expect(report.tests[0].whyNoGroups).toBe('futd joins only one TRX report, and they write a .html file too');
    edit('Quick');
    expect((await run(options)).output).not.toContain('group 1');
  });

  it.each([
    ['futd test', (shard) => ({ command: 'test', own: ['--shard', shard] })],
    ['a wrapped call', (shard) => ({ command: 'wrap', own: ['--shard', shard], args: ['dotnet', 'test'] })],
  ])('spread over the shards of %s', async (name, optionsFor) => {
    const [first, second] = [await run(optionsFor('1/2')), await run(optionsFor('2/2'))];
    expect([first.ran, second.ran], first.output).toEqual([each(...ALL.slice(0, 3)), each(...ALL.slice(3))]);
    // The report that futd asks for, to learn the times, is not left behind.
    expect(first.reports).toEqual(name === 'futd test' ? [passing(3)] : []);
    expect(first.output).not.toContain('futd-times');
    edit('Rest');
    expect((await run(optionsFor('1/2'))).report.tests).toMatchObject([{ outcome: 'cached', part: 'shard 1 of 2' }]);
  });
});
