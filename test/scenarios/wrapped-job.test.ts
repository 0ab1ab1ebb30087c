// What a wrapped job shares with futd's own commands: baselines, shards, the order of tests, and dotnet's options.
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { bundle, WINDOWS } from '../rig/process.ts';
import { script } from '../rig/scripts.ts';
import { application, library, solution } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

const files = solution(
  library('Lib'),
  application('App', { references: ['Lib'], body: 'Lib.Text()' }),
  testProject('One', 'xunit2', { references: ['Lib'], text: 'Lib.Text()' }),
  testProject('Two', 'xunit2', { text: 'System.IO.File.ReadAllText("../../../verdict.txt")' }),
  { 'Two/verdict.txt': 'good' },
);
const ON_MAIN = { GITHUB_EVENT_NAME: 'push', GITHUB_REF: 'refs/heads/main' };

const runs = () => join(repo.home, 'runs');
const repo = seededWorkspace(files, {
  prepare() {
    mkdirSync(runs());
    repo.env = { RUNS: runs() };
  },
});

/** Runs a job on a fresh checkout, and also gives the projects whose test really ran, in the order that they did. */
async function job(run) {
  rmSync(runs(), { recursive: true });
  mkdirSync(runs());
  repo.checkOut();
  const result = await run();
  const timeOf = (name) => statSync(join(runs(), name)).mtimeMs;
  const ran = readdirSync(runs()).sort((a, b) => timeOf(a) - timeOf(b));
  return { ...result, ran: ran.map((name) => name.split('.')[0]) };
}

it('says what is affected since the job last succeeded', { tags: ['quick'] }, async () => {
  // The job is known by its command, which must not name the script's random folder.
  const command = [
    process.execPath,
    '-e',
    `require('child_process').execSync('dotnet build App && exit ' + process.env.STATUS)`,
  ];
  const affected = async (STATUS) => {
    repo.commit();
    const run = await job(() => repo.wrap(command, { own: ['--stamps', 'keep'], env: { ...ON_MAIN, STATUS } }));
    expect(run.status === 0, run.output).toBe(STATUS === '0');
    return run.report.projects.flatMap(({ path, affected }) => (affected ? dirname(path) : []));
  };
  expect(await affected('0')).toEqual(['App', 'Lib']);
  expect(await affected('0')).toEqual([]);
  repo.edit('App/App.cs', 'Lib.Text()', '"new"');
  expect(await affected('1')).toEqual(['App']);
  // The job that failed may have deployed the edit first.
  repo.edit('App/App.cs', '"new"', 'Lib.Text()');
  expect(await affected('0')).toEqual(['App']);
  expect(await affected('0')).toEqual([]);
});

it.each([
  ['a solution', ['dotnet test']],
  ['one project in each call', ['dotnet build', 'dotnet test One --no-build', 'dotnet test Two --no-build']],
])('runs each test of %s in just one shard', async (_, lines) => {
  const shards = [];
  for (const shard of ['1/2', '2/2'])
    shards.push(await job(() => repo.wrap(script(repo, lines), { own: ['--shard', shard] })));
  const outputs = shards.map(({ output }) => output).join();
  expect(
    shards.map(({ status }) => status),
    outputs,
  ).toEqual([0, 0]);
  expect(shards.map(({ ran }) => ran).sort(), outputs).toEqual([['One'], ['Two']]);
});

it('starts the tests that failed last time first', async () => {
  const test = () => job(() => repo.wrap(['dotnet', 'test', '-m:1']));
  repo.write({ 'Two/verdict.txt': 'bad' });
  const first = await test();
  expect([first.status, first.ran], first.output).toEqual([1, ['One', 'Two']]);
  repo.edit('Lib/Lib.cs', '"lib"', '"new"');
  expect((await test()).ran).toEqual(['Two', 'One']);
});

it('takes the options of futd build and of dotnet test in futd test', async () => {
  const own = ['-m:1', '--no-incremental', '/bl:artifacts/test.binlog', '--blame', '--project', 'Two/Two.csproj'];
  const run = await job(() => repo.futd('test', { solution: 'Two', own }));
  expect([run.status, run.reasons.Two, run.ran], run.output).toEqual([0, expect.stringMatching(/^Forced/), ['Two']]);
  expect(repo.has('artifacts/test.binlog')).toBe(true);
  const alone = await job(() => repo.futd('test', { solution: 'Two', own: ['--no-dependencies'] }));
  expect([alone.status, alone.ran, alone.report.passedOn], alone.output).toEqual([
    0,
    ['Two'],
    expect.stringContaining('no-dependencies'),
  ]);
});

it('takes an error in reading any kind of record for a miss', async () => {
  const lines = ['dotnet test Two', 'dotnet pack Lib -c Debug'];
  await job(() => repo.wrap(script(repo, lines)));
  // A listing of the folder that holds a record fails in a way that futd does not expect.
  const shelves = filesBelow(repo.cache).flatMap((file) =>
    /\/(restore|[^/]*\.test|pack-\w+)\.state$/.test(file) ? dirname(dirname(file)) : [],
  );
  const fault = join(repo.home, 'fault.cjs');
  writeFileSync(
    fault,
    `const fs = require('fs'), { readdirSync } = fs, left = new Set(${JSON.stringify(shelves.map((each) => join(repo.cache, each)))});
    fs.readdirSync = (path, options) => {
      if (new Error().stack.includes('candidates') && left.delete(require('path').dirname(path))) throw new Error('unforeseen');
      return readdirSync(path, options);
    };
    require('module').syncBuiltinESMExports();`,
  );
  // The shim keeps NODE_OPTIONS from futd, so the script starts futd's part itself.
  const folder = WINDOWS ? '%FUTD_WRAP%' : '$FUTD_WRAP';
  const faulty = `"${process.execPath}" --require "${fault}" "${bundle('shim')}" "${folder}"`;
  const run = await job(() =>
    repo.wrap(
      script(
        repo,
        lines.map((line) => line.replace('dotnet', () => faulty)),
      ),
    ),
  );
  const [tested, packed] = run.report.calls;
  expect([run.status, run.calls, run.ran], run.output).toEqual([0, ['test', 'pack'], ['Two']]);
  expect([tested.restoreReason, run.report.tests[0].reason, packed.shipment.reason]).toEqual(
    Array(3).fill({ code: 'Exception', detail: 'unforeseen' }),
  );
});
