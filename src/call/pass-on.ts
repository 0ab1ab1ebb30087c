import { extname } from 'node:path';
import { isSolutionOrProject } from '../dotnet/find-solution.js';
import { runDotnet } from '../dotnet/process.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import type { Settings } from '../model/settings.js';
import { blankReport } from '../report/json.js';
import { isFile, readText } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';
import type { Verb } from './read-call.js';

export const FILE_BASED_APP = 'it is a file-based app';

/** Why dotnet must build the file that the settings name, if it is one that dotnet takes and futd has no graph for. */
export function whyNoProject({ directory, solution }: Settings): string | undefined {
  const path = resolvePath(directory, solution ?? '.');
  if (!isFile(path) || isSolutionOrProject(path)) return undefined;
  if (extname(path).toLowerCase() === '.cs') return FILE_BASED_APP;
  return /<Project[\s>]/.test(readText(path)) ? 'it is an MSBuild script, and no project' : undefined;
}

/** Has dotnet do a whole command, with no cache. */
export async function passOn(
  [verb, ...args]: [Verb, ...string[]],
  why: string,
  { directory, environment }: Settings,
  emit: Emit,
  signal: AbortSignal,
): Promise<Report> {
  const startedAt = Date.now();
  emit({ type: 'passed-on', why });
  const onLine = (line: string): void => emit({ type: 'dotnet-output', line });
  const success = await runDotnet([verb, ...args], { directory, environment, signal, onLine });
  return { ...blankReport(verb), success, passedOn: why, milliseconds: Date.now() - startedAt };
}

/** Builds a file-based app or the like. Undefined if the settings name no such file. */
export function buildOtherFile(settings: Settings, emit: Emit, signal: AbortSignal): Promise<Report> | undefined {
  const why = whyNoProject(settings);
  if (!why) return undefined;
  return passOn(['build', settings.solution ?? '', ...settings.dotnetArguments], why, settings, emit, signal);
}
