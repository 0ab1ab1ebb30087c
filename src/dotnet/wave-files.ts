import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { hasCode } from '../model/errors.js';
import { namesIn, remove, uniqueName } from '../workspace/files.js';
import { TEMPORARY_FILTER } from '../workspace/listing.js';
import type { Solution } from './solution.js';
import { escapeForMSBuild } from './xml.js';

/** MSBuild imports the files that this variable names into every project. */
export const INJECTION_VARIABLE = 'CustomAfterDirectoryBuildTargets';

/** A build that a target starts inherits the variable but not this global property, and so builds its references. */
export const WAVE_PROPERTY = '_FutdWave';

/** Target names ignore case, so this spelling tells futd's requests from the SDK's own in the log. */
export const IN_PLACE_OF_BUILD = 'getTargetPath';

/** Writes a filter that names `projects`. It must lie beside the solution, or `Directory.Build.rsp` is lost. */
export function writeFilter(solution: Solution, file: string, projects: ReadonlySet<string>): string {
  const filter = join(dirname(solution.entry), `.futd-${uniqueName()}.slnf`);
  const written = solution.projects.filter(({ path }) => projects.has(path)).map((project) => project.written);
  const path = dirname(file) === dirname(filter) ? basename(file) : file;
  writeFileSync(filter, JSON.stringify({ solution: { path, projects: written } }));
  return filter;
}

/** Removes the filters of runs that were killed. */
export function removeAbandonedFilters(solution: Solution): void {
  const folder = dirname(solution.entry);
  for (const name of namesIn(folder)) {
    const owner = TEMPORARY_FILTER.exec(name)?.[1];
    if (owner && !isRunning(Number(owner))) remove(join(folder, name));
  }
}

function isRunning(processId: number): boolean {
  try {
    return process.kill(processId, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

export interface PlacedProject {
  path: string;
  multiTargeted: boolean;
}

/**
 * Targets that ask each placed reference for its path in place of a build. A multi-targeted project can answer
 * only for one framework. Metadata is changed in place, since the order of references reaches the compiler.
 */
export function injectedTargets(placed: readonly PlacedProject[]): string {
  const list = (projects: readonly PlacedProject[]): string =>
    `|${projects.map(({ path }) => escapeForMSBuild(path)).join('|')}|`;
  const item = '_MSBuildProjectReferenceExistent';
  const comparison = process.platform === 'linux' ? 'Ordinal' : 'OrdinalIgnoreCase';
  const isIn = (property: string): string =>
    `$(${property}.IndexOf('|%(${item}.FullPath)|', System.StringComparison.${comparison})) != -1`;
  const wantsBuild = `('%(${item}.Targets)' == '' or '%(${item}.Targets)' == 'Build')`;
  const canAnswer = `(${isIn('_FutdPlacedSingle')} or ('%(${item}.SetTargetFramework)' != '' and ${isIn('_FutdPlaced')}))`;
  return `<Project>
  <Target Name="_FutdUsePlacedReferences" BeforeTargets="ResolveProjectReferences" Condition="'$(${WAVE_PROPERTY})' == 'true' and '@(${item})' != ''">
    <PropertyGroup>
      <_FutdPlaced>${list(placed)}</_FutdPlaced>
      <_FutdPlacedSingle>${list(placed.filter(({ multiTargeted }) => !multiTargeted))}</_FutdPlacedSingle>
    </PropertyGroup>
    <ItemGroup>
      <${item} Condition="${wantsBuild} and ${canAnswer}">
        <Targets>${IN_PLACE_OF_BUILD}</Targets>
      </${item}>
    </ItemGroup>
  </Target>
</Project>
`;
}
