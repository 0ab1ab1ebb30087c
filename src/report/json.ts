import type { Diagnosis } from '../model/diagnosis.js';
import { InterruptedError, messageOf, UsageError } from '../model/errors.js';
import type { Report } from '../model/report.js';
import { writeAtomically } from '../workspace/files.js';

export function writeReport(file: string, report: Report | Diagnosis): void {
  try {
    writeAtomically(file, `${JSON.stringify(report, undefined, 2)}\n`);
  } catch (error) {
    throw new UsageError(`The report cannot be written to ${file}: ${messageOf(error)}`);
  }
}

/** The report of a run that has done nothing. */
export function blankReport(command: Report['command']): Report {
  return {
    version: 1,
    command,
    success: true,
    solution: '',
    restore: 'skipped',
    stamps: 'keep',
    waves: 0,
    milliseconds: 0,
    projects: [],
    tests: [],
  };
}

/** The report of a run that could not start, or broke off. */
export function reportOfFailure(command: Report['command'], error: unknown): Report {
  const interrupted = error instanceof InterruptedError || undefined;
  return { ...blankReport(command), success: false, error: messageOf(error), interrupted };
}
