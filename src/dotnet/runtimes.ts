import { join } from 'node:path';
import { parse as parseJson } from 'jsonc-parser';
import * as z from 'zod/mini';
import type { Environment } from '../model/settings.js';
import { isFile, namesIn } from '../workspace/files.js';

export const BASE_RUNTIME = 'Microsoft.NETCore.App';

/** Variables and options that may overrule a program's own choice of runtime. */
export const CHOOSES_RUNTIME = /DOTNET_ROLL_FORWARD|--roll-forward|--fx-version/i;
/** These policies differ only when the version that is asked for is missing. */
const TAKES_LATEST_PATCH = /^(LatestPatch|Minor|Major)$/i;

const rolling = {
  rollForward: z.optional(z.string()),
  applyPatches: z.optional(z.unknown()),
  rollForwardOnNoCandidateFx: z.optional(z.unknown()),
};
const framework = z.object({ name: z.string(), version: z.string(), ...rolling });
const runtimeConfig = z.object({
  runtimeOptions: z.object({
    framework: z.optional(framework),
    frameworks: z.optional(z.array(framework)),
    ...rolling,
  }),
});

export interface Runtime {
  name: string;
  version: string;
}

/**
 * The shared runtimes of the installation at `root` that a program runs on, from the text of its runtimeconfig.json.
 * Undefined unless the choice is the usual one: the latest patch of the version that the program asks for.
 */
export function chosenRuntimes(config: string, root: string, environment: Environment): Runtime[] | undefined {
  const options = runtimeConfig.safeParse(parseJson(config)).data?.runtimeOptions;
  const isUnusual = ([name, value]: [string, string | undefined]): boolean =>
    CHOOSES_RUNTIME.test(name) && Boolean(value) && !TAKES_LATEST_PATCH.test(value ?? '');
  if (!options || Object.entries(environment).some(isUnusual)) return undefined;
  const chosen: Runtime[] = [];
  for (const wanted of [options.framework ?? [], options.frameworks ?? []].flat()) {
    const { rollForward = 'Minor', applyPatches, rollForwardOnNoCandidateFx } = { ...options, ...wanted };
    if (!TAKES_LATEST_PATCH.test(rollForward) || (applyPatches ?? rollForwardOnNoCandidateFx) !== undefined)
      return undefined;
    // Every other runtime runs on the base one.
    for (const name of new Set([wanted.name, BASE_RUNTIME])) {
      const version = latestPatch(join(root, 'shared', name), name, wanted.version);
      if (!version) return undefined;
      chosen.push({ name, version });
    }
  }
  return chosen;
}

/** A program that asks for a release takes no preview while a release will do. */
function latestPatch(folder: string, name: string, wanted: string): string | undefined {
  const partsOf = (version: string): string[] => /^(\d+\.\d+)\.(\d+)$/.exec(version)?.slice(1) ?? [];
  const [line, least] = partsOf(wanted);
  const patches = namesIn(folder).flatMap((version) => {
    const [itsLine, patch] = partsOf(version);
    return line !== undefined && itsLine === line && Number(patch) >= Number(least) ? Number(patch) : [];
  });
  const latest = `${line}.${Math.max(...patches)}`;
  // Hosts differ in what they make of a folder that an uninstaller has emptied.
  return patches.length > 0 && isFile(join(folder, latest, `${name}.deps.json`)) ? latest : undefined;
}
