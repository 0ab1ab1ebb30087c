// A wrapped job is one `futd wrap`, or one workflow job after the action's `wrap: true`. Its calls are processes of
// their own, which share only the job's folder:
//
//   bin/dotnet   the shim, first on the PATH, and on Windows its settings
//   job.json     what every call needs to know
//   calls/       what each call did (journal.ts)
//   held.json    the values that calls have held
//   lock         taken by the call that is building (lock.ts)
//   courier      the socket of the process that fetches for the calls (courier.ts)
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { VERBS } from '../../dotnet/options.js';
import { NO_DOTNET } from '../../dotnet/process.js';
import { UsageError } from '../../model/errors.js';
import type { Environment, Settings } from '../../model/settings.js';
import { isFile, namesIn, readText, statOf } from '../../workspace/files.js';
import { findOnPath, JOB_FILE, JOB_VARIABLE, shimFolderOf, type WrappedJob } from './environment.js';
import { installShim } from './install-shim.js';

export interface JobPlan extends Omit<WrappedJob, 'dotnet' | 'added' | 'settings'> {
  /** The path of dist/shim.js. */
  shimScript: string;
  settings: Settings;
}

/** The plan's folder must be empty. */
export async function createJob(plan: JobPlan, signal: AbortSignal): Promise<WrappedJob> {
  const { shimScript, ...known } = plan;
  const { folder } = known;
  // The server's settings hold its token, which calls neither get nor need.
  const { environment, server: _server, ...settings } = plan.settings;
  const dotnet = findOnPath('dotnet', environment);
  if (!dotnet) throw new UsageError(NO_DOTNET);
  const job: WrappedJob = {
    ...known,
    dotnet,
    added: { ...sdkVariables(dotnet, environment), [JOB_VARIABLE]: folder },
    // JSON has no infinity.
    settings: { ...settings, maxCacheBytes: Math.min(settings.maxCacheBytes, Number.MAX_SAFE_INTEGER) },
  };
  const bin = shimFolderOf(job);
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(folder, JOB_FILE), JSON.stringify(job));
  const program = [process.execPath, shimScript, folder];
  const executable = join(dirname(shimScript), 'shim.exe');
  await installShim({ folder: bin, dotnet, verbs: VERBS, program, executable, environment, signal });
  return job;
}

/** Tools look for the SDK beside the `dotnet` on the PATH, unless these say where it is. */
function sdkVariables(dotnet: string, environment: Environment): Record<string, string> {
  const root = dirname(realpathSync(dotnet));
  if (!statOf(join(root, 'sdk'))) return {};
  // Plain DOTNET_ROOT would send a program of another architecture to this host too.
  const architecture = environment.DOTNET_ROOT ? undefined : architectureOf(root);
  const names = ['DOTNET_MSBUILD_SDK_RESOLVER_CLI_DIR', ...(architecture ? [`DOTNET_ROOT_${architecture}`] : [])];
  return Object.fromEntries(names.filter((name) => !environment[name]).map((name) => [name, root]));
}

/** An installation's, which need not be Node's. Each SDK's `.version` has a line such as `osx-arm64`. */
function architectureOf(root: string): string | undefined {
  const files = namesIn(join(root, 'sdk')).map((version) => join(root, 'sdk', version, '.version'));
  const text = files.filter(isFile).map(readText).join('\n');
  return /^[a-z][\w.-]*-(x64|x86|arm64|arm|armv6|s390x|ppc64le|loongarch64|riscv64)\s*$/m
    .exec(text)?.[1]
    ?.toUpperCase();
}
