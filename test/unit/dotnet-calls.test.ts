import { delimiter, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readCall, wordsFor } from '../../src/dotnet/call.ts';
import { shimFolderOf, unwrapped, wrapped } from '../../src/job/wrapped/environment.ts';
import { deliver, relocated, whyResultsEscape } from '../../src/steps/test/result-files.ts';
import { countsIn, isSummary, pathEnding } from '../../src/steps/test/runner-output.ts';
import { WINDOWS } from '../rig/process.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { filesBelow } from '../rig/workspace.ts';

function callOf(line) {
  const [verb, ...args] = line.split(' ');
  return readCall(verb, args);
}

describe('a call of dotnet', () => {
  it.each([
    [
      'build /abs/A.sln -c Release /p:A=1 -warnaserror',
      '/abs/A.sln',
      '--configuration Release /p:A=1 -warnaserror',
      '',
    ],
    ['build -o out --version-suffix=rc', undefined, '--output out --version-suffix rc', ''],
    ['restore -f -s feed A.sln', 'A.sln', '--force --source feed', ''],
    ['publish --self-contained App -o:out -f net8.0', 'App', '--self-contained --framework net8.0', '--output out'],
    ['publish --self-contained false --no-build', undefined, '--self-contained false', '--no-build'],
    [
      'test --project T -l trx -s a.runsettings --coverage',
      'T',
      '',
      '--logger trx --settings a.runsettings --coverage',
    ],
  ])('%s divides into a build and the step after it', (line, target, build, step) => {
    const call = callOf(line);
    expect([call.entry, wordsFor('build', call).join(' '), wordsFor('after-build', call).join(' ')]).toEqual([
      target,
      build,
      step,
    ]);
  });

  it.each([
    ['build --api-key=hunter2', 'futd does not cache with --api-key'],
    ['build /t:Rebuild', 'it names its own targets'],
    ['build -l:MyLogger', 'futd does not cache with -l'],
    ['build A.sln B.sln', 'it names more than one solution or project'],
    ['build -c', 'futd does not cache with -c'],
    ['test --list-tests', 'futd does not cache with --list-tests'],
    ['test --coverage A.sln', 'futd does not cache with --coverage'],
    ['pack @missing.rsp', 'futd cannot read its response file'],
  ])('%s is left to dotnet, with a reason that holds no value', (line, why) => {
    expect(callOf(line)).toEqual({ code: 'Uncacheable', detail: why });
  });

  it.each([
    ['test --results-directory ../out --logger trx', false],
    ['test --results-directory out --logger trx;LogFileName=../a.trx', true],
    ['test /p:CollectCoverage=true;MergeWith=all.json', true],
    ['test -- --results-directory out', true],
    ['test -- --coverage-output /tmp/futd/none.xml', true],
    ['test -- --treenode-filter /*/*/A/*', false],
  ])('%s writes where futd cannot follow: %s', (line, escapes) => {
    expect(whyResultsEscape(callOf(line)) !== undefined).toBe(escapes);
  });
});

it.each([
  [['Passed!  - Failed:     0, Passed:    12, Skipped:     1, Total:    13, Duration: 9 ms - A.dll (net10.0)']],
  [['Test Run Successful.', 'Total tests: 13', '     Passed: 12', '    Skipped: 1']],
  [['Test run summary: Passed!', '  total: 13', '  failed: 0', '  succeeded: 12', '  skipped: 1']],
])("reads a runner's totals, and keeps none of what the tests print", (summary) => {
  const lines = ['  Passed A.Works [1 ms]', 'the password is hunter2', ...summary];
  expect([countsIn(lines), lines.filter(isSummary)]).toEqual([{ passed: 12, failed: 0, skipped: 1 }, summary]);
});

it('finds the result files that runners name', () => {
  const lines = [
    'Results File: /a b/x.trx',
    '  C:\\out\\coverage.xml',
    '    - /a/x.trx',
    "  Generating report '/a/c.json'",
    'Passed!',
  ];
  expect(lines.map(pathEnding)).toEqual(['/a b/x.trx', 'C:\\out\\coverage.xml', '/a/x.trx', '/a/c.json', undefined]);
});

it('keeps the reports of two runs that began in the same second, and replaces one with a fixed name', () => {
  const dated = 'me_2026-01-02_03_04_05';
  const [to, from] = ['first', 'second'].map((text) => temporaryFolder({ [`${dated}.trx`]: text, 'fixed.trx': text }));
  const moved = deliver(from, to);
  expect(filesBelow(to)).toEqual(['fixed.trx', `${dated}.trx`, `${dated}[1].trx`]);
  expect(relocated(`File: ${join(from, `${dated}.trx`)}`, from, to, moved)).toBe(
    `File: ${join(to, `${dated}[1].trx`)}`,
  );
});

it("takes the job out of a call's variables, and out of those that a script has added", () => {
  const name = WINDOWS ? 'dotnet.exe' : 'dotnet';
  const real = temporaryFolder();
  const job = { folder: temporaryFolder(), dotnet: join(real, name), added: { DOTNET_ROOT: real, FUTD_WRAP: 'job' } };
  const given = { ...wrapped({ PATH: '/other', A: '1' }, job), DOTNET_EXE: join(shimFolderOf(job), name) };
  expect(unwrapped(given, job)).toEqual({ PATH: [real, '/other'].join(delimiter), A: '1', DOTNET_EXE: job.dotnet });
});
