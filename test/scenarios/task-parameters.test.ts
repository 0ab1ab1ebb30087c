import { describe, expect, it } from 'vitest';
import { library, project, solution } from '../rig/solutions.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

describe('parameters that are more than a path', () => {
  const timed = '<ReportAnalyzer>true</ReportAnalyzer>';
  const fragment = `<Target Name="Fragment" AfterTargets="Build"><ItemGroup><Mark Include="System.ObsoleteAttribute" /></ItemGroup>
    <WriteCodeFragment Language="C#" AssemblyAttributes="@(Mark)" OutputDirectory="../out" OutputFile="Marks.cs" /></Target>`;
  const repo = seededWorkspace(
    solution(
      library('Comma', { properties: '<ErrorLog>../out/comma.sarif,version=2.1</ErrorLog>' }),
      library('Semicolon', { properties: `<ErrorLog>../out/semicolon.sarif%3Bversion=2</ErrorLog>${timed}` }),
      library('InBin', { properties: `<ErrorLog>bin/log.sarif,version=2.1</ErrorLog>${timed}` }),
      library('Symbols', {
        properties:
          '<PdbFile>../out/symbols</PdbFile><CopyOutputSymbolsToOutputDirectory>false</CopyOutputSymbolsToOutputDirectory>',
      }),
      library('Fragment', { rest: fragment }),
      library('Packs', {
        properties: '<GeneratePackageOnBuild>true</GeneratePackageOnBuild>',
        items: '<None Include="../tools/" Pack="true" PackagePath="tools/" />',
      }),
      {
        'Flags/Flags.fsproj': project({
          properties: '<OtherFlags>--resource:"../my data/words.txt,words"</OtherFlags>',
          items: '<Compile Include="Flags.fs" />',
        }),
        'Flags/Flags.fs': 'module Flags\n',
        'Comma/Noisy.cs': 'class Noisy { void Do() { int unused; } }',
        'my data/words.txt': 'one',
        'tools/run.txt': 'one',
        'out/.keep': '',
      },
    ),
  );

  it('puts back the files that they name, and verifies a log by its findings', async () => {
    expect((await repo.seed()).built).toEqual([]);
    expect(filesBelow(repo.path('out'))).toEqual([
      '.keep',
      'Marks.cs',
      'comma.sarif',
      'semicolon.sarif',
      'symbols.pdb',
    ]);
    expect(repo.read('out/comma.sarif')).toContain('CS0168');

    repo.edit('Comma/Noisy.cs', 'int unused;', '');
    expect((await repo.seed()).built).toEqual(['Comma']);
    expect(repo.read('out/comma.sarif')).not.toContain('CS0168');
    const run = await repo.futd('verify');
    expect(run.status, run.output).toBe(0);
  });

  it('follows a quoted file among the flags, and a folder that is packed', async () => {
    repo.write({ 'my data/words.txt': 'two', 'tools/run.txt': 'two' });
    expect((await repo.futd('check')).reasons).toMatchObject({
      Flags: 'InputChanged: my data/words.txt changed',
      Packs: 'InputChanged: tools/run.txt changed',
    });
  });
});
