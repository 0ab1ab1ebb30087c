// Most Windows programs look for dotnet.exe alone, so a script will not do. The program's source is in native/.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InterruptedError, messageOf } from '../../model/errors.js';
import { runDotnet } from '../process.js';
import type { LauncherPlan } from './plan.js';
import { launcherSettings } from './settings.js';

export async function installExecutable(plan: LauncherPlan): Promise<void> {
  const launcher = join(plan.folder, 'dotnet.exe');
  // A copy would keep a read-only attribute, or the mark of a download.
  writeFileSync(launcher, readFileSync(plan.executable));
  writeFileSync(join(plan.folder, 'launcher.settings'), launcherSettings(plan, launcher));
  await expectToStart(launcher, plan);
}

/** A policy may forbid programs in this folder, which is better said now than in the middle of a script. */
async function expectToStart(program: string, { folder: directory, environment, signal }: LauncherPlan): Promise<void> {
  const lines: string[] = [];
  // Under Wine the host writes UTF-16.
  const onLine = (line: string): void => void lines.push(line.replaceAll('\0', '').trim());
  try {
    if (await runDotnet(['--list-runtimes'], { program, directory, environment, signal, onLine })) return;
  } catch (error) {
    if (error instanceof InterruptedError) throw error;
    onLine(messageOf(error));
  }
  throw new Error(['it does not start.', ...lines].join('\n'));
}
