import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const TOOLS = process.env.FUTD_TEST_TOOLS ?? join(homedir(), '.cache', 'futd-test-tools');

/** The folder of a tool that `script`, in .ci/tiers, installs. */
export function installed(name: string, script: string): string {
  const folder = join(TOOLS, name);
  if (!existsSync(join(folder, '.installed'))) throw new Error(`${folder} is missing. Run .ci/tiers/${script} first.`);
  return folder;
}

/** The .NET installation that holds one older SDK and nothing else. */
export const olderSdk = (major: string): string => join(installed(`sdk-${major}`, 'older-sdks.sh'), 'lib', 'dotnet');
