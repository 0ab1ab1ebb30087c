// Has coverlet write its JSON report beside those that the user asked for, and takes that report away again.
import { basename, dirname, join } from 'node:path';
import { inject } from '../../../dotnet/injection.js';
import { escapeForMSBuild } from '../../../dotnet/xml.js';
import { LIMITS } from '../../../model/limits.js';
import { isFile, namesIn, readText, remove, statOf, writeAtomically } from '../../../workspace/files.js';
import { withSlashes } from '../../../workspace/roots.js';
import type { Session } from '../../session.js';
import type { TestCommand } from '../manner.js';
import type { Hit } from '../records.js';
import type { Coverlet } from '../run-settings.js';
import { pathEnding } from '../runner-output.js';
import type { TestRun } from '../runs.js';
import { hitsIn, isMergeOf } from './hits.js';

const SETTING = 'DataCollectionRunSettings.DataCollectors.DataCollector.Configuration';
const COLLECTED = /[\\/][\da-f-]{36}[\\/]coverage\.json$/;
const GENERATED = "Generating report '";

export interface Measured {
  /** Every line and branch. */
  hits: Hit[];
  /** The names of the files that the user asked coverlet for. */
  names: string[];
}

/** One test run under coverlet. */
export class Measurement {
  private readonly folder: string;
  private collected: string | undefined;

  constructor(
    private readonly coverlet: Coverlet,
    private readonly run: TestRun,
    private readonly session: Pick<Session, 'setup' | 'roots' | 'scratch'>,
  ) {
    this.folder = session.scratch.folder();
  }

  commandFor(usual: TestCommand): TestCommand {
    const { coverlet, run, folder } = this;
    const inline = [
      ...(this.addsFormat ? [`${SETTING}.Format=${['json', ...coverlet.formats].join()}`] : []),
      ...(run.mergeWith && coverlet.tool === 'collector' ? [`${SETTING}.MergeWith=${withSlashes(run.mergeWith)}`] : []),
      ...(run.mergeWith ? ['RunConfiguration.TreatNoTestsAsError=false'] : []),
    ];
    const args = [...usual.args, ...(inline.length === 0 || usual.args.includes('--') ? [] : ['--']), ...inline];
    const hides = (line: string): boolean => {
      const isCollected = COLLECTED.test(line.trimEnd());
      if (isCollected) this.collected = line.trim();
      return (isCollected && this.addsFormat) || line.includes(folder);
    };
    return {
      ...usual,
      args,
      hides,
      variables: { ...usual.variables, ...(coverlet.tool === 'msbuild' && this.inject()) },
    };
  }

  /**
   * Call this as soon as the run has ended, with the lines that it printed. Undefined if coverlet wrote no such report, or did
   * not take the hits that it was handed.
   */
  take(lines: readonly string[]): Measured | undefined {
    const [own] = namesIn(this.folder).filter((name) => name.endsWith('.json'));
    const file = this.collected ?? (own && join(this.folder, own));
    const hits = file && isFile(file) && (statOf(file)?.size ?? 0) <= LIMITS.textBytes && hitsIn(readText(file));
    const printed = lines.flatMap((line) => pathEnding(line) ?? []);
    if (this.collected && this.addsFormat) removeAttachment(this.collected, printed);
    const names = this.collected
      ? namesIn(dirname(this.collected))
      : lines.flatMap((line) => (line.includes(GENERATED) ? basename(pathEnding(line) ?? '') : []));
    remove(this.folder);
    const { mergeWith } = this.run;
    return hits && (!mergeWith || isMergeOf(hits, hitsIn(readText(mergeWith)) ?? [])) ? { hits, names } : undefined;
  }

  private get addsFormat(): boolean {
    return this.coverlet.tool === 'collector' && !this.coverlet.formats.includes('json');
  }

  private inject(): Record<string, string> {
    const { roots, scratch, setup } = this.session;
    // The tests may start builds of their own, which inherit the variable.
    const isTested = `'$(MSBuildProjectFullPath)' == '${escapeForMSBuild(roots.locate(this.run.record.project))}'`;
    const late = `<Import Project="coverlet.targets" Condition="${isTested}" />`;
    const imported = { 'coverlet.targets': redirection(this.folder, this.run) };
    return inject({ early: '', late, imported }, scratch.folder(), setup.settings.environment);
  }
}

