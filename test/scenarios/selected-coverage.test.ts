// Under `--select-tests methods`, coverlet's reports are those of a full run of today's code, though tests were skipped.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { WATCHING } from '../rig/process.ts';
import { project, solution, XUNIT } from '../rig/solutions.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

const LIB = `using System; using System.Linq; using System.Threading.Tasks;
namespace Shop;
public class Idle {
  public int Never(int count) {
    return count; /* idle */
  }
}
public class Cart<T> {
  readonly int start = 1;
  public int Unused() => 7; /* between */
  public Cart() { start += 1; }
  public async Task<int> Total(int count) {
    await Task.Yield();
    return new[] { 1, 2, 3 }
      .Where(each => each > count || each < 0)
      .Sum() + start;
  }
}
public static class Mail {
  public static string Send(bool late) {
    if (late)
      return "late";
    return "sent";
  }
}
`;
const TESTS = `namespace Shop;
  public class CartTests { [Xunit.Fact] public async System.Threading.Tasks.Task Works() { Mark.Ran("Cart"); await new Cart<int>().Total(1); } }
  public class MailTests { [Xunit.Fact] public void Works() { Mark.Ran("Mail"); Mail.Send(false); } }
  static class Mark { public static void Ran(string test) =>
    System.IO.File.Create(System.Environment.GetEnvironmentVariable("RUNS") + "/" + test + "@" + System.Guid.NewGuid()).Dispose(); }`;
const isResult = (file) => /(^|\/)(TestResults|reports)\/(?!.*\.gitignore)/.test(file);

