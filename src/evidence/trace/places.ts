import { realpathSync } from 'node:fs';
import { basename, posix } from 'node:path';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithin, isWithinAny, rootOf } from '../../model/paths.js';
import { statOf } from '../../workspace/files.js';
import { TEMPORARY_FILE } from '../../workspace/listing.js';

/** `noise` is touched by programs as they start, whatever their work. `installed` is in a package or the SDK. */
export type Place = 'workspace' | 'git' | 'installed' | 'temporary' | 'noise' | 'elsewhere';

const SYSTEM_NOISE = new RegExp(
  [
    '^/(proc|sys|dev|selinux|(var/)?run/(nscd|systemd|user))(/|$)',
    '^/etc/(ld\\.so\\.|nsswitch|passwd|group|host(s$|\\.conf)|resolv|gai\\.conf|selinux|os-release)',
    '^/usr/(lib|share)/(.*/)?(locale|locale-langpack|gconv|terminfo)(/|$)',
    '/(glibc-hwcaps|__pycache__)(/|$)',
  ].join('|'),
);
/** What runtimes and package managers keep for themselves, in the home folder and in the temporary one. */
const HOME_NOISE =
  /^(\.npm(\/(_logs|_cacache|_update-notifier-last-checked)(\/.*)?)?|\.dotnet(\/([^/]*(Sentinel|\.dat)|(TelemetryStorageService|corefx).*))?|\.aspnet(\/DataProtection-Keys.*)?)$/;
const TEMPORARY_NOISE =
  /^(\.dotnet|MSBuildTemp|NuGetScratch|clr-debug-pipe|dotnet-diagnostic|(node|v8)-compile-cache|hsperfdata_|futd-\w{6}\/\d+-[0-9a-f]{12})/;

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
    // .NET keeps its named locks in /tmp/.dotnet whatever TMPDIR says.
    return SYSTEM_NOISE.test(path) || isWithin(path, '/tmp/.dotnet') ? 'noise' : 'elsewhere';
  }
}
