import type { Diagnostic } from '../../model/records.js';
import type { Roots } from '../../workspace/roots.js';

/** Warnings as a record keeps them: with the roots masked, and each only once, whatever the frameworks. */
export function storedWarnings(diagnostics: readonly Diagnostic[], roots: Roots): Diagnostic[] {
  const warnings = diagnostics
    .filter(({ severity }) => severity === 'warning')
    .map((each) => mapTexts(each, (text) => roots.mask(text)));
  return [...new Map(warnings.map((warning) => [JSON.stringify(warning), warning])).values()];
}

export function replayedWarnings(warnings: readonly Diagnostic[], roots: Roots): Diagnostic[] {
  return warnings.map((warning) => mapTexts(warning, (text) => roots.unmask(text)));
}

function mapTexts(diagnostic: Diagnostic, change: (text: string) => string): Diagnostic {
  const { message, file, project } = diagnostic;
  return { ...diagnostic, message: change(message), file: change(file), project: change(project) };
}
