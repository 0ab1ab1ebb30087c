import { readFileSync, writeFileSync } from 'node:fs';
import { apphostFor } from '../../../dotnet/assembly/apphost.js';
import { satelliteTemplateOf } from '../../../dotnet/assembly/attributes.js';
import { Refusal } from '../../../model/reasons.js';
import type { Recipe } from '../../../model/recipe.js';
import { isCopy } from '../../../model/records.js';
import type { Roots } from '../../../workspace/roots.js';
import type { GeneratedFiles } from './generated-files.js';

/** Once the assemblies are compiled: checks that their satellites still match them, and writes their apphosts. */
export function finishDerivedFiles(
  { satellites = [], launchers: apphosts = [] }: Recipe,
  files: GeneratedFiles,
  roots: Roots,
): Refusal | undefined {
  const compiled = (assembly: string): Buffer => readFileSync(roots.locate(assembly));
  for (const assembly of new Set(satellites.map((each) => each.assembly))) {
    const then = satelliteTemplateOf(files.readLast(assembly));
    if (then === undefined || files.asInSatellites(then) !== satelliteTemplateOf(compiled(assembly)))
      return new Refusal('an attribute changed that its satellite assemblies repeat');
  }
  for (const { path, assembly } of apphosts) {
    const bytes = apphostFor(compiled(assembly), files.readLast(assembly), files.readLast(path));
    if (!bytes) return new Refusal('the version resource that its Windows apphost copies has changed in size');
    const executable = files.outputs.some((each) => each.path === path && !isCopy(each) && each.executable);
    writeFileSync(roots.locate(path), bytes, { flag: 'wx', mode: executable ? 0o777 : 0o666 });
  }
  return undefined;
}
