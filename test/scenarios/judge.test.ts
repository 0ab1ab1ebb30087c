// The comparison with a clean build, on which the other scenarios rest, must itself be able to fail.
// @module-tag quick
import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { localPackage } from '../rig/feed.ts';
import { fingerprint, hashLessReferenceIds } from '../rig/fingerprints.ts';
import { diagnosticsIn, expectAlike } from '../rig/judge.ts';
import { keepBuild, keptBuild } from '../rig/kept-builds.ts';
import { runAsUsersDo } from '../rig/process.ts';
import { FRAMEWORK, library, OUT, solution } from '../rig/solutions.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

runAsUsersDo();

const WARNING = 'A.cs(1,2): warning CS0168: unused [A.csproj]';
const ERROR = 'A.cs(3,4): error CS0103: missing [A.csproj]';

describe('two made-up builds', () => {
  const good = { status: 0, output: WARNING, built: [], files: { 'A.dll': 'a' }, assemblies: {}, restoreCaches: {} };
  const failed = { ...good, status: 1, output: ERROR };
  const older = (dll, built = []) => ({ ...good, built, files: { 'A.dll': dll }, assemblies: { 'A.dll': 'same' } });
  const restored = (text) => ({ ...good, files: { cache: text }, restoreCaches: { cache: text } });
  const fails = { fails: true };

  it.each([
    ['are equal', good, good],
    ['fail as expected', failed, failed, fails],
    ['differ in a file that is excepted', { ...good, files: {} }, good, { except: /A\.dll/ }],
    ['differ in the ids of a skipped project', older('b'), older('a')],
    ["differ in restore's hash being empty", restored('"dgSpecHash": "" a'), restored('"dgSpecHash": "x" a')],
  ])('are alike if they %s', (_, ours, clean, options) => {
    expect(() => expectAlike(ours, clean, options)).not.toThrow();
  });

  it.each([
    ['only futd fails', failed, good, {}, 'exit status'],
    ['only dotnet fails', good, failed, fails, 'exit status'],
    ['both fail, and the test did not say so', failed, failed, {}, 'Whether the clean build fails'],
    ['neither fails, though the test said so', good, good, fails, 'Whether the clean build fails'],
    ['they fail with other errors', { ...failed, output: ERROR.replace('3,4', '5,6') }, failed, fails, 'and errors'],
    ['they fail with no error', { ...failed, output: '' }, { ...failed, output: '' }, fails, 'with an error'],
    ['futd succeeds, but prints an error', { ...good, output: `${WARNING}\n${ERROR}` }, good, {}, 'and errors'],
    ['futd loses a warning', { ...good, output: '' }, good, {}, 'The warnings'],
    ['futd repeats a warning that has gone', good, { ...good, output: '' }, {}, 'The warnings'],
    ['futd adds a file', { ...good, files: { ...good.files, more: 'a' } }, good, {}, 'The files'],
    ['a project that futd built has other ids', older('b', ['A']), older('a'), {}, 'The files'],
    ['restore differs beyond its hash', restored('"dgSpecHash": "" b'), restored('"dgSpecHash": "x" a'), {}, 'files'],
  ])('are not alike if %s', (_, ours, clean, options, message) => {
    expect(() => expectAlike(ours, clean, options)).toThrow(message);
  });
});

it("finds each form of MSBuild's warnings and errors once, and no other line", () => {
  const warnings = ['A.csproj : warning NU1504: twice', WARNING, 'C:\\A.csproj(1,1): warning : no code'];
  const errors = ['A.fs(1,1): typecheck error FS0039: missing', 'MSBUILD : error MSB1009: no project'];
  const others = ['futd: warning: no cache', '    1 Warning(s)', WARNING.replace(']', '::TargetFramework=net8.0]')];
  expect(diagnosticsIn([...warnings, ...errors, ...others, `  ${WARNING}`].join('\r\n'))).toEqual({
    warnings: warnings.sort(),
    errors,
  });
});

it('looks into a package', () => {
  const [one, two] = ['1.0.0', '2.0.0'].map((version) => Object.values(localPackage('P', version))[0]);
  const folder = temporaryFolder({ 'one.nupkg': one, 'two.nupkg': two });
  expect(fingerprint(`${folder}/one.nupkg`)).not.toBe(fingerprint(`${folder}/two.nupkg`));
});

it('gives a clean build another key after each change that it could see, and only then', () => {
  const repo = workspace({ 'a.txt': 'one' });
  const key = (command = ['build'], env = {}) => repo.keyOfCleanBuild(command, { env });
  const keys = [key(), key(['build', '-c', 'Release']), key(undefined, { FLAVOUR: 'sour' })];
  for (const change of [
    () => repo.write({ 'a.txt': 'two' }),
    () => repo.commit(),
    () => repo.git('tag', 'v1'),
    () => repo.git('switch', '--create', 'topic'),
    () => repo.git('remote', 'set-url', 'origin', 'https://example.com/other.git'),
    () => repo.moveTo('elsewhere'),
  ]) {
    change();
    keys.push(key());
  }
  expect(new Set(keys).size).toBe(keys.length);

  repo.dispose();
  expect(workspace({ 'a.txt': 'one' }).keyOfCleanBuild(['build'])).toBe(keys[0]);
});

describe('a real build', () => {
  const rest = '<Target Name="Nodes" AfterTargets="Build"><Warning Text="$(MSBuildNodeCount) nodes" /></Target>';
  const repo = seededWorkspace(solution(library('Core'), library('Top', { references: ['Core'], rest })));

  it('is held against a kept clean build, but only a new one can fail it', async () => {
    const run = await repo.build();
    expect(run.output).toContain('2 nodes');
    const dotnet = vi.spyOn(repo, 'dotnet');
    await repo.expectLikeCleanBuild(run);
    expect(dotnet).toHaveBeenCalledTimes(0);

    const key = repo.keyOfCleanBuild(['build']);
    keepBuild(key, { ...keptBuild(key), files: {} });
    await repo.expectLikeCleanBuild(run);
    expect(dotnet).toHaveBeenCalledTimes(1);

    await expect(repo.expectLikeCleanBuild({ ...run, output: '' })).rejects.toThrow('The warnings');
    rmSync(repo.path(`Top/obj/Debug/${FRAMEWORK}/Top.pdb`));
    await expect(repo.expectLikeCleanBuild(run)).rejects.toThrow('The files');
  });

  it("may differ in its references' ids where the test allows that, and in no other byte", async () => {
    repo.edit('Core/Core.cs', 'public static class', 'public class Unused { } public static class');
    const run = await repo.build({ olderReferences: true });
    expect(run.built).toEqual(['Core']);
    await expect(repo.expectLikeCleanBuild(run)).rejects.toThrow('The files');

    const ignoredBytes = (extension) => {
      const bytes = readFileSync(repo.path(`Top/${OUT}/Top.${extension}`));
      const hash = hashLessReferenceIds(bytes);
      const flipped = (offset) => Buffer.from(bytes).fill(bytes[offset] ^ 1, offset, offset + 1);
      return [...bytes.keys()].filter((offset) => hashLessReferenceIds(flipped(offset)) === hash).length;
    };
    // The time, twice; the module id; and the PDB's id and checksum.
    expect(ignoredBytes('dll')).toBe(4 + 4 + 16 + 16 + 32);
    const references = repo.read(`Top/${OUT}/Top.pdb`).split('.dll\0').length - 1;
    expect(ignoredBytes('pdb')).toBe(20 + 24 * references);
  });
});
