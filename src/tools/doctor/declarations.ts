// Turns what a project's scripts were seen to do into rules for futd.json, for the systems where futd cannot watch. The
// rules must also fit tomorrow's files, so a folder that a script listed or made is declared whole.
import { posix } from 'node:path';
import { Places } from '../../evidence/trace/places.js';
import type { SeenScript } from '../../evidence/trace/scripts.js';
import type { Observer } from '../../inputs/observer.js';
import type { Declared } from '../../model/diagnosis.js';
import { isWithin, isWithinAny } from '../../model/paths.js';
import type { ProjectRecord } from '../../model/records.js';
import { globToRegExp } from '../../workspace/glob.js';
import { sortedSet } from '../../workspace/memo.js';

const LOCK_FILES = ['package-lock.json', 'npm-shrinkwrap.json', 'yarn.lock', 'pnpm-lock.yaml', 'bun.lock'];
const INSTALLED = /(^|\/)node_modules(\/.*)?$/s;
/** A variable, as shells, Node, Python and .NET name one. */
const VARIABLE =
  /(?:\$\{?|\$env:|%(?=\w+%)|\.env\.|(?:\.env|environ|environ\.get|getenv|EnvironmentVariable)[[(]["'])([A-Z][A-Z0-9_]+)\b/g;
/** These variables differ between machines, and say only where things are. */
const LOCATIONS = /^(HOME|PATH|PWD|OLDPWD|TMPDIR|USER|SHELL|IFS)$/;

/** Why no rule in futd.json can stand for the watching, if so. */
export function whyUndeclarable({ inputs, unusable }: ProjectRecord): string | undefined {
  const kinds = new Set(inputs.resolved.map(([kind]) => kind));
  if (unusable) return unusable.detail;
  if (kinds.has('commit')) return 'it reads the git repository';
  return kinds.has('clock') ? 'it uses the date' : undefined;
}

export function declarationsFor(record: ProjectRecord, scripts: readonly SeenScript[], observer: Observer): Declared {
  const { roots, listing } = observer;
  const { settled, config } = observer.surroundings;
  const places = new Places(observer);
  const buildFolders = settled.all().flatMap(({ folders }) => [...folders.intermediate, ...folders.output]);
  const isInBuildFolder = (path: string): boolean =>
    path !== '.' &&
    (isWithinAny(path, buildFolders) || listing.isBuildFolder(path) || isInBuildFolder(posix.dirname(path)));
  const made = scripts.flatMap(({ folders }) => folders).filter((path) => !isInBuildFolder(path));
  const isSource = (path: string): boolean =>
    places.of(path) === 'workspace' &&
    !isInBuildFolder(path) &&
    !isWithinAny(path, made) &&
    settled.claimsOn(path).length === 0;
  const seen = (kind: 'read' | 'found' | 'missing' | 'listed'): string[] =>
    scripts.flatMap(({ footprint }) => [...footprint[kind]].map((path) => roots.store(path))).filter(isSource);
  const isOwn = (path: string): boolean => !INSTALLED.test(path);

  const files = [...seen('read'), ...seen('found')].filter((path) => observer.statsOf(path)?.isFile());
  const installed = sortedSet(files.filter((path) => !isOwn(path)).map((path) => path.replace(INSTALLED, '') || '.'));
  const locks = installed.flatMap((folder) => {
    const found = LOCK_FILES.map((name) => posix.join(folder, name)).filter((path) => observer.statsOf(path));
    return found.length > 0 ? found : posix.join(folder, 'node_modules/**');
  });
  const containsMore = (folder: string): boolean =>
    [record.project, ...installed].some((each) => isWithin(each, folder));
  const listed = seen('listed')
    .filter(isOwn)
    .map((folder) => posix.join(folder, containsMore(folder) ? '*' : '**'));
  const written = scripts.flatMap((each) => each.files).filter((path) => !isInBuildFolder(path));
  const filled = made
    .filter((folder) => written.some((path) => isWithin(path, folder)))
    .map((folder) => `${folder}/**`);

  const texts = [
    ...scripts.flatMap(({ call }) => call.parameters),
    ...seen('read')
      .filter(isOwn)
      .map((path) => observer.textOf(path) ?? ''),
  ];
  const variables = texts.flatMap((text) => [...text.matchAll(VARIABLE)].map(([, name = '']) => name));
  const fromConfig = (path: string): string => posix.relative(`/${roots.store(config.directory)}`, `/${path}`);
  const globs = (paths: string[]): string[] => withoutCovered(paths).map((path) => `/${fromConfig(path)}`);
  return {
    project: fromConfig(record.project),
    inputs: globs([...listed, ...locks, ...[...files, ...seen('missing')].filter(isOwn)]),
    outputs: globs([...filled, ...written]),
    variables: sortedSet(variables).filter((name) => !LOCATIONS.test(name)),
  };
}

function withoutCovered(paths: readonly string[]): string[] {
  const all = sortedSet(paths);
  const wide = all.filter((path) => path.endsWith('*')).map((path) => ({ path, pattern: globToRegExp(path) }));
  const covers = (other: (typeof wide)[number], path: string): boolean =>
    other.path !== path && other.pattern.test(path) && (other.path.endsWith('**') || !path.endsWith('**'));
  return all.filter((path) => !wide.some((other) => covers(other, path)));
}
