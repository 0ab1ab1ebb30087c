import { realpathSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { UsageError } from '../model/errors.js';
import { ancestorsOf, isFile, readText } from '../workspace/files.js';
import { readArguments } from './arguments.js';
import { propertySetBy, switchNamed } from './options.js';
import { type DotnetOptions, runDotnet } from './process.js';

/** An MSBuild program that builds in place of `dotnet build`. */
export interface MSBuild {
  program: string;
  /** Its version, and Visual Studio's, which also stands for the targets and tasks in `folder`. */
  version: string;
  /** Visual Studio's `MSBuild/Current`. */
  folder: string | undefined;
}

export async function resolveMSBuild(name: string, location: Omit<DotnetOptions, 'onLine'>): Promise<MSBuild> {
  const { directory, environment } = location;
  const path = Object.entries(environment).find(([variable]) => variable.toUpperCase() === 'PATH')?.[1] ?? '';
  const folders = /[\\/]/.test(name) ? [directory] : path.split(delimiter);
  const found = folders.flatMap((folder) => [resolve(folder, `${name}.exe`), resolve(folder, name)]).find(isFile);
  if (!found) throw new UsageError(`The MSBuild program ${name} was not found. Give its path, or put it on the PATH.`);
  const program = realpathSync.native(found);

  const lines: string[] = [];
  const answered = await runDotnet(['-version', '-nologo'], {
    ...location,
    program,
    onLine: (line) => lines.push(line.trim()),
  });
  const version = lines.findLast((line) => /^\d+(\.\d+)+$/.test(line));
  if (!answered || !version) throw new UsageError(`${program} does not answer "-version" as MSBuild does.`);
  const folder = ancestorsOf(dirname(program)).find(
    (each) => /^current$/i.test(basename(each)) && /^msbuild$/i.test(basename(dirname(each))),
  );
  const studio = folder && join(folder, '..', '..', 'Common7', 'IDE', 'devenv.isolation.ini');
  const release =
    studio && isFile(studio) ? /^InstallationVersion=(.*)/m.exec(readText(studio))?.[1]?.trim() : undefined;
  return { program, version: release ? `${version} (Visual Studio ${release})` : version, folder };
}

/** The arguments of `dotnet build`, as MSBuild itself takes them and with dotnet's defaults. */
export function msbuildArguments(args: readonly string[]): string[] {
  const translated = readArguments(args).flatMap(({ option, value, words }) => {
    const [property, short] = [propertySetBy(option), switchNamed(option?.name ?? '')?.spellings[1]];
    if (property) return `-p:${property}=${value}`;
    return option?.arity === 'one' && short ? `-${short}:${value}` : option?.name === 'no-restore' ? [] : words;
  });
  return ['-m', '-v:minimal', ...(args.includes('--no-restore') ? [] : ['-restore']), ...translated];
}
