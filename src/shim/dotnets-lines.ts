import { posix } from 'node:path';
import type { Diagnostic } from '../model/records.js';
import { isSkipped, type Report } from '../model/report.js';
import { formatDiagnostic } from '../report/format.js';
import type { Session } from '../steps/session.js';

/** The line by which dotnet names a project's assembly, for each project that MSBuild did not see. */
export function dotnetsLines({ projects }: Report, { settled, roots }: Pick<Session, 'settled' | 'roots'>): string[] {
  return projects
    .filter((result) => isSkipped(result) || result.compiledDirectly)
    .flatMap(({ path }) =>
      (settled.get(path)?.assemblies ?? []).map((file) => `  ${posix.parse(path).name} -> ${roots.locate(file)}`),
    );
}

/** How `dotnet build` ends. */
export function dotnetsSummary({ success, milliseconds }: Report, diagnostics: readonly Diagnostic[]): string[] {
  const count = (severity: Diagnostic['severity']): number =>
    new Set(diagnostics.filter((each) => each.severity === severity).map(formatDiagnostic)).size;
  return [
    success ? 'Build succeeded.' : 'Build FAILED.',
    `    ${count('warning')} Warning(s)`,
    `    ${count('error')} Error(s)`,
    `Time Elapsed ${new Date(milliseconds).toISOString().slice(11, 22)}`,
  ];
}
