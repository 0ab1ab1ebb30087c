import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { isRunning } from '../../src/dotnet/process-table.ts';
import { isFault } from '../../src/model/report.ts';
import { remove } from '../../src/workspace/files.ts';
import { needsPosix } from '../rig/needs.ts';
import { bundle, until } from '../rig/process.ts';
import { script } from '../rig/scripts.ts';
import { library, project, solution, XUNIT } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

const faultsOf = ({ report }) =>
  report.differences.filter(isFault).map(({ subject = 'file', kind, path }) => `${subject} ${kind} ${path}`.trim());

describe('a solution', () => {
  // No log shows that this task, or the test, looks for the file that FLAG names.
  const HIDDEN = `<UsingTask TaskName="Hidden" TaskFactory="RoslynCodeTaskFactory" AssemblyFile="$(MSBuildToolsPath)/Microsoft.Build.Tasks.Core.dll">
    <Task><Code Type="Fragment">if (File.Exists(Environment.GetEnvironmentVariable("FLAG"))) Log.LogWarning(null, "HID1", null, "Lib.cs", 1, 1, 0, 0, "flagged");</Code></Task></UsingTask>
    <Target Name="Warn" BeforeTargets="CoreCompile"><Hidden /></Target>`;
  const files = solution(
    library('Lib', { body: '"lib"; int unused = 1', rest: HIDDEN, properties: '<FutdCacheable>true</FutdCacheable>' }),
    {
      'T/T.csproj': project({ references: ['Lib'], packages: [...XUNIT, 'coverlet.collector/6.0.4'] }),
      'T/T.cs': `public class T { [Xunit.Fact] public void Works() { Lib.Text();
      Xunit.Assert.False(System.IO.File.Exists(System.Environment.GetEnvironmentVariable("FL" + "AG".Trim()))); } }`,
    },
  );
  const LINES = ['dotnet test --logger trx --collect "XPlat Code Coverage"', 'dotnet pack Lib -c Debug -o artifacts'];
  const repo = seededWorkspace(files, {
    async prepare() {
      repo.env = { FLAG: join(repo.home, 'flag'), FUTD_NO_WATCH: '1' };
      await repo.wrap(script(repo, LINES));
    },
  });
  const verify = (lines) => repo.wrap(script(repo, lines), { own: ['--verify'] });

  it('passes where only stamps, times and ids differ', { tags: ['quick'] }, async () => {
    repo.commit();
    const run = await verify(LINES);
    expect([run.status, faultsOf(run), run.built, run.tests], run.output).toEqual([0, [], [], { T: 'cached' }]);
    expect(run.output).toMatch(/Verified against a plain run/);
    expect(run.output).not.toMatch(/plainly again/);
  });

  it('names the warning, the test and the status that the cache gets wrong', async () => {
    writeFileSync(repo.env.FLAG, '');
    const run = await verify(LINES.slice(0, 1));
    const expected = [
      'status contents',
      'test missing',
      'warning missing Lib.cs',
      expect.stringMatching(/^file contents .*\.trx$/),
    ];
    expect([run.status, faultsOf(run)], run.output).toEqual([1, expect.arrayContaining(expected)]);
    expect(run.output).toContain('plainly "T.Works: Failed"; from the cache "T.Works: Passed"');
    remove(/are kept in (.*)/.exec(run.output)[1]);

    repo.checkOut();
    const built = await repo.futd('verify');
    expect([built.status, faultsOf(built)], built.output).toEqual([1, ['warning missing Lib.cs']]);
  });
});

