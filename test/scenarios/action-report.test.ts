import { readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { openBrowser } from '../rig/browser.ts';
import { localPackage } from '../rig/feed.ts';
import { events, REPOSITORY, runJob } from '../rig/runner.ts';
import { application, FRAMEWORK, library, OUT, solution } from '../rig/solutions.ts';
import { filesBelow, Workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { GitHubApiStandIn } from '../stand-ins/github-api.ts';

const PASSWORD = 'a-password-for-the-feed';

/** A private NuGet feed with the one package Note. */
const feed = createServer(({ url, headers }, response) => {
  feed.requests++;
  const resources = [{ '@id': `http://${headers.host}/`, '@type': 'PackageBaseAddress/3.0.0' }];
  const answer = {
    '/index.json': JSON.stringify({ version: '3.0.0', resources }),
    '/note/index.json': JSON.stringify({ versions: ['1.0.0'] }),
    '/note/1.0.0/note.1.0.0.nupkg': Object.values(localPackage('Note', '1.0.0'))[0],
  }[url];
  const known = headers.authorization === `Basic ${btoa(`user:${PASSWORD}`)}`;
  response.writeHead(known ? (answer ? 200 : 404) : 401, { 'www-authenticate': 'Basic' }).end(known ? answer : '');
});
const nugetConfig = () => `<configuration>
  <packageSources><clear /><add key="own" value="http://127.0.0.1:${feed.address().port}/index.json" allowInsecureConnections="true" /></packageSources>
  <packageSourceCredentials><own><add key="Username" value="user" /><add key="ClearTextPassword" value="%FEED_PASSWORD%" /></own></packageSourceCredentials>
</configuration>`;

/** It prints workflow commands and a secret, and fails if the action's token is in its environment. */
const NOISY = `<Target Name="Noisy" BeforeTargets="CoreCompile">
  <Message Importance="high" Text="::error::forged%0A::stop-commands::x%0Aand ##[error]forged" />
  <Warning Code="OWN1" Text="@team, the password is $(FEED_PASSWORD)" />
  <Error Condition="'$([System.Environment]::GetEnvironmentVariable(\`INPUT_GITHUB-TOKEN\`))' != ''" Text="It has the token" />
</Target>`;
const WARNINGS = Array.from({ length: 10 }, (_, index) => `#warning number ${index + 1}\n`).join('');
const core = (body) => ({
  ...library('Core', { frameworks: `${FRAMEWORK};${FRAMEWORK}-windows`, body }),
  'Core/Old Code.cs': WARNINGS,
});
const files = solution(
  core(),
  application('App', { references: ['Core'], packages: ['Note/1.0.0'], body: 'Core.Text()', rest: NOISY }),
);

const repo = new Workspace(files);
const packages = join(repo.home, 'packages');
repo.env = { NUGET_PACKAGES: packages, NUGET_HTTP_CACHE_PATH: join(packages, '.http'), FEED_PASSWORD: PASSWORD };
const service = new ActionsCacheStandIn();
const api = new GitHubApiStandIn(REPOSITORY);
/** On a new runner, which has no packages. Paths are mapped, so the compiler names files below /_/. */
const job = (event, inputs) => {
  rmSync(packages, { recursive: true, force: true });
  return runJob(repo, service, event, { api, inputs: { 'map-paths': 'true', ...inputs } });
};
const annotated = (run) => run.commands.map(({ name, title, file, line }) => [name, title, file, line].join(' '));
let seeding = {};
/** A pull request with no change, and what it left behind. */
let hit = {};

beforeAll(async () => {
  await Promise.all([service.start(), api.start(), new Promise((resolve) => feed.listen(0, '127.0.0.1', resolve))]);
  repo.write({ 'nuget.config': nugetConfig() });
  repo.commit();
  feed.requests = 0;
  seeding = await job(events.push());
  expect(seeding, seeding.output).toMatchObject({ status: 0, uncached: [] });
  expect(feed.requests).toBeGreaterThan(0);
  seeding.entries = service.entries;

  feed.requests = 0;
  service.calls = {};
  repo.commit();
  hit = await job(events.pullRequest(1), { comment: 'true' });
  const installed = filesBelow(packages).map((file) => readFileSync(join(packages, file), 'latin1'));
  const { checkRuns, comments } = api;
  Object.assign(hit, {
    checkRuns,
    comments,
    installed: installed.join(),
    feedRequests: feed.requests,
    calls: service.calls,
    note: repo.read(`App/${OUT}/Note.txt`),
  });
});
beforeEach(() => {
  Object.assign(service, { entries: seeding.entries.map((entry) => ({ ...entry })), calls: {} });
  api.reset();
  feed.requests = 0;
  repo.write(files);
});
afterEach(() => expect([...service.violations, ...api.violations]).toEqual([]));
afterAll(async () => {
  feed.closeAllConnections();
  await Promise.all([service.stop(), api.stop(), new Promise((resolve) => feed.close(resolve))]);
  repo.dispose();
});

describe('the report', () => {
  const inOldCode = (line) => `warning CS1030 Core/Old Code.cs ${line}`;

  it("annotates each warning once, fresh or stored, and obeys nothing in dotnet's output", { tags: ['quick'] }, () => {
    expect(seeding.output).toContain('::forged');
    // The log has room for eight, and the check run takes the rest.
    const sent = hit.checkRuns[0].annotations.map((each) => `warning ${each.title} ${each.path} ${each.start_line}`);
    const all = [...Array.from({ length: 10 }, (_, index) => inOldCode(index + 1)), 'warning OWN1 App/App.csproj 6'];
    expect([...annotated(hit), ...sent].sort()).toEqual(all.sort());
    expect(new Set(annotated(seeding)).size).toBe(8);
    expect(all).toEqual(expect.arrayContaining(annotated(seeding)));
    expect(seeding.summary).toContain('11 warnings');
    expect(JSON.stringify([hit.checkRuns, hit.comments])).toContain('the password is ***');
    for (const secret of [PASSWORD, hit.token])
      expect(JSON.stringify([hit.checkRuns, hit.comments]) + hit.summary).not.toContain(secret);
  });

  it('edits one comment for each matrix entry', async () => {
    api.addComment(1, hit.comments[0].body);
    for (const matrix of ['{"os":"linux"}', 'null'])
      await job(events.pullRequest(1), { comment: 'true', 'check-run': 'false', matrix });
    expect(api.requests.filter((request) => !request.startsWith('GET'))).toEqual([
      'POST /issues/1/comments',
      'PATCH /issues/comments/1',
    ]);
    expect(api.comments[1].body).toMatch(/^<!-- futd \w+ -->\n### Skipped 2 of 2[\s\S]*CI \/ build \(linux\)/);
  });

  it('succeeds on a fork, says once what a permission would add, and draws where the change stopped', async (test) => {
    repo.write(core('"new"'));
    const run = await job(events.fork(2), { comment: 'true' });
    expect(run).toMatchObject({ status: 0, postStatus: 0, outcomes: { App: 'refreshed', Core: 'built' } });
    expect(run.output.match(/.*: write.*/g)).toEqual([
      expect.stringMatching(/^The permission "checks: write" would add a check run, and "pull-requests: write".*fork/),
    ]);
    expect(run.commands.filter(({ file }) => !file)).toEqual([]);
    expect([...api.checkRuns, ...api.comments]).toEqual([]);

    const { show } = await openBrowser(test);
    expect(await show(run.summary)).toEqual({
      nodes: [expect.stringMatching(/^Core\nbuilt in/), 'App\nskipped', 'Core/Core.cs changed'],
      edges: ['API unchanged'],
    });
  });

  it('gives one warning when the API is down', async () => {
    api.fault = 'unavailable';
    const run = await job(events.pullRequest(1), { comment: 'true' });
    expect(run.status).toBe(0);
    expect(run.commands.filter(({ file }) => !file)).toEqual([
      { name: 'warning', message: expect.stringMatching(/check run was not written.*comment was not written/) },
    ]);
  });
});

describe('NuGet packages', () => {
  const archives = () => service.entries.filter(({ key }) => key.startsWith('futd-nuget-'));

  it('let a full hit on a new runner do without the feed, and do not name it', { tags: ['quick'] }, () => {
    expect(seeding.summary).toContain('Saved 1 NuGet package');
    expect(hit).toMatchObject({ report: { restore: 'skipped', waves: 0 }, feedRequests: 0, note: '1.0.0' });
    expect(hit.summary).toMatch(/NuGet packages \| 1 package \(.*\| No: the set of packages is the same/);
    expect(hit.calls.CreateCacheEntry, hit.output).toBeUndefined();
    expect(hit.installed).toContain('contentHash');
    expect(hit.installed).not.toMatch(new RegExp(`${PASSWORD}|127.0.0.1`));
  });

  it('come from the feed, with one warning, when their archive is damaged, and are saved anew', async () => {
    archives()[0].bytes = Buffer.from('damaged');
    const run = await job(events.push());
    expect(run).toMatchObject({ status: 0, built: [], report: { restore: 'ran' } });
    expect(run.commands.filter(({ file }) => !file)).toEqual([
      { name: 'warning', message: expect.stringMatching(/^NuGet packages: They cannot be read/) },
    ]);
    expect((await job(events.push())).report.restore).toBe('skipped');
  });

  it('are neither read nor saved with cache-packages: false', async () => {
    const run = await job(events.push('refs/heads/other'), { 'cache-packages': 'false' });
    expect(run).toMatchObject({ status: 0, built: [], report: { restore: 'ran' } });
    expect(feed.requests).toBeGreaterThan(0);
    expect(archives()).toHaveLength(1);
  });
});
