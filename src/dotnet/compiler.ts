import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { HashedFile } from '../model/recipe.js';
import type { Diagnostic } from '../model/records.js';
import { sha256 } from '../workspace/hash.js';
import { askCompilerServer, type CompilerAnswer, serverSocket } from './compiler-server.js';
import { type DotnetOptions, runDotnet } from './process.js';
import type { Sdk } from './sdk.js';
import { upperCased } from './source-list.js';

const DIAGNOSTIC = /^(?:(.+?)(?:\((\d+),(\d+)(?:,\d+,\d+)?\))?: )?warning (\w+): (.*)$/;
/** MSBuild logs these as messages, which a build does not show. */
const INFORMATION = /^(?:(?:(?!: warning ).)+?: )?info \w+: /;
const FILE_ARGUMENT = / \/(reference|link|analyzer):(?:\w+=)?(?:"([^"]*)"|(\S+))/g;

export interface CompilerRun extends Omit<DotnetOptions, 'onLine'> {
  sdk: Sdk;
  project: string;
  responseFile: string;
  /** Compile through the compiler server, which MSBuild uses too. */
  shared: boolean;
}

/** Runs the SDK's C# compiler. Gives its warnings as MSBuild would; undefined if it failed or said anything else. */
export async function compile({
  sdk,
  project,
  responseFile,
  shared,
  ...options
}: CompilerRun): Promise<Diagnostic[] | undefined> {
  const args = ['-nologo', '-noconfig', `@${responseFile}`];
  // Earlier SDKs' servers take other requests.
  const speaksToServer = shared && Number.parseInt(sdk.version, 10) >= 10;
  const { succeeded, lines } =
    (speaksToServer && (await askCompilerServer(folderOf(sdk), options.directory, args, options.signal))) ||
    (await runClient(sdk, [...(shared ? ['-shared'] : []), ...args], options));
  if (!succeeded) return undefined;
  const warnings: Diagnostic[] = [];
  for (const text of lines.filter((line) => line.trim() && !INFORMATION.test(line))) {
    const [, file = 'CSC', line = 0, column = 0, code, message = ''] = DIAGNOSTIC.exec(text) ?? [];
    if (code === undefined) return undefined;
    warnings.push({
      severity: 'warning',
      code,
      message: message.trim(),
      file,
      project,
      line: Number(line),
      column: Number(column),
    });
  }
  return warnings;
}

/** Starts the compiler server if none is running, and has it compile a little in `directory`, while other work goes on. */
export async function warmUpCompiler(sdk: Sdk, options: Omit<DotnetOptions, 'onLine'>): Promise<void> {
  const runtime = sdk.runtimes.at(-1);
  if (!runtime || serverSocket(folderOf(sdk))) return;
  writeFileSync(
    join(options.directory, 'Warm.cs'),
    'public class Warm { public string Up(int times) { return "" + times; } }',
  );
  const library = join(sdk.root, 'shared', 'Microsoft.NETCore.App', runtime, 'System.Private.CoreLib.dll');
  const outputs = ['-target:library', '-debug:portable', '-deterministic', '-refout:Ref.dll'];
  await runClient(
    sdk,
    ['-shared', '-noconfig', '-nostdlib', `-reference:"${library}"`, ...outputs, 'Warm.cs'],
    options,
  );
}

/** The assemblies that a compiler's command names. `kind` is the switch: `reference`, `link` or `analyzer`. */
export function filesInCommand(command: string): { kind: string; file: string }[] {
  return [...command.matchAll(FILE_ARGUMENT)].map(([, kind = '', quoted, plain]) => ({
    kind,
    file: quoted ?? plain ?? '',
  }));
}

function folderOf({ root, version }: Sdk): string {
  return join(root, 'sdk', version, 'Roslyn', 'bincore');
}

async function runClient(sdk: Sdk, args: string[], options: Omit<DotnetOptions, 'onLine'>): Promise<CompilerAnswer> {
  const lines: string[] = [];
  const succeeded = await runDotnet(['exec', join(folderOf(sdk), 'csc.dll'), ...args], {
    ...options,
    onLine: (line) => lines.push(line),
  });
  return { succeeded, lines };
}

/** What MSBuild's `Hash` task gives. A recipe relies on this only once it has matched the task's own result. */
export function hashAsMSBuild({ items, ignoresCase }: Omit<HashedFile, 'path'>): string {
  return sha256(items.map((item) => `${ignoresCase ? upperCased(item) : item}\u2028`).join(''));
}
