import { dirname, isAbsolute, relative, sep } from 'node:path';
import { classifyArguments } from '../../dotnet/arguments.js';
import { type Call, type CallOption, valueIn, wordsFor } from '../../dotnet/call.js';
import { findSolution } from '../../dotnet/find-solution.js';
import { readSolution } from '../../dotnet/solution.js';
import { Refusal } from '../../model/reasons.js';
import type { Settings } from '../../model/settings.js';
import { SHIPPING_PROPERTIES, type ShippingVerb } from '../../model/shipping.js';
import { isFile, nearestFile, readText } from '../../workspace/files.js';
import { resolvePath } from '../../workspace/roots.js';
import { restoreAndBuild } from '../build/build.js';
import type { CallPlan } from '../call-plan.js';
import { restore } from '../restore/restore.js';
import { reuseOrRun } from '../step.js';
import { projectsLeftOut } from './left-out.js';
import { Shipment } from './shipment.js';
import type { Shipping } from './shipping.js';

const OUTPUT_PROPERTY: Record<ShippingVerb, RegExp> = { publish: /^PublishDir$/i, pack: /^PackageOutputPath$/i };
/** The build is the same without these properties, and so shares the records of `dotnet build`. */
const ONLY_FOR_SHIPMENT =
  /^(PublishDir|PackageOutputPath|PackageReleaseNotes|Include(Symbols|Source)|SymbolPackageFormat)$/i;
const BEFORE_NET_8 = /^(netstandard|netcoreapp|net[1-7]\.|net\d\d\d?$)/i;

/** `dotnet publish` and `dotnet pack`: a build, and then a shipment. */
export function planShipping(verb: ShippingVerb, call: Call, base: Settings): CallPlan | Refusal {
  const { directory, environment } = base;
  const { properties } = classifyArguments(wordsFor('build', call));
  const { named } = readSolution(findSolution(directory, call.entry));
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
    return new Refusal('with GeneratePackageOnBuild, dotnet may pack an earlier build; give it --no-build');
  const options = call.options.map(restaged);
  const hasConfiguration = properties.some(([name]) => /^Configuration$/i.test(name));
  const assumed = builds && !hasConfiguration ? defaultConfiguration(verb, named, call, base) : undefined;
  // The default globs leave out the folder that a project is published to, but only if they are told of it.
  const isAmongSources = verb === 'publish' && output && named.some((path) => isAmongSourcesOf(path, output));
  const shipping: Shipping = { verb, builds, assumed, arguments: wordsFor('after-build', { options }) };
  return {
    command: verb,
    output,
    async build(session) {
      if (builds) return restoreAndBuild(verb, session, { leftOut: () => projectsLeftOut(session, shipping) });
      await restore(session);
      return { report: {} };
    },
    async afterBuild(session, { projects }) {
      const shipment = await reuseOrRun(new Shipment(session, shipping, projects), session);
      return { report: { shipment, success: shipment.outcome !== 'failed' } };
    },
    settings: {
      ...base,
      solution: call.entry,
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
    ? { ...option, traits: ['after-build'] }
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
