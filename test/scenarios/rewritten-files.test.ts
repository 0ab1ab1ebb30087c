import { describe, expect, it } from 'vitest';
import { runAsUsersDo } from '../rig/process.ts';
import { library, OPEN_API, OUT, project, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

runAsUsersDo();

const write = (file, lines) => `<WriteLinesToFile File="${file}" Lines="${lines}" Overwrite="true" />`;
const afterBuild = (tasks) => `<Target Name="Custom" AfterTargets="Build">${tasks}</Target>`;

describe('an OpenAPI document that is copied, and then generated anew', () => {
  const repo = seededWorkspace(
    solution(library('Domain'), library('Application', { references: ['Domain'], body: 'Domain.Text()' }), {
      'Api/Api.csproj': project({
        sdk: '.Web',
        references: ['Application'],
        packages: OPEN_API.packages,
        properties: `${OPEN_API.properties}<OpenApiDocumentsDirectory>.</OpenApiDocumentsDirectory>`,
      }),
      'Api/Program.cs': `var builder = WebApplication.CreateBuilder(args); ${OPEN_API.services}
        var app = builder.Build(); app.MapGet("/" + Application.Text(), () => 1); app.Run();`,
      'Api/Api.json': '{ "outdated": true }',
    }),
  );

  it('follows the commit of the new document, as a clean build does', { tags: ['older-sdks'] }, async () => {
    const outdated = await repo.futd('verify');
    expect([outdated.status, outdated.built], outdated.output).toEqual([0, []]);
    expect(repo.read(`Api/${OUT}/Api.json`)).toContain('outdated');

    repo.write({ 'Api/Api.json': repo.read('Api/Api.json') });
    expect((await repo.buildFresh()).reasons.Api).toBe('InputChanged: Api/Api.json changed');
    expect(repo.read(`Api/${OUT}/Api.json`)).toContain('"/domain"');
    expect((await repo.buildFresh()).built).toEqual([]);

    // The copy and the document were equal in the last build, which must not hide an edit either.
    repo.write({ 'Api/Api.json': '{ "edited": true }' });
    expect((await repo.buildFresh()).built).toEqual(['Api']);
  });

  it('names the project that was edited, not the one between', async () => {
    repo.edit('Domain/Domain.cs', '"domain"', '"edited"');
    const run = await repo.futd('verify');
    expect([run.status, run.built], run.output).toEqual([0, ['Api', 'Domain']]);
    expect(run.reasons.Api).toMatch(/^DependencyChanged: Domain\/Domain\.csproj changed/);
  });
});

describe('other files that a build can see and then writes', () => {
  const count = `<ReadLinesFromFile File="../count.txt"><Output TaskParameter="Lines" PropertyName="Count" /></ReadLinesFromFile>
    ${write('$(OutDir)count.txt', '$(Count)')}${write('../count.txt', '$(Count)+')}`;
  const generates = (file) => ({
    items: '<None Update="*.txt" CopyToOutputDirectory="PreserveNewest" />',
    rest: afterBuild(write(file, 'made')),
  });
  const repo = seededWorkspace(
    solution(
      library('Counts', { rest: afterBuild(count) }),
      library('Fresh', generates('made.txt')),
      library('Ignored', {
        rest: `<Target Name="Make" BeforeTargets="CoreCompile">${write('Made.ignored.cs', 'class Made {}')}
        <ItemGroup><Compile Remove="Made.ignored.cs" /><Compile Include="Made.ignored.cs" /></ItemGroup></Target>`,
      }),
      { 'count.txt': '1' },
    ),
    { uncached: [expect.stringMatching(/^Counts.*it reads and writes count\.txt/)] },
  );

  it('keys on what a file outside the project held, from its second build', async () => {
    expect(await repo.build()).toMatchObject({ built: ['Counts'], uncached: [] });
    expect((await repo.buildFresh()).built).toEqual([]);
    repo.write({ 'count.txt': repo.read('count.txt') });
    expect((await repo.buildFresh()).reasons.Counts).toBe('InputChanged: count.txt changed');
    expect(repo.read('count.txt').trim()).toBe('1++');
  });

  it('notices that a generated file has joined the sources, unless git ignores it', async () => {
    await repo.seed();
    expect((await repo.futd('check')).reasons).toMatchObject({
      Fresh: 'InputChanged: Fresh/made.txt was added',
      Ignored: expect.stringMatching(/^Unchanged/),
    });
    repo.write({ 'Fresh/made.txt': repo.read('Fresh/made.txt') });
    expect((await repo.buildFresh()).built).toEqual(['Fresh']);
    expect(repo.has(`Fresh/${OUT}/made.txt`)).toBe(true);
  });
});

it('keys on a committed file that a later project writes', async () => {
  const repo = workspace(
    solution(
      library('Client', { items: '<EmbeddedResource Include="../schema.txt" />' }),
      library('Server', { references: ['Client'], rest: afterBuild(write('../schema.txt', 'new')) }),
      { 'schema.txt': 'old' },
    ),
  );
  await repo.seed();
  await repo.buildFresh();
  expect((await repo.buildFresh()).built).toEqual([]);
  repo.write({ 'schema.txt': repo.read('schema.txt') });
  expect((await repo.buildFresh()).reasons.Client).toBe('InputChanged: schema.txt changed');
});