/** A TRX logger copies each attachment into a folder of its own, and lists it. */
function removeAttachment(file: string, printed: readonly string[]): void {
  remove(file);
  for (const report of printed.filter((path) => path.endsWith('.trx') && isFile(path))) {
    const text = readText(report);
    const [entry, copy] =
      /\s*<UriAttachment>\s*<A href="([^"]*\bcoverage\.json)".*?<\/UriAttachment>/s.exec(text) ?? [];
    const [, folder] = /runDeploymentRoot="([^"]*)"/.exec(text) ?? [];
    if (!entry || !copy || !folder) continue;
    remove(join(dirname(dirname(file)), folder, 'In', withSlashes(copy)));
    writeAtomically(report, text.replace(entry, ''));
  }
}

/**
 * Has coverlet.msbuild write every format into `folder`, and copies the user's to where it would have written them, even if
 * a threshold fails. If the output has an extension, it is the name of every format's file. A backslash in it is left to
 * coverlet, except on Windows. A group is not held to the threshold.
 */
function redirection(folder: string, { group, mergeWith }: TestRun): string {
  const path = (method: string, ...args: string[]): string =>
    `$([System.IO.Path]::${method}(${args.map((each) => `'${each}'`).join(', ')}))`;
  const framework = '$(_coverletMultiTargetFrameworksCurrentTFM)';
  return `
  <PropertyGroup>${mergeWith ? `<MergeWith>${escapeForMSBuild(mergeWith)}</MergeWith>` : ''}</PropertyGroup>
  <Target Name="GenerateCoverageResultAfterTest" AfterTargets="VSTest" Condition="'$(CollectCoverage)' == 'true'"
      DependsOnTargets="_FutdRedirect;GenerateCoverageResult;_FutdCopyReports">
    <OnError ExecuteTargets="_FutdCopyReports" />
  </Target>
  <Target Name="_FutdRedirect" Condition="'$(OS)' == 'Windows_NT' or !$(CoverletOutput.Contains('\\'))">
    <PropertyGroup>
      <_FutdFolder>${path('GetDirectoryName', '$(CoverletOutput)')}</_FutdFolder>
      <_FutdStem>${path('GetFileNameWithoutExtension', '$(CoverletOutput)')}</_FutdStem>
      <_FutdExtension>${path('GetExtension', '$(CoverletOutput)')}</_FutdExtension>
      <_FutdWantsJson>$(CoverletOutputFormat.ToLowerInvariant().Contains('json'))</_FutdWantsJson>
      <CoverletOutput>${escapeForMSBuild(folder)}/</CoverletOutput>
      <CoverletOutput Condition="'$(_FutdExtension)' == ''">$(CoverletOutput)$(_FutdStem)</CoverletOutput>
      <CoverletOutputFormat Condition="!$(_FutdWantsJson)">json,$(CoverletOutputFormat)</CoverletOutputFormat>
      ${group && !mergeWith ? '<Threshold>0</Threshold>' : ''}
    </PropertyGroup>
  </Target>
  <Target Name="_FutdCopyReports" Condition="'$(_FutdWantsJson)' != ''">
    <PropertyGroup>
      <_FutdStem Condition="'${framework}' != ''">$(_FutdStem).${framework}</_FutdStem>
    </PropertyGroup>
    <ItemGroup>
      <_FutdReport Include="@(CoverletReport)" Condition="$(_FutdWantsJson) or '%(CoverletReport.Format)' != 'json'" />
      <_FutdReport><Name>%(Filename)%(Extension)</Name></_FutdReport>
      <_FutdReport Condition="'$(_FutdExtension)' != ''"><Name>$(_FutdStem)$(_FutdExtension)</Name></_FutdReport>
      <_FutdReport><To>${path('GetFullPath', path('Combine', '$(MSBuildProjectDirectory)', '$(_FutdFolder)', '%(_FutdReport.Name)'))}</To></_FutdReport>
    </ItemGroup>
    <Copy SourceFiles="%(_FutdReport.Identity)" DestinationFiles="%(_FutdReport.To)" Condition="'@(_FutdReport)' != ''" />
    <Message Importance="high" Text="  ${GENERATED}%(_FutdReport.To)'" Condition="'@(_FutdReport)' != ''" />
  </Target>`;
}
