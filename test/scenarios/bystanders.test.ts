// An edit to one group's test classes leaves the other groups' passes standing, unless their tests could tell.
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Parts } from '../../src/dotnet/assembly/code/parts.ts';
import { Assembly } from '../../src/dotnet/assembly/metadata.ts';
import { bystandersOf } from '../../src/steps/test/methods/bystanders.ts';
import { WATCHING, WINDOWS } from '../rig/process.ts';
import { OUT, project, solution, XUNIT } from '../rig/solutions.ts';
import { KINDS } from '../rig/test-projects.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

/** Each is true once `Shop.Edited` has its new members. */
const LOOKS = {
  Reflects: 'typeof(Edited).GetMethod("New") != null',
  Scans: 'GetType().Assembly.GetTypes().Any(type => type.GetMethod("New") != null)',
  Wraps:
    'Xunit.Sdk.Reflector.Wrap(GetType().Assembly).GetTypes(false).Any(type => type.GetMethod("New", false) != null)',
  Seeks: 'System.Type.GetType(string.Concat("Shop.Ed", "ited")).GetMethod("New") != null',
  Source: "File.ReadAllText(\"../../../Edited\" + new string(new[] { '.', 'c', 's' })).Contains(\"void New\")",
  Docs: 'System.Xml.Linq.XDocument.Load("Tests.xml").ToString().Contains("Edited.")',
  Bytes: 'File.ReadAllText(GetType().Assembly.Location).Contains(string.Concat("Fre", "sh"))',
};
const DOCUMENTED = '<GenerateDocumentationFile>true</GenerateDocumentationFile><NoWarn>CS1591</NoWarn>';
const test = (name, look = 'Lib.No()') => `[Xunit.Fact] public void ${name}() => Mark.Ran(this, "${name}", ${look});`;

describe("an edit to another group's class", () => {
  // Without strace, tests that open files which may be sources are keyed on whole assemblies.
  const looks = WINDOWS ? { Reflects: LOOKS.Reflects } : LOOKS;
  const groups = ['Alone', 'Heir', ...Object.keys(looks)].map((name) => `Shop.${name}`);
  const repo = seededWorkspace(
    {
      ...solution({
        'Lib/Lib.csproj': project(),
        'Lib/Lib.cs': 'public static class Lib { public static bool No() => false; /* idle */ }',
        'Tests/Tests.csproj': project({ packages: XUNIT, references: ['Lib'], properties: WINDOWS ? '' : DOCUMENTED }),
        'Tests/Edited.cs': `namespace Shop; public class Edited { ${test('Old')} }`,
        'Tests/Spare.cs': `namespace Shop; public class Spare { ${test('It')} public enum Kind { Old } }`,
        'Tests/Tests.cs': `using System.IO; using System.Linq; namespace Shop;
          public class Alone { ${test('It')} }
          public class Heir : Edited { ${test('It')} }
          ${Object.entries(looks)
            .map(([name, look]) => `public class ${name} { ${test('It', look)} }`)
            .join('\n')}
          static class Mark { public static void Ran(object owner, string test, bool saw) => Directory.CreateDirectory(
            $"{System.Environment.GetEnvironmentVariable("RUNS")}/{owner.GetType().Name}.{test}{(saw ? " saw" : "")}@{System.Guid.NewGuid()}"); }`,
      }),
      'futd.json': JSON.stringify({ projects: { '**': { tests: { groups, ignoreVariables: ['RUNS'] } } } }),
    },
    {
      seed: { command: 'test' },
      prepare(made) {
        Object.assign(made.env, WATCHING, { RUNS: join(made.home, 'runs'), FUTD_SELECT_TESTS: 'methods' });
        mkdirSync(made.env.RUNS);
      },
    },
  );
  const run = async () => {
    for (const name of readdirSync(repo.env.RUNS)) rmSync(join(repo.env.RUNS, name), { recursive: true });
    repo.checkOut();
    const result = await repo.futd('test');
    const ran = readdirSync(repo.env.RUNS).map((name) => name.split('@')[0]);
    return { ...result, ran: ran.sort() };
  };
  const reason = async () => (await repo.futd('test', { own: ['--plan', '1'] })).report.testPlan[0]?.reasons[0].detail;

  it('runs the new tests, and each group that could see them', async () => {
    repo.edit('Lib/Lib.cs', '=> false', '=> System.Environment.ProcessorCount < 0');
    expect((await run()).ran.filter((name) => name.endsWith('saw'))).toEqual([]);
    repo.edit('Tests/Edited.cs', 'Edited {', `Edited { ${test('New')} /** <summary /> */ int Fresh => 1;`);
    repo.write({ 'Tests/Added.cs': `namespace Shop; public class Added { ${test('It')} }` });
    const { ran, output } = await run();
    const own = ['Added.It', 'Edited.New', 'Edited.Old', 'Heir.It', 'Heir.New', 'Heir.Old', 'Spare.It'];
    expect(ran, output).toEqual([...own, ...Object.keys(looks).map((name) => `${name}.It saw`)].sort());

    repo.write({ 'Tests/Added.cs': '[Xunit.CollectionDefinition("all")] public class Fixture { }' });
    expect(await reason()).toBe('Fixture is new, or may now concern these tests');

    // A serializer could have found these by name, and run none of their code.
    repo.edit('Tests/Spare.cs', '{ Old }', '{ Renamed }');
    expect(await reason()).toBe('the declaration of Spare.Kind changed, which these tests loaded');
    repo.edit('Tests/Spare.cs', 'class Spare', 'class Renamed');
    expect(await reason()).toBe('Spare was removed, which these tests loaded');
  });
});

