import { lessProjectVersions, nameOfLibrary } from '../../../dotnet/assets.js';
import type { MovedLibrary } from '../../../dotnet/deps-file.js';
import { type Versions, versionChange } from '../../../dotnet/version-properties.js';
import type { Today } from '../../../inputs/check.js';
import { Refusal } from '../../../model/reasons.js';
import type { Recipe } from '../../../model/recipe.js';
import type { Input, ProjectRecord } from '../../../model/records.js';
import { sortedSet } from '../../../workspace/memo.js';

/** What other versions on the command line do to a project. */
export interface VersionChange {
  then: Versions;
  now: Versions;
  /** The projects below this one, as restore names them. */
  libraries: MovedLibrary[];
  /** The project's generated sources change, so it must be compiled. */
  needsCompile: boolean;
}

/** MSBuild makes these files again when they are missing. They have references' versions in binary form. */
const CACHE_OF_REFERENCES = /\.(assets|AssemblyReference)\.cache$/;

/** A record whose context differs from today's only in versions, with the inputs that follow from those. */
export function withTodaysVersions(
  record: ProjectRecord,
  recipe: Recipe,
  { observer, versions: given }: Today,
): { record: ProjectRecord; recipe: Recipe; change: VersionChange } | Refusal {
  const { versions, fileVersions, noVersions = 'its record does not say where its version is' } = recipe;
  const refuse = (why: string): Refusal => new Refusal(`only MSBuild can give it another version: ${why}`);
  if (!versions) return refuse(noVersions);
  if (!fileVersions) return refuse('another step of its build uses its deps.json');
  const change = versionChange(versions.use, given);
  if (change instanceof Refusal) return refuse(change.detail);
  const { then, now, use } = change;

  const withNewVersions = (input: Input): Input => {
    const fresh = observer.input(input[0], input[1]);
    return lessProjectVersions(fresh[2]) === lessProjectVersions(input[2]) ? fresh : input;
  };
  const packages = sortedSet(record.inputs.packages.flatMap(([, assets]) => observer.librariesIn(assets)));
  const [before, after] = [new Set(record.packages), new Set(packages)];
  const added = new Map(packages.filter((each) => !before.has(each)).map((each) => [nameOfLibrary(each), each]));
  const libraries = record.packages
    .filter((each) => !after.has(each))
    .map((from) => ({ from, to: added.get(nameOfLibrary(from)) ?? from }));
  return {
    record: {
      ...record,
      inputs: {
        ...record.inputs,
        context: [...observer.surroundings.settings],
        packages: record.inputs.packages.map(withNewVersions),
      },
      packages,
      outputs: record.outputs.filter(({ path }) => !CACHE_OF_REFERENCES.test(path)),
    },
    recipe: { ...recipe, versions: { ...versions, use } },
    change: { then, now, libraries, needsCompile: versions.attributes.some((name) => then[name] !== now[name]) },
  };
}
