import { posix } from 'node:path';
import type { ProjectWork } from '../../../evidence/log/work.js';
import type { Observer } from '../../../inputs/observer.js';
import { isInstalledFile, isWithin } from '../../../model/paths.js';
import type { TestTarget } from '../../../model/records.js';
import { sortedSet } from '../../../workspace/memo.js';

/** The global properties that say where a build's outputs are, and that a solution or one of dotnet's options may set. */
const LOCATES_OUTPUTS = /^(Configuration|Platform|RuntimeIdentifier|OutputPath|OutDir|ArtifactsPath)$/i;

/** What `dotnet test` would run of a project: one target for each variant that has a framework. */
export function testTargetsOf({ variants, named }: ProjectWork, observer: Observer): TestTarget[] {
  const { roots } = observer;
  const targets = variants.flatMap((instance): TestTarget[] => {
    const { evaluation, globals } = instance;
    const stored = (name: string): string | undefined => {
      const path = evaluation.path(name);
      return path && roots.store(path);
    };
    const [assembly, framework] = [stored('TargetPath'), evaluation.property('TargetFramework')];
    const platform = evaluation.isTrue('IsTestingPlatformApplication');
    if (!(platform || evaluation.isTrue('IsTestProject')) || !assembly || !framework) return [];
    const properties = Object.entries(globals).filter(([name]) => LOCATES_OUTPUTS.test(name));
    const outsideItems = sortedSet(evaluation.outsideItems.map((path) => roots.store(path))).filter(
      (path) =>
        !isInstalledFile(path) && !isWithin(path, posix.dirname(instance.project)) && observer.statsOf(path)?.isFile(),
    );
    return [
      {
        variant: named.has(instance) ? undefined : instance.variant,
        framework,
        assembly,
        properties: Object.fromEntries(properties.map(([name, value]) => [name, roots.mask(value)])),
        platform,
        onlyPlatform: evaluation.isFalse('IsTestProject') || undefined,
        prefersPlatform: evaluation.isTrue('TestingPlatformDotnetTestSupport'),
        settingsFile: stored('VSTestSetting') ?? stored('RunSettingsFilePath'),
        collectsCoverage: evaluation.isTrue('CollectCoverage'),
        cacheable: !evaluation.isFalse('FutdCacheTests'),
        outsideItems: outsideItems.length > 0 ? outsideItems : undefined,
      },
    ];
  });
  return targets.sort((a, b) => (a.framework < b.framework ? -1 : 1));
}
