import { expect, it } from 'vitest';
import { classifyArguments } from '../../src/dotnet/arguments.ts';
import { hashResolved, lessProjectVersions } from '../../src/dotnet/assets.ts';
import { normalised, versionChange, versionsGivenBy } from '../../src/dotnet/version-properties.ts';
import { Refusal } from '../../src/model/reasons.ts';
import { restoredWith } from '../../src/steps/restore/restored-files.ts';

function assets(version, { packageVersion = '1.0.0', needs = {}, asked = {} } = {}) {
  const libraries = (details) => ({
    [`Lib/${version}`]: { type: 'project', ...(details && { dependencies: { Json: '1.0.0' } }) },
    [`Json/${packageVersion}`]: { type: 'package', ...(details && { dependencies: needs }) },
  });
  return {
    targets: { net: libraries(true) },
    libraries: libraries(false),
    projectFileDependencyGroups: { net: ['Json >= 1.0.0', `Lib >= ${version}`] },
    project: { version, restore: { projectName: 'App' }, frameworks: { net: { dependencies: asked } } },
  };
}
const textOf = (value) => JSON.stringify(value, undefined, 2);
const both = new Map(['app', 'lib'].map((name) => [name, '2.0.0']));
const rewritten = (text, versions = both) => restoredWith('obj/project.assets.json', text, versions);

it("rewrites projects' versions and not a package's equal one, with either line ending", () => {
  const [before, after] = ['1.0.0', '2.0.0'].map((version) => textOf(assets(version)));
  expect(rewritten(before)).toBe(after);
  expect(rewritten(before.replaceAll('\n', '\r\n'))).toBe(after.replaceAll('\n', '\r\n'));
});

it.each([
  ['a package depends on a project', textOf(assets('1.0.0', { needs: { lib: '1.0.0' } }))],
  ['a project stands in for a package', textOf(assets('1.0.0', { asked: { Lib: { version: '1.0.0' } } }))],
  ['a reference was not restored', textOf(assets('1.0.0')), new Map([['app', '2.0.0']])],
  ['the file is laid out in another way', JSON.stringify(assets('1.0.0'))],
])('leaves restore to NuGet when %s', (_, text, versions) => {
  expect(rewritten(text, versions)).toBeUndefined();
});

it("tells a project's new version from a package's", () => {
  const [base, project, ofPackage] = [
    assets('1.0.0'),
    assets('2.0.0'),
    assets('1.0.0', { packageVersion: '2.0.0' }),
  ].map((each) => hashResolved(each, String));
  expect(project).not.toBe(base);
  expect(lessProjectVersions(project)).toBe(lessProjectVersions(base));
  expect(lessProjectVersions(ofPackage)).not.toBe(lessProjectVersions(base));
});

it('spells a version as NuGet does', () => {
  expect(['1', '1.02', '1.2.3.0', '1.2.3.4-Beta.1+x'].map(normalised)).toEqual([
    '1.0.0',
    '1.2.0',
    '1.2.3',
    '1.2.3.4-Beta.1+x',
  ]);
});

it.each(['', 'v1', '1.0.0-01', '1.0.0-', '1.0 ', '1.%32', '1.0"'])('leaves the version "%s" to MSBuild', (VERSION) => {
  expect(versionChange({ given: { VERSION: '1.0' }, own: {}, readers: {} }, { VERSION })).toBeInstanceOf(Refusal);
});

it.each([
  [['-p:Version=1.0', '-p:version=2.0'], [], '2.0'],
  [['-p:Version=2.0'], ['-p:Version=3.0'], undefined],
  [['--version-suffix', 'a', '-p:VersionSuffix=b'], [], undefined],
])('takes a version from %j and a response file with %j only if it is sure to win', (args, inFile, expected) => {
  const today = versionsGivenBy(classifyArguments(args), classifyArguments(inFile));
  const change = versionChange({ given: { VERSION: '1.0' }, own: {}, readers: {} }, today);
  expect(change instanceof Refusal ? undefined : change.now.VERSION).toBe(expected);
});

it('minds only the readers of versions that change', () => {
  const use = { given: { VERSION: '1.0.0-a' }, own: {}, readers: { ASSEMBLYVERSION: 'App.csproj' } };
  expect(versionChange(use, { VERSION: '1.0.0-b' })).toMatchObject({ now: { INFORMATIONALVERSION: '1.0.0-b' } });
  expect(versionChange(use, { VERSION: '1.0.1' })).toEqual(new Refusal('App.csproj uses its version'));
});
