// Jobs on different machines that build different solutions of one repository.
import { afterAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { relayTo } from '../rig/loopback.ts';
import { events, runJob } from '../rig/runner.ts';
import { openSite } from '../rig/server.ts';
import { application, library, sln } from '../rig/solutions.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { Workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const paths = (...names) => names.map((name) => `${name}/${name}.csproj`);
const files = {
  ...library('Core'),
  // Its bytes differ with the solution.
  ...library('Named', { rest: '<PropertyGroup><AssemblyTitle>In $(SolutionName)</AssemblyTitle></PropertyGroup>' }),
  ...application('AppA', { references: ['Core'], body: 'Core.Text()' }),
  ...application('AppB', { references: ['Core'], body: 'Core.Text()' }),
  'A.sln': sln(paths('Core', 'Named', 'AppA')),
  'B.sln': sln(paths('Core', 'Named', 'AppB')),
};
const APP_B = 'AppB/AppB.csproj';
const repo = new Workspace(files);
const editCore = (text) => repo.write(library('Core', { body: `"${text}"` }));

beforeEach(() => repo.write(files));
afterAll(() => repo.dispose());

it("shares through the Actions cache, but not a pull request's records with main", async () => {
  const service = new ActionsCacheStandIn();
  await service.start();
  onTestFinished(() => service.stop());
  const job = (solution, event, inputs) => {
    service.calls = {};
    return runJob(repo, service, event, { inputs: { solution, ...inputs }, env: { GITHUB_JOB: solution } });
  };
  const CHECK = { 'check-only': 'true' };
  await job('A.sln', events.push());
  const first = await job('B.sln', events.push());
  expect([first.outcomes, first.warnings], first.output).toEqual([
    { Core: 'cached', Named: 'built', AppB: 'built' },
    [],
  ]);
  expect(first.output).toContain('Borrowed Core/Core.csproj from the job that built A.sln on main at ');
  expect(first.summary).toMatch(/\| Other solutions \| Core\/Core.csproj from the job that built A.sln/);
  await repo.expectLikeCleanBuild(first, { solution: 'B.sln' });
  // As many records and files as the first job's, so none of AppA's.
  const [a, b] = service.snapshots.map(({ size }) => size);
  expect(b).toBeLessThan(a * 1.1);

  // Its own snapshot now has Core. The other download is its baseline.
  expect([(await job('B.sln', events.push(), CHECK)).outputs['stale-count'], service.calls.GET]).toEqual(['0', 2]);

  editCore('new');
  expect((await job('A.sln', events.pullRequest(1))).built).toEqual(['Core']);
  const main = await job('B.sln', events.push(), CHECK);
  // It reads the catalogue too, which lists no other Core than its own.
  expect([main.outcomes.Core, service.calls.GET]).toEqual(['not-run', 3]);
  const pull = await job('B.sln', events.pullRequest(1));
  expect([pull.built, await repo.run('AppB')], pull.output).toEqual([[], 'new']);
  expect(pull.output).toContain('from the job that built A.sln on pull request 1');

  // What the catalogue lists is damaged.
  const additions = service.snapshots.find(({ scope }) => scope !== 'refs/heads/main');
  additions.bytes = additions.bytes.subarray(0, 100);
  service.delete(service.snapshots.at(-1).id);
  const troubled = await job('B.sln', events.pullRequest(1), CHECK);
  expect([troubled.status, troubled.outcomes.Core]).toEqual([0, 'not-run']);
  expect(troubled.warnings).toEqual([expect.stringContaining("Other solutions' records in the Actions cache")]);
  expect(service.violations).toEqual([]);
});

it("shares through a server, but not a pull request's records with main", async () => {
  const site = await openSite();
  let refusal = 0;
  const relay = await relayTo(site.server.url, (request, response, pass) =>
    refusal && request.url.endsWith('/lent') ? response.writeHead(refusal).end() : pass(),
  );
  const run = (command, solution, claims, { folder = temporaryFolder(), own = [] } = {}) => {
    repo.checkOut();
    relay.requests.length = 0;
    const env = site.issuer.environmentFor(claims);
    return repo.futd(command, { solution, own: ['--server', relay.url, '--cache-dir', folder, ...own], env });
  };
  await run('build', 'A.sln', jobs.push());
  const first = await run('build', APP_B, jobs.push());
  expect(first.outcomes, first.output).toEqual({ Core: 'cached', AppB: 'built' });
  expect(first.output).toContain("Borrowed Core/Core.csproj from another solution's job on refs/heads/main");
  await repo.expectLikeCleanBuild(first, { solution: APP_B });
  expect((await run('check', 'B.sln', jobs.push())).outcomes).toMatchObject({ Core: 'cached', Named: 'not-run' });

  expect((await run('build', APP_B, jobs.push())).built).toEqual([]);
  expect(relay.requests).not.toContain('POST /v1/entries/lent');

  editCore('new');
  expect((await run('build', 'A.sln', jobs.pullRequest(1))).built).toEqual(['Core']);
  // An older server has no such route, and that is no trouble.
  for (const [status, warnings] of [
    [404, 0],
    [400, 1],
  ]) {
    refusal = status;
    const { outcomes, output } = await run('check', APP_B, jobs.pullRequest(1));
    expect([outcomes.Core, output.match(/warning/g)?.length ?? 0], output).toEqual(['not-run', warnings]);
  }
  refusal = 0;
  expect((await run('build', APP_B, jobs.pullRequest(1), { own: ['--read-only'] })).built).toEqual([]);
  const folder = temporaryFolder();
  const pull = await run('build', APP_B, jobs.pullRequest(1), { folder });
  expect([pull.built, await repo.run('AppB')], pull.output).toEqual([[], 'new']);
  // Not from the server, nor from what the pull request left in the folder.
  expect((await run('check', APP_B, jobs.push(), { folder })).outcomes.Core).toBe('not-run');
});
