import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { escapeForMSBuild } from '../../../dotnet/xml.js';
import type { VariantRequest } from '../../../model/records.js';
import { uniqueName } from '../../../workspace/files.js';

export interface DrivenBuild extends VariantRequest {
  path: string;
}

/** Writes a project that only asks for `builds`. It must lie beside the entry, or `Directory.Build.rsp` is lost. */
export function writeDriver(entry: string, builds: readonly DrivenBuild[]): string {
  // The SDK's default items leave out this extension, and a traversal's `*.*proj` does not match it.
  const driver = join(dirname(entry), `.futd-${uniqueName()}.user`);
  const items = builds.map(
    ({ path, set, unset }) => `
    <_FutdProject Include="${escapeForMSBuild(path)}" AdditionalProperties="${set.join(';')}" UndefineProperties="${unset.join(';')}" />`,
  );
  writeFileSync(
    driver,
    `<Project>
  <ItemGroup>${items.join('')}
  </ItemGroup>
  <Target Name="Build"><MSBuild Projects="@(_FutdProject)" BuildInParallel="true" /></Target>
</Project>
`,
  );
  return driver;
}
