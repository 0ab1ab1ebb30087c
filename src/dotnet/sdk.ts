import { basename, dirname, join, resolve } from 'node:path';
import { type ParseError, parse as parseJson } from 'jsonc-parser';
import { UsageError } from '../model/errors.js';
import type { Environment } from '../model/settings.js';
import { isFile, namesIn, nearestFile, pathsBelow, readText } from '../workspace/files.js';
import { escapeRegExp } from '../workspace/roots.js';
import { type MSBuild, resolveMSBuild } from './msbuild.js';
import { type DotnetOptions, runDotnet } from './process.js';
import { BASE_RUNTIME, CHOOSES_RUNTIME, chosenRuntimes } from './runtimes.js';

export interface Sdk {
  version: string;
  /** The .NET installation: the folder that holds `sdk`, `packs` and `shared`. */
  root: string;
  /** The SDK's own account of its commit and platform, which tells glibc from musl. */
  build: string;
  /** The runtime that the compiler runs on, or all that it may run on. It writes that version into every PDB. */
  runtimes: string[];
  workloads: string[];
  msbuild?: MSBuild;
}

type Location = Omit<DotnetOptions, 'onLine'>;

/** The toolset that will build. A standalone MSBuild needs no SDK, and reports it if a project does. */
export async function resolveToolset(location: Location, program: string | undefined): Promise<Sdk> {
  if (program === undefined) return resolveSdk(location);
  const msbuild = await resolveMSBuild(program, location);
  const sdk = await resolveSdk(location).catch((error: unknown): Sdk => {
    if (!(error instanceof UsageError)) throw error;
    return { version: 'none', root: dirname(msbuild.program), build: '', runtimes: [], workloads: [] };
  });
  return { ...sdk, msbuild };
}

/** The SDK that dotnet chooses in `directory`. */
async function resolveSdk(location: Location): Promise<Sdk> {
  const installed = await ask('--list-sdks', location);
  const chosen = obviousChoice(location.directory, installed ?? []) ?? (await ask('--version', location));
  const version = chosen?.findLast((line) => /^\d+\.\d+\.\d+\S*$/.test(line));
  if (!version) throw missingSdk(location.directory, installed ?? []);
  const sdkFolder =
    installed?.find((line) => line.startsWith(`${version} [`))?.slice(version.length + 2, -1) ??
    (await privateSdkFolder(version, location));
  const root = dirname(resolve(sdkFolder));
  const versionFile = join(sdkFolder, version, '.version');
  return {
    version,
    root,
    build: isFile(versionFile) ? readText(versionFile) : '',
    runtimes: runtimesOf(join(sdkFolder, version), root, location.environment),
    workloads: pathsBelow(join(root, 'metadata', 'workloads')).filter((path) => !path.includes('history')),
  };
}

/** The compiler asks for the same runtime as the rest of the SDK. */
function runtimesOf(folder: string, root: string, environment: Environment): string[] {
  const config = join(folder, 'dotnet.runtimeconfig.json');
  const chosen = isFile(config) ? chosenRuntimes(readText(config), root, environment) : undefined;
  if (chosen?.length) return chosen.map(({ version }) => version);
  // The choice is unknown, so the settings count too: under others, the same runtimes may give another choice.
  const settings = Object.entries(environment).filter(([name, value]) => value && CHOOSES_RUNTIME.test(name));
  const major = Number.parseInt(basename(folder), 10);
  return [
    ...namesIn(join(root, 'shared', BASE_RUNTIME)).filter((name) => Number.parseInt(name, 10) >= major),
    ...settings.map((setting) => setting.join('=')).sort(),
  ];
}

/** Predicts the SDK from `--list-sdks`, since `--version` takes longer than all the rest of a small run. */
export function obviousChoice(directory: string, installed: readonly string[]): string[] | undefined {
  const versions = installed.flatMap((line) => /^\d+\.\d+\.\d+\S*(?= \[)/.exec(line) ?? []);
  const file = nearestFile(directory, 'global.json');
  const errors: ParseError[] = [];
  const pin = file && parseJson(readText(file), errors)?.sdk;
  const newest = versions.at(-1);
  if (errors.length > 0 || newest === undefined) return undefined;
  if (!pin) return [newest];
  if (pin.paths !== undefined) return undefined;
  // If the only SDK does not suit, no record matches either, and dotnet says so when it is asked to build.
  if (versions.length === 1 && Number.parseInt(pin.version, 10) === Number.parseInt(newest, 10)) return [newest];
  if (newest.includes('-') || !/^\d+\.\d+\.\d{3}$/.test(pin.version)) return undefined;
  // The newest SDK is chosen if it is the very one named, or if the pin takes the latest of a range that holds it.
  const [wanted, have] = [partsOf(pin.version), partsOf(newest)];
  const fixed = ['latestmajor', 'latestminor', 'latestfeature', 'latestpatch'].indexOf(
    String(pin.rollForward).toLowerCase(),
  );
  const firstDifference = have.findIndex((part, index) => part !== wanted[index]);
  const inRange =
    fixed >= 0 && firstDifference >= fixed && Number(have[firstDifference]) > Number(wanted[firstDifference]);
  return firstDifference < 0 || inRange ? [newest] : undefined;
}

/** Major, minor, feature band and patch. */
function partsOf(version: string): number[] {
  const [major = 0, minor = 0, rest = 0] = version.split('.').map(Number);
  return [major, minor, Math.floor(rest / 100), rest % 100];
}

/** An SDK that global.json's `paths` leads to is not in `--list-sdks`. */
async function privateSdkFolder(version: string, location: Location): Promise<string> {
  const basePath = new RegExp(`:\\s+(\\S.*)[\\\\/]${escapeRegExp(version)}[\\\\/]$`);
  const folder = (await ask('--info', location))?.flatMap((line) => basePath.exec(line)?.[1] ?? [])[0];
  if (!folder) throw new UsageError(`dotnet chose SDK ${version}, but "dotnet --info" does not say where it is.`);
  return folder;
}

async function ask(option: string, location: Location): Promise<string[] | undefined> {
  const lines: string[] = [];
  const succeeded = await runDotnet([option], { ...location, onLine: (line) => lines.push(line.trim()) });
  return succeeded ? lines : undefined;
}

function missingSdk(directory: string, installed: string[]): UsageError {
  const versions = installed.flatMap((line) => /^\d\S*/.exec(line) ?? []);
  if (versions.length === 0)
    return new UsageError('No .NET SDK is installed. Install one from https://dot.net/download.');
  const pin = nearestFile(directory, 'global.json');
  const problem = pin ? `No installed .NET SDK matches ${pin}` : '"dotnet --version" failed';
  return new UsageError(`${problem}. Installed: ${versions.join(', ')}.`);
}
