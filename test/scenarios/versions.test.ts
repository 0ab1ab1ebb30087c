import { describe, expect, it } from 'vitest';
import { library, OUT, solution, XUNIT } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const tests = (name, body, options = {}) => ({
  ...library(name, { packages: XUNIT, ...options }),
  [`${name}/${name}.cs`]: `public class ${name} { [Xunit.Fact] public void Works() { ${body} } }`,
});
const version = (number, ...own) => ({ args: [`-p:Company=Shop;Version=${number}`], own });

describe('a new version', () => {
  const hold = ['--hold', 'version', '--hold', 'RUN'];
  const repo = seededWorkspace(
    solution(
      library('Lib', {
        properties: `<Title>$(RUN)</Title><DefineConstants Condition="'$(Version)' == '3.0.0'">NEW</DefineConstants>`,
        body: '\n#if NEW\n"new"\n#else\n"old"\n#endif\n',
      }),
      tests('Uses', 'Lib.Text();', { references: ['Lib'] }),
      tests('Reads', 'Xunit.Assert.NotNull(GetType().Assembly.GetName().Version);'),
    ),
    { env: { RUN: '1' }, seed: { command: 'test', ...version('1.0.0', ...hold) } },
  );
  /** Builds, and gives the test projects that would run. */
  const plan = async (options) => {
    const run = await repo.futd('test', { ...options, own: [...options.own, '--plan', '9'] });
    return {
      ...run,
      stale: run.report.testPlan.flatMap(({ projects }) => projects.map((path) => path.split('/')[0])).sort(),
    };
  };

  it("is held at the cache's, with no restore, and an edit is built with that one", { tags: ['quick'] }, async () => {
    const today = { ...version('2.0.0', ...hold), env: { RUN: '2' } };
    const hit = await plan(today);
    expect([hit.built, hit.report.restore, hit.stale]).toEqual([[], 'skipped', []]);
    expect(hit.output).toContain('Version is 1.0.0, not 2.0.0; RUN is 1, not 2');

    repo.edit('Lib/Lib.cs', '"old"', '"edited"');
    repo.checkOut();
    const edited = await repo.futd('build', today);
    expect(edited.built).toEqual(['Lib']);
    await repo.expectLikeCleanBuild(edited, version('1.0.0'));

    const wrapped = await repo.wrap(['dotnet', 'build', ...today.args], today);
    expect([wrapped.built, wrapped.report.held.map(({ value }) => value)]).toEqual([[], ['1.0.0', '1']]);
  });

  it('is used and remembered on a push, and runs only the tests that can tell', async () => {
    repo.commit();
    const push = await plan({ ...version('2.0.0', ...hold), env: { GITHUB_EVENT_NAME: 'push' } });
    expect([push.built.length, push.reasons.Lib]).toEqual([3, 'ContextChanged: the property Version changed']);
    expect(repo.read(`Lib/${OUT}/Lib.dll`)).toContain('2.0.0+');
    expect(push.stale).toEqual(['Reads']);
    expect((await plan(version('2.0.1', ...hold))).report.held[0].value).toBe('2.0.0');
    expect((await plan(version('2.0.0', '--stamps', 'exact'))).stale).toEqual(['Reads', 'Uses']);
    expect((await plan(version('3.0.0'))).stale).toEqual(['Reads', 'Uses']);
  });
});
