import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as z from 'zod/mini';
import { splitWords } from '../../src/action/input-reader.ts';
import { maxBytesOf, splitArguments } from '../../src/cli/options.ts';
import { classifyArguments, requestedLog } from '../../src/dotnet/arguments.ts';
import { expandResponseFiles, responseArguments } from '../../src/dotnet/response-files.ts';
import { obviousChoice } from '../../src/dotnet/sdk.ts';
import { configFile } from '../../src/model/config.ts';
import { stampModeOf } from '../../src/steps/setup/stamp-mode.ts';
import { whyUnsupported } from '../../src/steps/setup/unsupported.ts';
import { snapshotKeys, whyReadOnly } from '../../src/store/actions-policy.ts';
import { parseConfig } from '../../src/workspace/config.ts';
import { temporaryFolder } from '../rig/temporary.ts';

describe('arguments', () => {
  it("takes dotnet's spellings", () => {
    expect(
      splitArguments(['build', '-p:A=1', '/p:B=x y', '--property:C=3', '-c:Release', '/abs/S.sln', '--', '-p:D=4']),
    ).toEqual({
      own: ['build', '-p', 'A=1', '-p', 'B=x y', '--property', 'C=3', '-c', 'Release', '/abs/S.sln'],
      forDotnet: ['-p:D=4'],
    });
  });

  it('keys on what affects the build, and on anything unknown', () => {
    const args = classifyArguments([
      '-c',
      'Release',
      '-p:A=1;B=2,3',
      '-v',
      'q',
      '-bl:x.binlog',
      '/m:2',
      '-warnaserror',
      '--new-thing',
      'x',
    ]);
    expect(args.properties).toEqual([
      ['Configuration', 'Release'],
      ['A', '1'],
      ['B', '2,3'],
    ]);
    expect(args.significant).toEqual(['-warnaserror', '--new-thing', 'x']);
  });

  it('restores every framework', () => {
    expect(classifyArguments(['-f', 'net8.0', '-r', 'linux-x64', '-p:A=1;TargetFramework=x']).restore).toEqual([
      '-r',
      'linux-x64',
      '-p:A=1',
    ]);
  });

  it('finds the framework behind a quoted value', () => {
    expect(classifyArguments(['-p:A="x;B=y";TargetFramework=z']).restore).toEqual(['-p:A="x;B=y"']);
  });

  it('tells which of an option and its property holds', () => {
    const [first, second] = [
      ['-c', 'X', '-p:Configuration=Y'],
      ['-p:Configuration=X', '-c', 'Y'],
    ].map(classifyArguments);
    expect(first.significant).not.toEqual(second.significant);
  });

  it.each([
    [['-r', '-graph:NoBuild'], '-graph'],
    [['-graph'], undefined],
    [['/r', '/t:Pack'], '-t'],
    [['-orc:results.cache'], '-orc'],
    [['-p:A=1;buildProjectReferences=False'], '-p:BuildProjectReferences=false'],
    [['-r', 'linux-x64', '-p:BuildProjectReferences=true'], undefined],
  ])('knows whether %j is an ordinary build', (args, unsupported) => {
    expect(classifyArguments(args).unsupported).toBe(unsupported);
  });

  it("reads MSBuild's response files in its order", () => {
    const folder = temporaryFolder({
      'Directory.Build.rsp': '# -p:No=1\n"-p:A=x y" "@more.rsp" -p:B=%Files(x86)%',
      'more.rsp': '-p:B=1 @more.rsp',
      'MSBuild.rsp': '-p:No=2',
      'src/MSBuild.rsp': '-p:C=1',
    });
    expect(responseArguments(join(folder, 'src/S.sln'), [], folder, { 'Files(x86)': '2' })).toEqual([
      '-p:A=x y',
      '@more.rsp',
      '-p:B=1',
      '@more.rsp',
      '-p:B=2',
      '-p:C=1',
    ]);
  });

  it("reads dotnet's response files a line at a time, and leaves it those that it may read otherwise", () => {
    const folder = temporaryFolder({ a: '# note\r\n-f\r\n net8.0 \r\n\r\n@b', b: '-p:A=x y\n@a', c: '-m # note' });
    expect(expandResponseFiles(['@a', '@c', '@gone', '--', '@b'], folder)).toEqual([
      '-f',
      'net8.0',
      '-p:A=x y',
      '@a',
      '@c',
      '@gone',
      '--',
      '@b',
    ]);
  });

  it("splits the action's arguments", () => {
    expect(splitWords(`-p:A="two words" \n -o C:\\out '' `)).toEqual(['-p:A=two words', '-o', 'C:\\out', '']);
  });

  it('reads sizes', () => {
    expect(['100', '2kb', '1.5 GiB'].map((maxSize) => maxBytesOf({ maxSize }))).toEqual([100, 2048, 1.5 * 1024 ** 3]);
  });
});

