import { realpathSync } from 'node:fs';
import { basename, posix } from 'node:path';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithin, isWithinAny, rootOf } from '../../model/paths.js';
import { isFile, statOf } from '../../workspace/files.js';
import { TEMPORARY_FILE } from '../../workspace/listing.js';

/** `noise` is touched by programs as they start, whatever their work. `installed` is in a package or the SDK. */
export type Place = 'workspace' | 'git' | 'installed' | 'temporary' | 'noise' | 'elsewhere';

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'));

const SYSTEM_NOISE = anyOf(
  // The kernel's and the system's services' files, which are never the same twice.
  /^\/(proc|sys|dev|selinux|(var\/)?run\/(nscd|systemd|user))(\/|$)/,
  // The loader's cache, and the machine's users and names. Looking up a name is seen by its connection.
  /^\/etc\/(ld\.so\.|nsswitch|passwd|group|host(s$|\.conf)|resolv|gai\.conf|selinux|os-release)/,
  // Translations and terminals, which the variables choose.
  /^\/(usr\/)?(lib|share)\/(.*\/)?(locale|locale-langpack|gconv|terminfo)(\/|$)/,
  // Other builds of a library, by CPU, and what Python compiles from a source that it also reads.
  /\/(glibc-hwcaps|__pycache__)(\/|$)/,
  // .NET keeps its named locks here whatever TMPDIR says.
  /^\/tmp\/\.dotnet(\/|$)/,
);
const HOME_NOISE = anyOf(
  // npm's logs, and downloads that are named for their contents.
  /^\.npm(\/(_logs|_cacache|_update-notifier-last-checked)(\/.*)?)?$/,
  // The notes that dotnet makes when it is first used, and its stores of telemetry and certificates.
  /^\.dotnet(\/([^/]*([Ss]entinel|\.dat)|(TelemetryStorageService|corefx).*))?$/,
  // ASP.NET Core makes a key on each machine that has none.
  /^\.aspnet(\/DataProtection-Keys.*)?$/,
);
const TEMPORARY_NOISE = anyOf(
  // Locks, pipes and caches of runtimes and of MSBuild.
  /^(\.dotnet|MSBuildTemp|NuGetScratch|clr-debug-pipe|dotnet-diagnostic|(node|v8)-compile-cache|hsperfdata_)/,
  // futd's own scratch folder.
  /^futd-\w{6}\/\d+-[0-9a-f]{12}/,
);
/** A path with no random part, to a file such as a report. */
const CHOSEN_NAME =
  /^(?:[A-Z]?[a-z]{2,}(?:[A-Z][a-z]{2,})*[-_./])+(?:xml|json|txt|html?|trx|csv|md|ya?ml|info|sql|zip)$/;

/** Says what kind of place a stored path is in. */
export class Places {
  private readonly temporary: string[];
  private readonly home: string | undefined;

  constructor(private readonly observer: Observer) {
    const { TMPDIR, HOME } = observer.surroundings.environment;
    const folder = posix.resolve(observer.surroundings.directory, TMPDIR || '/tmp');
    const spellings = statOf(folder) ? [folder, realpathSync(folder)] : [folder];
    this.temporary = spellings.map((path) => observer.roots.store(path));
    this.home = HOME ? observer.roots.store(posix.resolve(HOME)) : undefined;
  }

  of(path: string): Place {
    if (isInstalledFile(path)) return 'installed';
    if (path.includes('/.git/') || path.startsWith('.git/')) return 'git';
    const inHome = this.home !== undefined && isWithin(path, this.home);
    if (inHome && HOME_NOISE.test(posix.relative(this.home ?? '', path))) return 'noise';
    const inWorkspace = rootOf(path) === 'workspace';
    // The workspace or the home folder may lie in the temporary one, and the other way round.
    const temporary = this.temporary.find(
      (folder) => isWithin(path, folder) && (!inHome || (folder !== this.home && isWithin(folder, this.home ?? ''))),
    );
    if (temporary !== undefined && temporary !== '.')
      return path === temporary || TEMPORARY_NOISE.test(posix.relative(temporary, path)) ? 'noise' : 'temporary';
    if (inWorkspace) {
      const isOwn = TEMPORARY_FILE.test(basename(path)) || isWithinAny(path, this.observer.surroundings.hidden);
      return isOwn ? 'noise' : 'workspace';
    }
    return SYSTEM_NOISE.test(path) ? 'noise' : 'elsewhere';
  }

  /** Whether a later step of the job could know where to find this file in the temporary folder. */
  isHandedOn(path: string): boolean {
    const isChosen = (folder: string): boolean =>
      isWithin(path, folder) && CHOSEN_NAME.test(posix.relative(folder, path));
    return this.of(path) === 'temporary' && this.temporary.some(isChosen) && isFile(this.observer.roots.locate(path));
  }
}