it('takes for bystanders only the plain test classes that a filter cannot select', async () => {
  const classes = {
    Before: '[Test] public void It() { } [TestCase("Shop.Own")] public void Takes(string text) { }',
    Later:
      '[SetUp] public void Start() { } [TestCase(1), Category("a")] public async Task It(int count) { await Task.Yield(); }',
    Own: '[Test, Description("Shop.Named+Model")] public void It() { } public Through Field;',
    Through: '[Test] public void It() { } public Further.Model Field;',
    Further: '[Test] public void It() { } public class Model { }',
    Named: '[Test] public void It() { }',
    Argument: '[TestCase("shop.own")] public void It(string text) { }',
    Computed: '[Test] public void It([ValueSource("Counts")] int count) { }',
    Helper: 'public void It() { }',
    Hooked: '[Test] public void It() { } [SetUpFixture] public class Around { }',
    Ran: '[Test] public void It() { } static object Data() => typeof(Called);',
    Called: '[Test] public void It() { }',
  };
  const sources = Object.entries(classes).map(([name, body]) => `public class ${name} { ${body} }`);
  const repo = workspace({
    'Tests/Tests.csproj': project({ packages: KINDS.nunit[0] }),
    'Tests/Tests.cs': `using NUnit.Framework; using System.Threading.Tasks; namespace Shop; ${sources.join('\n')}`,
  });
  const { status, output } = await repo.dotnet(['build', 'Tests']);
  expect(status, output).toBe(0);
  const parts = new Parts(new Assembly(readFileSync(repo.path(`Tests/${OUT}/Tests.dll`))), () => undefined);
  const methods = Array.from({ length: parts.assembly.count('MethodDef') }, (_, index) => parts.methodName(index + 1));
  const ran = [['method', 'Shop.Ran', methods.find((name) => name.startsWith('Data '))]];
  const among = (group) => [...bystandersOf(parts, group, ran)].sort();
  expect(among({ own: ['Shop.Own'], earlier: ['Shop.Bef'] })).toEqual(['Shop.Before', 'Shop.Later']);
  expect(among({ own: [], earlier: ['Shop.Bef'] })).toEqual(['Shop.Before']);
});
