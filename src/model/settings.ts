export const STAMP_POLICIES = ['auto', 'keep', 'exact'] as const;
export type StampPolicy = (typeof STAMP_POLICIES)[number];

/** What a policy comes to for one run. `deploy` is `auto` on a branch push. */
export type StampMode = 'keep' | 'deploy' | 'exact';

export type Environment = Readonly<Record<string, string | undefined>>;

/** One run's settings, from the command line or the action's inputs. */
export interface Settings {
  directory: string;
  environment: Environment;
  /** A solution, filter, project or folder. Without it, `directory` is searched as dotnet would. */
  solution: string | undefined;
  /** As `dotnet build` takes them. */
  dotnetArguments: string[];
  cacheDirectory: string;
  maxCacheBytes: number;
  stamps: StampPolicy;
  salt: string;
  force: boolean;
  readOnly: boolean;
  mapPaths: boolean;
}

export const DEFAULT_MAX_CACHE_BYTES = 5 * 1024 ** 3;
