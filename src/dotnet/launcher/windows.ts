// Most Windows programs look for dotnet.exe alone, so one is made from the SDK's application host and compiler.
//
// An ordinary application finds its runtime through DOTNET_ROOT or the registry, and a script may clear or change the
// former. So this one is laid out as self-contained, with a probing path that leads to the installed runtime's files.
import { copyFileSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InterruptedError, messageOf } from '../../model/errors.js';
import { isFile, namesIn, writeAtomically } from '../../workspace/files.js';
import { sha256 } from '../../workspace/hash.js';
import { runDotnet } from '../process.js';
import type { LauncherPlan } from './plan.js';
import { SOURCE } from './source.js';

/** Keeps the host's libraries off the PATH, where other programs could load them. */
const SUBFOLDER = 'launcher';
const ASSEMBLY = 'launcher.dll';
const CORE_LIBRARY = 'System.Private.CoreLib.dll';
const COMPILER = join('Roslyn', 'bincore', 'csc.dll');
const APP_HOST = join('AppHostTemplate', 'apphost.exe');
const COMPILER_OPTIONS = ['-nologo', '-noconfig', '-nostdlib', '-unsafe', '-optimize', '-deterministic', '-warn:0'];
/** Where the application host expects its assembly's path. */
const PLACEHOLDER = sha256('foobar');

/** The folders that the launcher is made from. */
interface Parts {
  sdk: string;
  runtime: string;
  resolver: string;
}

export async function installExecutable(plan: LauncherPlan): Promise<void> {
  const parts = await findParts(plan);
  const home = join(plan.folder, SUBFOLDER);
  mkdirSync(home);
  const executable = join(plan.folder, 'dotnet.exe');
  writeFileSync(executable, boundAppHost(parts));
  copyFileSync(join(parts.resolver, 'hostfxr.dll'), join(home, 'hostfxr.dll'));
  copyFileSync(join(parts.runtime, 'hostpolicy.dll'), join(home, 'hostpolicy.dll'));
  writeFileSync(join(home, 'launcher.deps.json'), JSON.stringify(DEPENDENCIES));
  writeFileSync(join(home, 'launcher.runtimeconfig.json'), JSON.stringify(runtimeConfig(plan, parts)));

  const assembly = join(home, ASSEMBLY);
  const key = sha256(JSON.stringify([SOURCE, COMPILER_OPTIONS, parts.sdk, parts.runtime]));
  const kept = join(plan.keptFolder, `launcher-${key.slice(0, 16)}.bin`);
  const earlier = readKept(kept);
  if (earlier) writeFileSync(assembly, earlier);
  else {
    await compile(plan, parts, home);
    keep(kept, readFileSync(assembly));
  }
  // A policy may forbid programs in this folder, which is better said now than in the middle of a script.
  await run(plan, executable, ['--list-runtimes'], 'it does not start');
}

async function findParts(plan: LauncherPlan): Promise<Parts> {
  const root = await installationOf(plan);
  const sdk = newestIn(join(root, 'sdk'), [COMPILER, APP_HOST]);
  // The compiler may not understand the library of a later runtime than its own.
  const major = Number.parseInt(basename(sdk), 10);
  return {
    sdk,
    runtime: newestIn(join(root, 'shared', 'Microsoft.NETCore.App'), ['coreclr.dll', CORE_LIBRARY], major),
    resolver: newestIn(join(root, 'host', 'fxr'), ['hostfxr.dll']),
  };
}

async function installationOf(plan: LauncherPlan): Promise<string> {
  const beside = dirname(realpathSync(plan.dotnet));
  if (namesIn(join(beside, 'host', 'fxr')).length > 0) return beside;
  // It is a package manager's shim, or another launcher.
  const lines = await run(plan, plan.dotnet, ['--list-sdks'], `${plan.dotnet} did not list its SDKs`);
  const sdks = lines.flatMap((line) => /^\d\S* \[(.+)\]$/.exec(line)?.[1] ?? []).at(-1);
  if (!sdks) throw new Error(`${plan.dotnet} has no .NET SDK.`);
  return dirname(sdks);
}

