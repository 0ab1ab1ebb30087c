import { writeFileSync } from 'node:fs';
import { requestedLog } from '../dotnet/arguments.js';
import type { Call } from '../dotnet/call.js';
import { runDotnet } from '../dotnet/process.js';
import type { Session } from '../steps/session.js';
import { isFile } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';

/** A script may copy or upload the log that it asked for. If MSBuild never ran, it gets the log of an empty build. */
export async function supplyLogs(call: Call, { setup, scratch, signal, msbuild }: Session): Promise<void> {
  const switches = call.options.flatMap(({ traits, words }) => (traits.includes('writes-log') ? words : []));
  const binary = requestedLog(switches);
  const isThere = binary ? isFile(resolvePath(setup.settings.directory, binary)) : false;
  if (switches.length === 0 || msbuild.hasRun || isThere) return;
  const project = scratch.file('.proj');
  try {
    writeFileSync(project, '<Project><Target Name="AllWasUpToDate" /></Project>');
    await runDotnet(['msbuild', project, '-noconlog', ...switches], { ...setup.settings, signal, onLine: () => {} });
  } finally {
    scratch.removeAll();
  }
}
