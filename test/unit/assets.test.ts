import { expect, it } from 'vitest';
import { approximatePackage, downloadsOf, floatingPackage } from '../../src/dotnet/assets.ts';
import { settingsFolders } from '../../src/steps/restore/restore-record.ts';

const assetsWith = (framework, libraries = {}) => ({
  project: { frameworks: { net: framework } },
  targets: { net: libraries },
});

it.each([
  ['[1.0.0, )', '1.0.0', false],
  ['1.0', '1.0.0', false],
  ['[1.10.0.0-RC.0+abc]', '1.10.0-rc.0', false],
  ['1.0.0-rc', '1.0.0-rc.0', true],
  ['1.1.0', '1.10.0', true],
  ['[0.9.0, )', '1.0.0', true],
  ['(1.0.0, )', '1.0.1', true],
  ['(, 2.0.0]', '1.0.0', true],
])('knows whether %s, resolved to %s, depends on what the feeds hold', (version, resolved, depends) => {
  const library = { [`P/${resolved}`]: { type: 'package' } };
  const direct = assetsWith({ dependencies: { p: { version } } }, library);
  const indirect = assetsWith({}, { ...library, 'Top/1.0.0': { type: 'package', dependencies: { P: version } } });
  expect([direct, indirect].map(approximatePackage)).toEqual(Array(2).fill(depends ? `P/${resolved}` : undefined));
});

it('takes a central pin for a request', () => {
  const libraries = { 'Top/1.0.0': { type: 'package', dependencies: { P: '1.0.0' } }, 'P/2.0.0': { type: 'package' } };
  const pinned = (version) => ({
    ...assetsWith({}, libraries),
    centralTransitiveDependencyGroups: { net: { P: { version } } },
  });
  expect(approximatePackage(pinned('[2.0.0, )'))).toBeUndefined();
  expect(floatingPackage(pinned('[2.*, )'))).toBe('P');

  const listed = (CentralPackageTransitivePinningEnabled) => ({
    ...assetsWith({}, libraries),
    project: {
      restore: { CentralPackageTransitivePinningEnabled },
      frameworks: { net: { centralPackageVersions: { P: '2.0.0', Unused: '1.*' } } },
    },
  });
  expect([approximatePackage(listed(true)), floatingPackage(listed(true))]).toEqual([undefined, undefined]);
  expect(approximatePackage(listed(false))).toBe('P/2.0.0');
});

it('names downloads as the folder of packs does', () => {
  const assets = assetsWith({
    downloadDependencies: [{ name: 'Microsoft.NETCore.App.Ref', version: '[8.0.1, 8.0.1]' }],
  });
  expect(downloadsOf(assets)).toEqual(['Microsoft.NETCore.App.Ref/8.0.1']);
});

it.each([
  ['linux', { HOME: '/h' }, '/h/.nuget/NuGet', '/etc/opt/NuGet'],
  ['darwin', { HOME: '/h', DOTNET_CLI_HOME: '/c' }, '/c/.nuget/NuGet', '/Library/Application Support/NuGet'],
  ['win32', { AppData: 'C:/a', 'ProgramFiles(x86)': 'C:/x', ProgramFiles: 'C:/p' }, 'C:/a/NuGet', 'C:/x/NuGet'],
])("finds NuGet's settings on %s", (platform, environment, user, machine) => {
  expect(settingsFolders(environment, platform)).toEqual({ user, machine });
});
