import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { application, chain, library, OUT, props, solution } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const push = { GITHUB_EVENT_NAME: 'push', GITHUB_REF: 'refs/heads/main' };
const exact = { own: ['--stamps', 'exact'] };

describe('commit hashes', () => {
  const repo = seededWorkspace(solution(chain(), { 'README.md': 'one' }));

  it('keep: a README commit skips everything and discloses the older commit; exact: it equals a clean build', async () => {
    const older = repo.git('rev-parse', 'HEAD');
    repo.write({ 'README.md': 'two' });
    repo.commit();
    const kept = await repo.seed();
    expect(kept.built).toEqual([]);
    expect(kept.report.projects.map(({ keptCommit }) => keptCommit)).toEqual([older, older, older]);
    expect(kept.output).toContain(
      `3 projects needed no build, and kept the stamps of an earlier commit (${older.slice(0, 10)})`,
    );

    const run = await repo.buildFresh(exact);
    expect(run.built).toEqual(['App', 'Core', 'Mid']);
    expect(run.reasons.Core).toMatch(/^StampChanged/);
    expect((await repo.buildFresh(exact)).built).toEqual([]);
  });

  it('exact: does not reuse what was compiled against references with older stamps', async () => {
    repo.edit('App/App.cs', 'Mid.Text()', 'Mid.Text() + "!"');
    repo.commit();
    expect((await repo.seed()).built).toEqual(['App']);
    const run = await repo.buildFresh({ env: { GITHUB_EVENT_NAME: 'push', GITHUB_REF: 'refs/tags/v1' } });
    expect(run.report.stamps).toBe('exact');
    expect(run.built).toEqual(['App', 'Core', 'Mid']);
  });

  it('auto on a push: an application whose output folder changed names the new commit', async () => {
    repo.commit();
    expect((await repo.seed({ env: push })).built).toEqual([]);
    repo.edit('Core/Core.cs', '"core"', '"new"');
    const commit = repo.commit();
    repo.checkOut();
    const run = await repo.seed({ env: push });
    expect(run.outcomes).toEqual({ App: 'built', Core: 'built', Mid: 'refreshed' });
    expect(repo.read(`App/${OUT}/App.dll`)).toContain(commit);
    expect(await repo.run('App')).toBe('new');
  });

  it('names the property when the version changes', async () => {
    await repo.seed({ args: ['-p:Version=1.0.1'] });
    const run = await repo.buildFresh({ args: ['-p:Version=1.0.2'] });
    expect(run.built).toHaveLength(3);
    expect(run.reasons.Core).toBe('ContextChanged: the property Version changed');
  });

  it('judges a source that an earlier step rewrote by its bytes', async () => {
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text()');
    expect((await repo.build()).built).toEqual([]);
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text().Trim()');
    expect((await repo.build()).built).toEqual(['Mid']);
  });
});

describe.each([
  { tool: 'MinVer', reference: 'MinVer" Version="8.0.0', tagged: '2.0.0+', height: 'alpha.0.10', files: {} },
  {
    tool: 'Nerdbank.GitVersioning',
    reference: 'Nerdbank.GitVersioning" Version="3.10.94',
    tagged: '1.2.9',
    height: '1.2.10',
    files: { 'version.json': '{ "version": "1.2", "assemblyVersion": { "precision": "revision" } }' },
  },
])('$tool', ({ tool, reference, tagged, height, files }) => {
  const shared = props(`<ItemGroup><PackageReference Include="${reference}" PrivateAssets="all" /></ItemGroup>`);
  const repo = seededWorkspace(
    solution(library('One'), application('Two'), files, { 'Directory.Build.props': shared }),
    {
      prepare(made) {
        // Up to a height of 9. MinVer does not count the first commit.
        for (let count = tool === 'MinVer' ? 0 : 1; count < 9; count++) made.commit();
      },
    },
  );
  const commitToOne = () => {
    repo.edit('One/One.cs', '"one"', '"edited"');
    repo.commit();
  };

  it('keep: a commit to one project builds it with the new height, and leaves the other', async () => {
    commitToOne();
    expect((await repo.seed()).built).toEqual(['One']);
    expect(repo.read(`One/${OUT}/One.dll`)).toContain(height);
    expect(repo.read(`Two/${OUT}/Two.dll`)).not.toContain(height);
    const verified = await repo.futd('verify');
    expect(verified.status, verified.output).toBe(0);
  });

  it('auto on a push: the height is an input', async () => {
    commitToOne();
    expect((await repo.build({ env: push })).built).toEqual(['One', 'Two']);
  });

  it('warns in CI, on a full hit, if later steps would have got its variables', async () => {
    const warningsIn = ({ output }) => output.match(/futd: warning: .*/g) ?? [];
    expect(warningsIn(await repo.seed())).toEqual([]);
    const variables = join(repo.home, 'variables');
    const env = { GITHUB_ACTIONS: 'true', GITHUB_ENV: variables };
    writeFileSync(variables, '');
    expect(warningsIn(await repo.seed({ env, own: ['--force'] }))).toEqual([]);
    const setsVariables = readFileSync(variables, 'utf8') !== '';
    expect(setsVariables).toBe(tool !== 'MinVer');
    const hit = await repo.seed({ env });
    const expected = setsVariables ? [expect.stringContaining(`${tool} set no variables for later steps`)] : [];
    expect([hit.built, warningsIn(hit)]).toEqual([[], expected]);
  });

  it('builds after a tag, with nothing edited', async () => {
    repo.git('tag', '2.0.0');
    const run = await repo.build();
    expect(run.built).toEqual(['One', 'Two']);
    expect(run.reasons.One).toContain('tags');
    expect(repo.read(`One/${OUT}/One.dll`)).toContain(tagged);
  });
});

describe('a height between a library and its dependant', () => {
  const shared = props(
    '<ItemGroup><PackageReference Include="MinVer" Version="8.0.0" PrivateAssets="all" /></ItemGroup>',
  );
  const repo = seededWorkspace(
    solution(library('Core'), application('App', { references: ['Core'], body: 'Core.Text()' }), {
      'Directory.Build.props': shared,
    }),
    {
      prepare(made) {
        for (let count = 0; count < 9; count++) made.commit();
      },
    },
  );

  it('is no part of the API, even when it gains a digit', async () => {
    repo.edit('Core/Core.cs', '"core"', '"new"');
    repo.commit();
    expect((await repo.seed()).outcomes).toEqual({ App: 'refreshed', Core: 'built' });
    expect(await repo.run('App')).toBe('new');
  });
});
