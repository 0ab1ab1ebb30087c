import { dirname, isAbsolute, relative, sep } from 'node:path';
import { type Call, type CallOption, type LeftToDotnet, valueIn, whyDeploys, wordsFor } from '../../call/read-call.js';
import { classifyArguments } from '../../dotnet/arguments.js';
import { findSolution } from '../../dotnet/find-solution.js';
import { readSolution } from '../../dotnet/solution.js';
import type { Settings } from '../../model/settings.js';
import { SHIPPING_PROPERTIES, type ShippingVerb } from '../../model/shipping.js';
import { isFile, nearestFile, readText } from '../../workspace/files.js';
import { resolvePath } from '../../workspace/roots.js';

/** How a publish or a pack divides into a build and the shipment that follows it. */
export interface ShippingPlan {
  verb: ShippingVerb;
  /** For the build. */
  settings: Settings;
  /** False after `--no-build`. */
  builds: boolean;
  /** The arguments that only the shipment takes. */
  arguments: string[];
  /** The configuration that futd expects dotnet to choose, if none was given. It leads the build's arguments. */
  assumed: string | undefined;
  /** The folder that the command line names for the results. */
  output: string | undefined;
}

const OUTPUT_PROPERTY: Record<ShippingVerb, RegExp> = { publish: /^PublishDir$/i, pack: /^PackageOutputPath$/i };
/** The build is the same without these, and so shares the records of `dotnet build`. */
const ONLY_FOR_SHIPMENT =
  /^(PublishDir|PackageOutputPath|PackageReleaseNotes|Include(Symbols|Source)|SymbolPackageFormat)$/i;
const BEFORE_NET_8 = /^(netstandard|netcoreapp|net[1-7]\.|net\d\d\d?$)/i;

export function planShipping(verb: ShippingVerb, call: Call, base: Settings): ShippingPlan | LeftToDotnet {
  const { directory, environment } = base;
  const { properties } = classifyArguments(wordsFor('build', call));
  const why = whyDeploys(call);
  if (why) return { why };

  const { named } = readSolution(findSolution(directory, call.target));
  const given = valueIn(call, 'output');
  // MSBuild takes a relative path from each project's folder, where dotnet takes --output from the current one.
  const property = properties.findLast(([name]) => OUTPUT_PROPERTY[verb].test(name))?.[1];
  const chosen = given ?? (property && isAbsolute(property) ? property : undefined);
  const output = chosen && resolvePath(directory, chosen);
  const builds = valueIn(call, 'no-build') === undefined;
  const packsOnBuild = (path: string): boolean =>
    /^true$/i.test(
      properties.findLast(([name]) => /^GeneratePackageOnBuild$/i.test(name))?.[1] ??
        writtenIn(path, 'GeneratePackageOnBuild') ??
        '',
    );
  if (verb === 'pack' && builds && named.some(packsOnBuild))
    return { why: 'with GeneratePackageOnBuild, dotnet may pack an earlier build; give it --no-build' };
  const options = call.options.map(restaged);
  const hasConfiguration = properties.some(([name]) => /^Configuration$/i.test(name));
  const assumed = builds && !hasConfiguration ? defaultConfiguration(verb, named, call, base) : undefined;
  // The default globs leave out the folder that a project is published to, but only if they are told of it.
  const isAmongSources = verb === 'publish' && output && named.some((path) => isAmongSourcesOf(path, output));
  return {
    verb,
    builds,
    assumed,
    output,
    arguments: wordsFor('step', { options }),
    settings: {
      ...base,
      solution: call.target,
      environment: { ...environment, [SHIPPING_PROPERTIES[verb]]: 'true' },
      dotnetArguments: [
        ...(assumed ? ['--configuration', assumed] : []),
        ...wordsFor('build', { options }),
        ...(isAmongSources && builds ? [`-p:PublishDir=${output}`] : []),
        ...(builds ? [] : ['--no-restore']),
      ],
    },
  };
}

function restaged(option: CallOption): CallOption {
  if (option.name === 'version') return { ...option, words: [`-p:PackageVersion=${option.value}`] };
  const names = option.name === 'property' ? classifyArguments(option.words).properties.map(([name]) => name) : [];
  return names.length > 0 && names.every((name) => ONLY_FOR_SHIPMENT.test(name))
    ? { ...option, stage: 'step' }
    : option;
}

/** dotnet evaluates the projects to choose. Their text nearly always tells, and the shipment's log says if it did not. */
function defaultConfiguration(
  verb: ShippingVerb,
  projects: readonly string[],
  call: Call,
  { environment }: Settings,
): string | undefined {
  if (/^true$/i.test(environment.DOTNET_CLI_DISABLE_PUBLISH_AND_PACK_RELEASE ?? '')) return undefined;
  const [project = ''] = projects;
  const written = (name: string): string | undefined => writtenIn(project, name);
  const framework = valueIn(call, 'framework') ?? written('TargetFramework') ?? '';
  const stated = written(verb === 'pack' ? 'PackRelease' : 'PublishRelease');
  const isRelease = stated === undefined ? verb === 'pack' || !BEFORE_NET_8.test(framework) : /^true$/i.test(stated);
  return isRelease ? 'Release' : undefined;
}

/** A property as the project's own text has it, or else its nearest Directory.Build.props. Conditions are not heeded. */
function writtenIn(project: string, name: string): string | undefined {
  const files = [project, nearestFile(dirname(project), 'Directory.Build.props') ?? ''].filter(isFile);
  return new RegExp(`<${name}(?:\\s[^>]*)?>\\s*([^<\\s]+)`, 'i').exec(files.map(readText).join())?.[1];
}

function isAmongSourcesOf(project: string, folder: string): boolean {
  const path = relative(dirname(project), folder);
  const [first = ''] = path.split(sep);
  return !isAbsolute(path) && !['..', 'bin', 'obj'].includes(first);
}
