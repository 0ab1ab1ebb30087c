import { dirname } from 'node:path';
import { parse as parseJson } from 'jsonc-parser';
import type { Settings } from '../model/settings.js';
import { nearestFile, readText } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';
import type { Sdk } from './sdk.js';

export const PLATFORM = 'Microsoft.Testing.Platform';
/** From this SDK on, `global.json` can make `dotnet test` speak to the platform itself. */
const PLATFORM_SDK = 10;

export interface GlobalJson {
  sdk?: { paths?: string[] };
  test?: { runner?: string };
}

/** The nearest global.json, with its SDK paths made absolute so that it can be written elsewhere. */
export function readGlobalJson(directory: string): GlobalJson {
  const file = nearestFile(directory, 'global.json');
  const parsed: GlobalJson = (file && parseJson(readText(file))) || {};
  const paths = parsed.sdk?.paths?.map((path) => (path === '$host$' ? path : resolvePath(dirname(file ?? ''), path)));
  return { ...parsed, sdk: parsed.sdk && { ...parsed.sdk, paths } };
}

export function offersPlatform({ version }: Sdk): boolean {
  return Number.parseInt(version, 10) >= PLATFORM_SDK;
}

/** From this SDK on, `dotnet test` heeds `DOTNET_TEST_RUNNER`, and judges the platform's run as a whole. */
export function isAfterSdk10({ version }: Sdk): boolean {
  return Number.parseInt(version, 10) > PLATFORM_SDK;
}

/** Whether the user's own `dotnet test` speaks to the platform, and not to VSTest. */
export function choosesPlatform({ settings, sdk }: { settings: Settings; sdk: Sdk }): boolean {
  const asked = isAfterSdk10(sdk) ? settings.environment.DOTNET_TEST_RUNNER : undefined;
  const chosen = [asked, readGlobalJson(settings.directory).test?.runner]
    .map((name) => name?.trim().toLowerCase())
    .find((name) => name === 'vstest' || name === PLATFORM.toLowerCase());
  return offersPlatform(sdk) && chosen === PLATFORM.toLowerCase();
}
