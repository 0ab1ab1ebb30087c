import type { Cost, Diagnosis, Finding } from '../model/diagnosis.js';
import { plainLine, plural } from './format.js';

export function diagnosisLines(diagnosis: Diagnosis): string[] {
  const { uncacheable, unstableInputs, noReferenceAssembly, designTime, error, written } = diagnosis;
  const sections: [string, Finding[]][] = [
    ['Built on every run', uncacheable],
    ['Inputs that change on every run', unstableInputs],
    ['Edits that cannot stop at an API', noReferenceAssembly],
    ['Failures in a design-time build', designTime.failures],
    ['Items that a design-time build lacks', designTime.buildOnlyItems],
  ];
  const count = sections.reduce((sum, [, findings]) => sum + findings.length, 0);
  return [
    ...sections.flatMap(([title, findings]) =>
      findings.length > 0 ? ['', `${title}:`, ...findings.flatMap(findingLines)] : [],
    ),
    ...costLines('Slowest design-time targets', designTime.slowestTargets),
    ...costLines('Slowest design-time tasks', designTime.slowestTasks),
    '',
    ...(written ? [...writtenLines(written), ''] : []),
    ...(error ? [error] : []),
    `${count === 0 ? 'No findings' : plural(count, 'finding')} in ${plural(diagnosis.projectCount, 'project')}.`,
  ].map(plainLine);
}

function writtenLines({ file, declared, left }: NonNullable<Diagnosis['written']>): string[] {
  const advice = 'Check it with "futd verify", and write it anew when a script comes to read other files.';
  return [
    file
      ? `Declared ${plural(declared.length, 'project')} in ${file}. ${advice}`
      : 'There is nothing to add to futd.json.',
    ...declared.map(({ project }) => `  ${project}`),
    ...(left.length > 0 ? ['Not declared:', ...left.flatMap(findingLines)] : []),
  ];
}

function findingLines({ project, target, file, detail, advice, fix = [] }: Finding): string[] {
  const place = target ? `, target ${target}${file && file !== project ? ` in ${file}` : ''}` : '';
  return [
    `  ${project}${place}: ${detail}`,
    ...(advice ? [`    ${advice}`] : []),
    ...fix.map((line) => `      ${line}`),
  ];
}

function costLines(title: string, costs: Cost[]): string[] {
  const lines = costs.map(
    ({ name, milliseconds, calls }) => `${String(milliseconds).padStart(8)} ms  ${name} (${plural(calls, 'call')})`,
  );
  return lines.length > 0 ? ['', `${title}:`, ...lines] : [];
}