it.each([
  [undefined, undefined, 'keep', false],
  ['push', 'refs/heads/main', 'deploy', true],
  ['workflow_dispatch', 'refs/heads/main', 'deploy', true],
  ['push', 'refs/tags/v1', 'exact', true],
  ['release', 'refs/tags/v1', 'exact', true],
  ['pull_request', 'refs/pull/1/merge', 'keep', true],
  ['pull_request', 'refs/heads/main', 'keep', false],
  ['pull_request_target', 'refs/heads/main', 'keep', false],
  ['merge_group', 'refs/heads/gh-readonly-queue/main/x', 'keep', false],
  ['push', 'refs/heads/gh-readonly-queue/main/x', 'deploy', false],
  ['issue_comment', 'refs/heads/main', 'deploy', false],
  ['workflow_run', 'refs/heads/main', 'deploy', false],
])('treats %s on %s with stamps %s; saves: %s', (GITHUB_EVENT_NAME, GITHUB_REF, mode, saves) => {
  const environment = { GITHUB_EVENT_NAME, GITHUB_REF };
  expect(stampModeOf('auto', environment)).toBe(mode);
  expect(stampModeOf('keep', environment)).toBe('keep');
  expect(whyReadOnly(environment) === undefined).toBe(saves);
  expect(whyReadOnly({ ...environment, ACTIONS_CACHE_MODE: 'read' })).toContain('cache mode');
});

it('makes a new key for each save, under every prefix that it looks up', () => {
  const [first, second] = [1, 2].map(() => snapshotKeys('a,b.sln', 'context', 'x'.repeat(1000)));
  expect(first.save).not.toBe(second.save);
  expect(first.save).toMatch(/^[\w-]{1,512}$/);
  for (const prefix of second.lookups) expect(first.save.startsWith(prefix)).toBe(true);
});

describe('futd.json', () => {
  it.each([
    ['{ "projects": { "*": { "cacheable": "yes" } } }', '(1,37): "cacheable" must be true or false'],
    ['{\n "projects": { "*": {\n  "inputs": ["a", 1] } } }', '(3,19): each entry of "inputs" must be text'],
    ['{ "project": {} }', '(1,3): "project" is not a setting'],
    ['{ "projects": {', '(1,16): not valid JSON'],
    ['[]', '(1,1): the file must be an object'],
  ])('points at the mistake in %s', (text, message) =>
    expect(() => parseConfig('futd.json', text)).toThrow(`futd.json${message}`),
  );

  it('has a published schema that is current', async () => {
    const schema = JSON.stringify(
      { title: 'futd.json', ...z.toJSONSchema(configFile, { target: 'draft-7' }) },
      undefined,
      2,
    );
    await expect(`${schema}\n`).toMatchFileSnapshot('../../docs/futd.schema.json');
  });
});

it.each([
  [undefined, true],
  ['{ "test": {} } // no pin', true],
  ['{ "sdk": { "version": "10.0.302" } }', true],
  ['{ "sdk": { "version": "10.0.300", "rollForward": "latestPatch" } }', true],
  ['{ "sdk": { "version": "10.0.100", "rollForward": "latestMinor" } }', true],
  ['{ "sdk": { "version": "10.0.100", "rollForward": "latestPatch" } }', false],
  ['{ "sdk": { "version": "10.0.100", "rollForward": "feature" } }', false],
  ['{ "sdk": { "version": "9.0.100", "rollForward": "latestMinor" } }', false],
  ['{ "sdk": { "version": "10.0.400", "rollForward": "latestMajor" } }', false],
  ['{ "sdk": { "version": "10.0.302", "paths": [".dotnet"] } }', false],
  ['{ "sdk": ', false],
])('takes the newest SDK without asking dotnet only where that is certain: %s', (pin, certain) => {
  const folder = temporaryFolder(pin ? { 'global.json': pin } : {});
  const installed = ['9.0.100', '10.0.100', '10.0.302'].map((version) => `${version} [/dotnet/sdk]`);
  expect(obviousChoice(folder, installed)).toEqual(certain ? ['10.0.302'] : undefined);
});

it.each([
  ['8.0.118', undefined, /needs 8\.0\.400/],
  ['8.0.303', undefined, /needs 8\.0\.400/],
  ['8.0.400', undefined, /^cached$/],
  ['10.0.100-rc.1', '18.0', /^cached$/],
  ['10.0.100', '17.10', /MSBUILDDISABLEFEATURESFROMVERSION/],
])('caches only where the log shows what tasks read: SDK %s, features off from %s', (version, off, expected) => {
  const settings = { directory: '/', environment: { MSBUILDDISABLEFEATURESFROMVERSION: off } };
  const setup = { args: {}, sdk: { version }, solution: { entry: '/A.sln' }, settings };
  expect(whyUnsupported(setup)?.detail ?? 'cached').toMatch(expected);
});

it('finds the binary log that the user asked for', () => {
  const cases = [
    ['-v:q'],
    ['-bl'],
    ['/bl:a.binlog'],
    ['-bl:x.binlog', '--binaryLogger:ProjectImports=None;LogFile="b c.binlog"'],
  ];
  expect(cases.map(requestedLog)).toEqual([undefined, 'msbuild.binlog', 'a.binlog', 'b c.binlog']);
});