describe.runIf(needsPosix())('a script', () => {
  function prepared() {
    const repo = workspace({ 'notes.txt': 'committed' });
    repo.write({ 'notes.txt': 'unsaved work', 'local.ignored.txt': 'mine' });
    mkdirSync(join(repo.home, 'tmp'));
    repo.env = { TMPDIR: join(repo.home, 'tmp'), GITHUB_OUTPUT: join(repo.home, 'output') };
    writeFileSync(repo.env.GITHUB_OUTPUT, 'earlier=1\n');
    return repo;
  }

  it("starts each run from the same files, and leaves the runner's as one run does", async () => {
    const repo = prepared();
    const lines = ['echo " more" >> notes.txt', 'rm local.ignored.txt', 'mkdir out', 'echo a=1 >> $GITHUB_OUTPUT'];
    const run = await repo.wrap(script(repo, lines), { own: ['--verify'] });
    expect([run.status, run.report.differences, readdirSync(repo.env.TMPDIR)], run.output).toEqual([0, [], []]);
    expect([repo.read('notes.txt'), readFileSync(repo.env.GITHUB_OUTPUT, 'utf8')]).toEqual([
      'unsaved work more\n',
      'earlier=1\na=1\n',
    ]);
    expect(run.output).toContain('says nothing of it');
  });

  it('uses the job that it is in, and names what differs but not what varies', async () => {
    const repo = prepared();
    const lines = ['echo $$ > varies.txt', 'test -z "$FUTD_WRAP" || echo wrapped=1 >> $GITHUB_OUTPUT'];
    const run = await repo.wrap([process.execPath, bundle('cli'), 'wrap', '--verify', '--', ...script(repo, lines)]);
    expect([run.status, run.output.match(/^ {2}\S+ differs.*/gm)], run.output).toEqual([
      1,
      ['  $GITHUB_OUTPUT differs'],
    ]);
  });

  it('fails for a command that fails both ways', async () => {
    const repo = prepared();
    const run = await repo.wrap(script(repo, ['exit 3']), { own: ['--verify'] });
    expect([run.status, run.report.differences, run.report.error]).toEqual([
      1,
      [],
      expect.stringContaining('both with futd and without'),
    ]);
  });

  it('leaves no process and loses no edit when it is interrupted', async () => {
    const repo = prepared();
    const waiting = join(repo.home, 'waiting');
    const lines = [
      `if [ -z "$FUTD_WRAP" ]; then echo meanwhile > edit.txt; else sh -c 'echo $$ > ${waiting}; exec sleep 60'; fi`,
      'true',
    ];
    const { child, finished } = repo.startFutd(['wrap', '--verify', '--', ...script(repo, lines)]);
    await until(() => existsSync(waiting) && readFileSync(waiting).length > 0);
    child.kill('SIGTERM');
    const { status, output } = await finished;
    expect([status, isRunning(Number(readFileSync(waiting)))], output).toEqual([130, false]);
    expect([repo.read('notes.txt'), repo.read('local.ignored.txt')]).toEqual(['unsaved work', 'mine']);
    expect(readFileSync(join(/are kept in (.*)/.exec(output)[1], 'plain', 'edit.txt'), 'utf8')).toBe('meanwhile\n');
  });

  it('goes on after a shell is killed, though its call is still building', async () => {
    const repo = prepared();
    const [began, finish] = ['began', 'finish'].map((name) => join(repo.home, name));
    const waits = `touch ${began}; while [ -e ${began} ] &amp;&amp; [ ! -e ${finish} ]; do sleep 0.1; done`;
    const target = (body) => `<Project><Target Name="Build">${body}</Target><Target Name="Restore" /></Project>`;
    repo.write({ 'slow.proj': target(`<Exec Command="${waits}" />`), 'next.proj': target('') });
    const lines = [
      "bash -c 'dotnet build slow.proj --disable-build-servers; true' &",
      `until [ -e ${began} ]; do kill -0 $!; sleep 0.1; done`,
      'kill -KILL $!',
      'dotnet build next.proj --disable-build-servers',
      `touch ${finish}`,
    ];
    const run = await repo.wrap(script(repo, lines));
    expect([run.status, run.calls], run.output).toEqual([
      0,
      expect.arrayContaining([expect.stringContaining('still building')]),
    ]);
  });

  it("gives dotnet the script's NODE_OPTIONS, which futd does without", async () => {
    const repo = prepared();
    repo.write({
      'a.proj':
        '<Project><Target Name="Say"><Warning Text="[$(NODE_OPTIONS)] [$(FUTD_HIDDEN_NODE_OPTIONS)]" /></Target></Project>',
    });
    const run = await repo.wrap(
      script(repo, ['NODE_OPTIONS="--require ./later.js" dotnet build a.proj -t:Say --no-restore']),
    );
    expect([run.status, run.output]).toEqual([0, expect.stringContaining('[--require ./later.js] []')]);
  });
});
