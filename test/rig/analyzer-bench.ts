import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { ApiBench, OPTIONS, USINGS } from './api-bench.ts';
import { start } from './process.ts';

const PACKAGES = {
  'Meziantou.Analyzer': '3.0.341',
  'Microsoft.EntityFrameworkCore': '10.0.15',
  'Microsoft.VisualStudio.Threading.Analyzers': '18.12.1',
  'MSTest.TestFramework': '4.5.3',
  NUnit: '5.0.0',
  'NUnit.Analyzers': '4.15.0',
  'Roslynator.Analyzers': '5.0.1',
  'Roslynator.Formatting.Analyzers': '5.0.1',
  'SonarAnalyzer.CSharp': '9.32.0.97167',
  'StyleCop.Analyzers': '1.2.0-beta.556',
  xunit: '2.9.3',
  'xunit.analyzers': '2.3.0',
};
const PROJECT = `<Project Sdk="Microsoft.NET.Sdk.Web"><PropertyGroup>
  <TargetFramework>net10.0</TargetFramework><OutputType>Library</OutputType><NuGetAudit>false</NuGetAudit>
  <EnforceCodeStyleInBuild>true</EnforceCodeStyleInBuild><IsAotCompatible>true</IsAotCompatible>
  <IncludeOpenAPIAnalyzers>true</IncludeOpenAPIAnalyzers>
  </PropertyGroup><ItemGroup>${Object.entries(PACKAGES)
    .map(([name, version]) => `<PackageReference Include="${name}" Version="${version}" />`)
    .join('')}</ItemGroup></Project>`;
const ONLY_ARGUMENTS =
  '-t:Compile -p:ProvideCommandLineArgs=true -p:SkipCompilerExecution=true -getItem:CscCommandLineArgs';

/** The bench, with the SDK's analyzers and those of the most used packages, and every rule on. */
export class AnalyzerBench extends ApiBench {
  async prepare() {
    const cwd = join(this.home, 'project');
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'App.csproj'), PROJECT);
    writeFileSync(join(cwd, 'App.cs'), '');
    const { status, output } = await start(
      'dotnet',
      ['build', ...ONLY_ARGUMENTS.split(' '), '-getResultOutputFile:arguments.json'],
      { cwd },
    ).finished;
    expect(status, output).toBe(0);
    const { CscCommandLineArgs } = JSON.parse(readFileSync(join(cwd, 'arguments.json'), 'utf8')).Items;
    const given = (name) =>
      CscCommandLineArgs.flatMap(({ Identity }) => new RegExp(`^/${name}:"?([^"]*)`).exec(Identity)?.[1] ?? []);
    this.runtime = given('reference');
    this.analyzers = given('analyzer');
    // These hold the properties that turn some analyzers on.
    const properties = given('analyzerconfig').filter((path) => basename(path).startsWith('App.'));
    this.settings = properties.map((path) => `-analyzerconfig:${join(cwd, path)}`);

    // Only a rule's own id turns on one that is off by default, and the compiler's log lists them all.
    const log = join(cwd, 'rules.sarif');
    await this.analyze({}, [], [`-errorlog:${log},version=2.1`]);
    this.rules = JSON.parse(readFileSync(log, 'utf8')).runs[0].tool.driver.rules.map(({ id }) => id);
    const severities = this.rules.map((id) => `dotnet_diagnostic.${id}.severity = warning`);
    writeFileSync(join(cwd, 'rules.globalconfig'), ['is_global = true', ...severities].join('\n'));
    this.settings.push(`-analyzerconfig:${join(cwd, 'rules.globalconfig')}`);
  }

  /** What is said of each of `sources`. Analyzers are slow to start, so they share a compile, each in a namespace. */
  async analyze(sources, references, more = []) {
    const folder = join(this.home, `${this.compiles++}`);
    mkdirSync(folder);
    const names = Object.keys(sources);
    writeFileSync(join(folder, 'Usings.cs'), USINGS);
    for (const name of names) writeFileSync(join(folder, `${name}.cs`), `namespace ${name};\n${sources[name]}`);
    const args = [
      ...OPTIONS.split(' ').filter((option) => option !== '-noconfig'),
      ...['-doc:Code.xml', '-out:App.dll', 'Usings.cs', ...names.map((name) => `${name}.cs`)],
      ...[...this.runtime, ...references].map((path) => `-reference:${path}`),
      ...this.analyzers.map((path) => `-analyzer:${path}`),
      ...this.settings,
      ...more,
    ];
    writeFileSync(join(folder, 'arguments'), args.map((each) => each.replace(/:([^,]* [^,]*)/, ':"$1"')).join('\n'));
    // A server of its own, so that other builds' server does not keep these analyzers loaded.
    const own = [`-shared:${basename(this.home)}.pipe`, '-keepalive:20', '-noconfig', '@arguments'];
    const { succeeded, lines } = await this.runClient(folder, own);
    expect(succeeded, lines.filter((line) => /error/.test(line)).join('\n')).toBe(true);
    const about = (name) => lines.flatMap((line) => line.split(`${name}.cs(`)[1] ?? []).sort();
    return Object.fromEntries(names.map((name) => [name, about(name)]));
  }
}
