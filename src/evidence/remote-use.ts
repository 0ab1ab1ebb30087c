import type { Observer } from '../inputs/observer.js';
import { rootOf } from '../model/paths.js';
import { memo } from '../workspace/memo.js';
import type { AddressForm } from '../workspace/remote-address.js';
import type { Instance } from './log/activity.js';
import { packageOf } from './log/tasks/package-tasks.js';

const SOURCE_LINK_PACKAGE = /^microsoft\.(sourcelink\.|build\.tasks\.git$)/;
/** The properties and metadata that hold the address, and a target that may decide to publish it. */
const TAKES_ADDRESS =
  /(Scm|Private)RepositoryUrl|%\(\s*(\w+\.)?RepositoryUrl|Metadata\w*\([^)]*RepositoryUrl|SourceLink\w+Host\s[^>]*ContentUrl/i;
const DECIDES_IN_TARGET = /<Target\s(?:(?!<\/Target>).)*?(<|PropertyName=")(Publish)?RepositoryUrl\b/is;
/** GitHub, GitLab, Bitbucket and Azure Repos. */
const SDK_PROVIDERS = 4;

const takers = new WeakMap<Observer, Map<string, boolean>>();

/** How much of the git remote's spelling these builds of a project may have used. */
export function addressFormOf(instances: readonly Instance[], observer: Observer): AddressForm {
  const known = takers.get(observer) ?? new Map<string, boolean>();
  takers.set(observer, known);
  const takesAddress = (path: string): boolean =>
    memo(known, path, () => {
      const file = observer.roots.store(path);
      if (rootOf(file) === 'dotnet' || SOURCE_LINK_PACKAGE.test(packageOf(file) ?? '')) return false;
      const text = observer.textOf(file) ?? '';
      return TAKES_ADDRESS.test(text) || (/RepositoryUrl/i.test(text) && DECIDES_IN_TARGET.test(text));
    });
  const mayTakeAll = ({ effects, evaluation }: Instance): boolean =>
    effects.untrackedCalls.length > 0 ||
    (effects.readsRepository &&
      !translatesKnownHosts(evaluation.property('SourceControlManagerUrlTranslationTargets'))) ||
    [evaluation.project, ...evaluation.imports].some(takesAddress);
  if (instances.some(mayTakeAll)) return 'written';
  const publishes = instances.some(
    ({ evaluation }) =>
      evaluation.property('PublishRepositoryUrl') &&
      !evaluation.isFalse('PublishRepositoryUrl') &&
      !evaluation.property('RepositoryUrl'),
  );
  return publishes ? 'published' : 'linked';
}

/** Packages may replace the SDK's providers. A single one serves any host. */
function translatesKnownHosts(targets = ''): boolean {
  const providers = new Set(targets.match(/\w+/g));
  return /GitHub/.test(targets) && (providers.size === 1 || providers.size >= SDK_PROVIDERS);
}
