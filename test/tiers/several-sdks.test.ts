import { cpSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { onPath } from '../rig/needs.ts';
import { application, library, sln } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { workspace } from '../rig/workspace.ts';
import { olderSdk } from './tools.ts';

/** One installation with SDKs 8, 9 and 10, as on GitHub's runners. The SDKs are copied, since each finds its root by its own path. */
function combinedInstallation(root) {
  const newest = dirname(realpathSync(onPath('dotnet')));
  for (const source of [olderSdk(8), olderSdk(9), newest]) {
    const below = (folder) => readdirSync(join(source, folder)).map((name) => join(folder, name));
    for (const path of ['sdk', 'host', 'sdk-manifests'])
      cpSync(join(source, path), join(root, path), { recursive: true });
    for (const path of ['shared', 'packs']
      .flatMap(below)
      .flatMap(below)
      .filter((each) => !each.includes('NETStandard'))) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      symlinkSync(join(source, path), join(root, path));
    }
  }
  cpSync(join(newest, 'dotnet'), join(root, 'dotnet'));
}

it('builds and tests with the SDK that global.json picks, and keeps the work of each apart', async () => {
  const frameworks = 'net8.0';
  const repo = workspace({
    'All.sln': sln(['Core/Core.csproj', 'App/App.csproj', 'T/T.csproj']),
    ...library('Core', { frameworks }),
    ...application('App', { frameworks, references: ['Core'], body: 'Core.Text()' }),
    ...testProject('T', 'xunit2', { frameworks }),
  });
  const root = join(repo.home, 'dotnet');
  combinedInstallation(root);
  repo.env = { PATH: root + delimiter + process.env.PATH, DOTNET_ROOT: root, RUNS: repo.home };
  const pin = (sdk) => repo.write({ 'global.json': JSON.stringify({ sdk }) });
  const EIGHT = { version: '8.0.100', rollForward: 'latestFeature' };

  pin(EIGHT);
  expect((await repo.seed({ command: 'test' })).tests).toEqual({ T: 'passed' });
  repo.edit('Core/Core.cs', '"core"', '"new"');
  const edited = await repo.buildFresh();
  expect(edited.outcomes).toEqual({ App: 'refreshed', Core: 'built', T: 'cached' });
  expect(edited.report.projects[1].compiledDirectly).toBe(true);

  pin({ version: '9.0.100', rollForward: 'latestMinor' });
  expect((await repo.buildFresh()).reasons.Core).toBe('ContextChanged: the SDK changed from 8.0.408 to 9.0.203');
  repo.write({ 'global.json': null });
  repo.checkOut();
  expect((await repo.futd('check', { own: ['--no-restore'] })).reasons.Core).toMatch(/from 9\.0\.203 to 10\./);

  pin(EIGHT);
  repo.checkOut();
  expect(await repo.seed({ command: 'test' })).toMatchObject({ built: [], tests: { T: 'cached' } });
});
