// Packages that take too long to fetch and to build for `npm test`.
import { expect, it } from 'vitest';
import { application, library, solution, XUNIT } from '../rig/solutions.ts';
import { workspace } from '../rig/workspace.ts';

const FUNCTIONS = 'Microsoft.Azure.Functions.Worker';
const handler = (name) => `using ${FUNCTIONS}; using ${FUNCTIONS}.Http; public class Handler {
  [Function("${name}")] public void Run([HttpTrigger(AuthorizationLevel.Anonymous, "get")] HttpRequestData request) {} }`;

it('caches Aspire, Azure Functions, Reqnroll, Playwright and Sentry without watching, and skips their restore', async () => {
  const host = application('Host', {
    references: ['Api'],
    body: 'typeof(Projects.Api).Name',
    packages: ['Nerdbank.MessagePack/1.3.88'],
  });
  host['Host/Host.csproj'] = host['Host/Host.csproj'].replace('Microsoft.NET.Sdk', 'Aspire.AppHost.Sdk/13.6.5');
  const repo = workspace(
    solution(
      host,
      application('Api', { packages: ['Sentry/7.0.1'] }),
      application('Functions', {
        packages: [`${FUNCTIONS}/2.52.0`, `${FUNCTIONS}.Sdk/2.1.0`, `${FUNCTIONS}.Extensions.Http/3.3.0`],
        properties: '<AzureFunctionsVersion>v4</AzureFunctionsVersion>',
      }),
      library('Specs', {
        packages: [
          ...XUNIT,
          'Reqnroll.xUnit/3.3.4',
          'Microsoft.Playwright/1.65.1',
          'Microsoft.Extensions.FileProviders.Embedded/11.0.0',
        ],
        properties: '<GenerateEmbeddedFilesManifest>true</GenerateEmbeddedFilesManifest>',
        items: '<EmbeddedResource Include="*.feature" LogicalName="%(Filename)" />',
      }),
      {
        '.gitignore': 'bin/\nobj/\n*.feature.cs\n',
        'Functions/Functions.cs': 'System.Console.Write(1);',
        'Specs/Specs.cs': '',
        'Functions/Handler.cs': handler('first'),
        'Specs/Order.feature': 'Feature: Order\nScenario: First\n  Given a basket\n',
      },
    ),
    { env: { REQNROLL_TELEMETRY_ENABLED: '0' } },
  );
  expect((await repo.seed()).uncached).toEqual([]);
  const hit = await repo.buildFresh();
  expect([hit.report.restore, hit.outcomes]).toEqual([
    'skipped',
    { Api: 'cached', Functions: 'cached', Host: 'cached', Specs: 'cached' },
  ]);

  repo.write({ 'Functions/Handler.cs': handler('second') });
  repo.edit('Specs/Order.feature', 'First', 'Second');
  const edited = await repo.buildFresh();
  expect([edited.built, edited.uncached]).toEqual([['Functions', 'Specs'], []]);
  expect(repo.read('Specs/Order.feature.cs')).toContain('Second');
});