/** An uninstalled version may leave its folder behind, so the files are looked for. */
function newestIn(folder: string, files: string[], preferredMajor?: number): string {
  const versions = namesIn(folder)
    .filter((name) => /^\d/.test(name) && files.every((file) => isFile(join(folder, name, file))))
    .sort((one, other) => other.localeCompare(one, 'en', { numeric: true }));
  const version = versions.find((name) => Number.parseInt(name, 10) === preferredMajor) ?? versions[0];
  if (!version) throw new Error(`no version in ${folder} has ${files.join(' and ')}.`);
  return join(folder, version);
}

function boundAppHost({ sdk }: Parts): Buffer {
  const template = join(sdk, APP_HOST);
  const bytes = readFileSync(template);
  const start = bytes.indexOf(PLACEHOLDER);
  if (start < 0) throw new Error(`${template} has no place for an assembly's name.`);
  bytes.fill(0, start, start + PLACEHOLDER.length).write(`${SUBFOLDER}/${ASSEMBLY}`, start);
  return bytes;
}

const DEPENDENCIES = {
  runtimeTarget: { name: 'any' },
  targets: {
    any: {
      'launcher/1': { runtime: { [ASSEMBLY]: {} } },
      'runtime/1': { runtime: { [CORE_LIBRARY]: {} }, native: { 'coreclr.dll': {} } },
    },
  },
  libraries: {
    'launcher/1': { type: 'project', sha512: '' },
    'runtime/1': { type: 'package', sha512: '', path: '.' },
  },
};

function runtimeConfig({ dotnet, program, verbs }: LauncherPlan, { runtime }: Parts): object {
  return {
    runtimeOptions: {
      additionalProbingPaths: [runtime],
      configProperties: {
        'futd.dotnet': commandLine([dotnet]),
        'futd.program': commandLine(program),
        ...Object.fromEntries(verbs.map((verb) => [`futd.verb.${verb}`, true])),
        // DOTNET_STARTUP_HOOKS is meant for the child.
        'System.StartupHookProvider.IsSupported': false,
        // These shorten the start.
        'System.Diagnostics.Tracing.EventSource.IsSupported': false,
        'System.GC.Concurrent': false,
        'System.Globalization.Invariant': true,
      },
    },
  };
}

/** Quotes as the C runtime unquotes: backslashes are doubled only before a quote. */
function commandLine(words: readonly string[]): string {
  return words.map((word) => `"${word.replace(/(\\*)("|$)/g, '$1$1$2').replaceAll('"', '\\"')}"`).join(' ');
}

/** `exec` chooses no SDK, so no global.json can stop it. */
async function compile(plan: LauncherPlan, { sdk, runtime }: Parts, home: string): Promise<void> {
  const [source, library] = ['launcher.cs', join(runtime, CORE_LIBRARY)];
  writeFileSync(join(home, source), SOURCE);
  // The compiler splits an unquoted path at commas, and only a response file keeps the quotes.
  writeFileSync(join(home, 'launcher.rsp'), `-reference:"${library}" -out:${ASSEMBLY} ${source}`);
  const args = ['exec', join(sdk, COMPILER), ...COMPILER_OPTIONS, '@launcher.rsp'];
  await run({ ...plan, folder: home }, plan.dotnet, args, `the C# compiler in ${sdk} failed`);
}

/** A kept file is the assembly's digest, then the assembly. */
function readKept(path: string): Buffer | undefined {
  try {
    const bytes = readFileSync(path);
    const assembly = bytes.subarray(64);
    return bytes.toString('latin1', 0, 64) === sha256(assembly) ? assembly : undefined;
  } catch {
    return undefined;
  }
}

function keep(path: string, assembly: Buffer): void {
  try {
    writeAtomically(path, Buffer.concat([Buffer.from(sha256(assembly)), assembly]));
  } catch {
    // The next run compiles again.
  }
}

async function run(plan: LauncherPlan, program: string, args: string[], failure: string): Promise<string[]> {
  const { folder: directory, environment, signal } = plan;
  const lines: string[] = [];
  // Under Wine the host writes UTF-16.
  const onLine = (line: string): void => void lines.push(line.replaceAll('\0', '').trim());
  try {
    if (await runDotnet(args, { program, directory, environment, signal, onLine })) return lines;
  } catch (error) {
    if (error instanceof InterruptedError) throw error;
    onLine(messageOf(error));
  }
  throw new Error([`${failure}.`, ...lines].join('\n'));
}
