// An analyzer may look at anything in a reference. Reach covers what the listed ones were seen to look at, in
// test/scenarios/reach-analyzers.test.ts. Any other could fail a build for a change that reach would pass over.
import { posix } from 'node:path';
import type { Instance } from '../../../evidence/log/activity.js';
import type { Observer } from '../../../inputs/observer.js';
import { isInstalledFile } from '../../../model/paths.js';
import { resolvePath } from '../../../workspace/roots.js';

/** The assemblies' names. Add one only together with its package in test/rig/analyzer-bench.ts. */
export const TRIED_ANALYZERS: ReadonlySet<string> = new Set([
  'ILLink.RoslynAnalyzer',
  'Meziantou.Analyzer',
  'Microsoft.AspNetCore.Analyzers',
  'Microsoft.AspNetCore.App.Analyzers',
  'Microsoft.AspNetCore.Components.Analyzers',
  'Microsoft.AspNetCore.Mvc.Analyzers',
  'Microsoft.AspNetCore.Mvc.Api.Analyzers',
  'Microsoft.CodeAnalysis.CodeStyle',
  'Microsoft.CodeAnalysis.CSharp.CodeStyle',
  'Microsoft.CodeAnalysis.CSharp.NetAnalyzers',
  'Microsoft.CodeAnalysis.NetAnalyzers',
  'Microsoft.CodeAnalysis.Razor.Compiler',
  'Microsoft.EntityFrameworkCore.Analyzers',
  'Microsoft.Interop.ComInterfaceGenerator',
  'Microsoft.Interop.LibraryImportGenerator',
  'Microsoft.VisualStudio.Threading.Analyzers',
  'Microsoft.VisualStudio.Threading.Analyzers.CSharp',
  'MSTest.Analyzers',
  'nunit.analyzers',
  'Roslynator.CSharp.Analyzers',
  'Roslynator.Formatting.Analyzers',
  'Roslynator_Analyzers_Roslynator.Workspaces.Core',
  'Roslynator_Formatting_Analyzers_Roslynator.Workspaces.Core',
  'SonarAnalyzer.CSharp',
  'StyleCop.Analyzers',
  'System.Text.RegularExpressions.Generator',
  'xunit.analyzers',
]);

/** The codes of the compiler, NuGet and the SDK, some of which every project has as errors. */
const NO_ANALYZERS = /^((CS|NU|MSB|NETSDK|SYSLIB)?\d+|nullable|)$/i;
const AS_ERRORS = / \/warnaserror\+?(?::("[^"]*"|\S+))?(?= |$)/gi;
const SETTINGS_FILE = / \/(?:analyzerconfig|ruleset):(?:"([^"]*)"|(\S+))/gi;
/** A severity in an analyzer config, or in a rule set, whose includes may hold more. */
const ERROR_SEVERITY = /^[^#;\r\n]*[=:][ \t]*error\b|\bAction\s*=\s*["']Error|<Include\s/im;

export function wasTried(analyzer: string): boolean {
  return isInstalledFile(analyzer) && TRIED_ANALYZERS.has(posix.basename(analyzer, '.dll'));
}

/** Whether the project's own settings may turn an analyzer's warning into an error. */
export function failsOnWarnings({ project, evaluation, effects }: Instance, observer: Observer): boolean {
  const { roots } = observer;
  const namesAnalyzers = (codes: string): boolean => !codes.split(/[\s;,"]+/).every((code) => NO_ANALYZERS.test(code));
  const setsErrors = (file: string): boolean => {
    const path = roots.store(resolvePath(roots.locate(posix.dirname(project)), file));
    return ERROR_SEVERITY.test(observer.textOf(path) ?? '');
  };
  return (
    evaluation.isTrue('MSBuildTreatWarningsAsErrors') ||
    namesAnalyzers(evaluation.property('MSBuildWarningsAsErrors') ?? '') ||
    effects.compilations.some(
      ({ commandLine = '' }) =>
        [...commandLine.matchAll(AS_ERRORS)].some(([, codes]) => codes === undefined || namesAnalyzers(codes)) ||
        [...commandLine.matchAll(SETTINGS_FILE)].some(([, quoted, plain]) => setsErrors(quoted ?? plain ?? '')),
    )
  );
}