/** `args` are those of `dotnet test`. */
function measured(coverlet, args, { groups = [], files = {}, properties = '' } = {}) {
  const command = ['dotnet', 'test', ...args];
  const repo = seededWorkspace(
    {
      ...solution({
        'Lib/Lib.csproj': project({ properties }),
        'Lib/Lib.cs': LIB,
        'Tests/Tests.csproj': project({ packages: [...XUNIT, coverlet], references: ['Lib'] }),
        'Tests/Tests.cs': TESTS,
      }),
      'futd.json': JSON.stringify({ projects: { '**': { tests: { groups, ignoreVariables: ['RUNS'] } } } }),
      ...files,
    },
    {
      seed: { command: 'wrap', args: command },
      prepare(made) {
        const RUNS = join(made.home, 'runs');
        mkdirSync(RUNS);
        Object.assign(made.env, WATCHING, { RUNS, FUTD_SELECT_TESTS: 'methods' });
      },
    },
  );
  /** What a later step would find, less ids and times. */
  const leftBy = ({ status, output }) => ({
    status,
    table: output.match(/^[|+].*[|+]/gm),
    named: output.match(/(Generating report '.*|coverage\.\S+(?=\r?$))/gm)?.sort(),
    files: filesBelow(repo.root)
      .filter(isResult)
      .map((file) => [
        file.replace(/[\da-f-]{36}|[^/]*\d\d_\d\d_\d\d[^/]*/g, '*'),
        file.endsWith('.trx') || file.endsWith('junit.xml')
          ? repo
              .read(file)
              .match(/<(UnitTestResult|testcase)\b|href="[^"]*"/g)
              .sort()
          : repo.read(file).replace(/timestamp="\d+"|hash="[^"]*"|<ModuleTime>[^<]*/g, ''),
      ])
      .sort(),
  });
  /** Runs on a fresh checkout. */
  const run = async () => {
    for (const name of readdirSync(repo.env.RUNS)) rmSync(join(repo.env.RUNS, name));
    repo.checkOut();
    const result = await repo.wrap(command);
    const ran = readdirSync(repo.env.RUNS).map((name) => name.split('@')[0]);
    return { ...result, ran: ran.sort(), left: leftBy(result) };
  };
  const runLikeDotnet = async () => {
    const result = await run();
    for (const file of filesBelow(repo.root).filter(isResult)) rmSync(repo.path(file));
    const plain = leftBy(await repo.dotnet(['test', '--no-build', ...args]));
    expect(plain.files.some(([, text]) => String(text).includes('Lib.cs'))).toBe(true);
    expect(result.left, result.output).toEqual(plain);
    return result;
  };
  const edit = (from, to) => repo.edit('Lib/Lib.cs', from, to);
  /** Moves every line that runs, and the parts of a constructor by different amounts. It adds a branch that does not run. */
  const moveLines = () => {
    edit('return count; /* idle */', 'if (count > 2)\n return 2;\n return count;');
    edit('/* between */', '\n\n');
  };
  return { repo, run, runLikeDotnet, edit, moveLines };
}

describe("coverlet's collector", () => {
  const settings = `<RunSettings><DataCollectionRunSettings><DataCollectors><DataCollector friendlyName="XPlat code coverage">
    <Configuration><Format>cobertura,opencover</Format></Configuration></DataCollector></DataCollectors></DataCollectionRunSettings></RunSettings>`;
  const args = ['--settings', 'tests.runsettings', '--logger', 'trx;LogFileName=all.trx'];
  const { run, runLikeDotnet, edit, moveLines } = measured('coverlet.collector/10.1.1', args, {
    files: { 'tests.runsettings': settings },
  });

  it("reports a reused pass on today's lines", { tags: ['quick', 'windows'] }, async () => {
    moveLines();
    const moved = await runLikeDotnet();
    expect([moved.ran, moved.tests], moved.testReasons.Tests).toEqual([[], { Tests: 'cached' }]);
    expect((await run()).left).toEqual(moved.left);
  });

  it('runs the tests if a method that they ran is on more lines, and leaves only what was asked for', async () => {
    edit('.Sum() + start', '.Sum()\n + start');
    const { testReasons } = await runLikeDotnet();
    expect(testReasons.Tests).toContain('the lines of Cart.Total or the code around it changed');
  });
});

describe("coverlet's collector with groups and source links", () => {
  const args = ['--collect', 'XPlat Code Coverage;UseSourceLink=true', '--results-directory', 'reports'];
  const { repo, runLikeDotnet, run, edit, moveLines } = measured('coverlet.collector/6.0.4', args, {
    groups: ['Shop.Cart'],
  });

  it('adds up the groups that ran and those that did not', { tags: ['windows'] }, async () => {
    edit('"sent"', '"posted"');
    expect((await run()).ran).toEqual(['Cart', 'Mail']);
    moveLines();
    edit('"posted"', '"mailed"');
    repo.commit();
    const { ran, testReasons, left } = await runLikeDotnet();
    expect(ran, testReasons.Tests).toEqual(['Mail']);
    expect(left.files[0][1]).toContain('raw.githubusercontent.com');
  });
});

describe('coverlet.msbuild', () => {
  const args = ['-p:CollectCoverage=true', '-p:Threshold=60', '-p:ThresholdType=line', '-c', 'Release'];
  const output = ['-p:CoverletOutputFormat=lcov', '-p:CoverletOutput=../reports/lines.txt'];
  const { run, runLikeDotnet, edit, moveLines } = measured('coverlet.msbuild/10.1.1', [...args, ...output], {
    groups: ['Shop.Cart'],
  });

  it('holds the sum of the groups to the threshold, and no group alone', async () => {
    edit('"sent"', '"posted"');
    expect((await run()).report.tests[0].groups).toMatchObject({ total: 2, reused: 0 });
    moveLines();
    const { ran, status, output } = await runLikeDotnet();
    expect([ran, status], output).toEqual([[], 0]);
  });

  it('fails once code that no test runs takes coverage below the threshold', async () => {
    edit('/* idle */', `} public void More() {${'\nConsole.WriteLine();'.repeat(9)}`);
    const { status, output } = await runLikeDotnet();
    expect([status, output]).toEqual([1, expect.stringContaining('coverage is below the specified 60')]);
  });
});

describe('another coverage tool', () => {
  const { run, moveLines } = measured('coverlet.collector/10.1.1', ['--collect', 'Code Coverage;Format=cobertura']);

  it('keeps the key of whole assemblies, and futd says so', async () => {
    moveLines();
    const { ran, testReasons } = await run();
    expect(ran).toEqual(['Cart', 'Mail']);
    expect(testReasons.Tests).toContain("since their coverage is measured, and not by coverlet's");
  });
});
