import { resolve } from 'node:path';
import { interruptionSignal } from '../job/interruption.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import { reportOfFailure, writeReport } from '../report/json.js';
import { terminalOn } from '../report/terminal.js';
import type { BuildOptions } from './options.js';

export const EXIT = { failed: 1, usage: 2, interrupted: 130 } as const;

type Work = (emit: Emit, signal: AbortSignal) => Promise<Report>;

/** Runs a command, and ends with its closing lines, its report and its exit status. */
export async function perform(command: Report['command'], options: BuildOptions, work: Work): Promise<void> {
  const signal = interruptionSignal();
  const terminal = terminalOn(process.stdout, { level: options.logLevel });
  const report = await work(terminal.emit, signal).catch(reportedFailure(command, options));
  terminal.close(report);
  saveReport(report, options);
  if (!report.success) process.exitCode = signal.aborted ? EXIT.interrupted : EXIT.failed;
}

/** Handles an error by saving a report of it, and throwing it on. */
export function reportedFailure(command: Report['command'], options: BuildOptions): (error: unknown) => never {
  return (error) => {
    saveReport(reportOfFailure(command, error), options);
    throw error;
  };
}

export function saveReport(report: Report, options: BuildOptions): void {
  if (options.report) writeReport(resolve(options.report), report);
}
