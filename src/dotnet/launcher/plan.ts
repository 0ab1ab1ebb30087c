import type { Environment } from '../../model/settings.js';

export interface LauncherPlan {
  /** An existing, empty folder, which will lead the PATH. */
  folder: string;
  /** The real program's absolute path. */
  dotnet: string;
  /** If the first argument is exactly one of these, `program` runs, with all of the arguments appended. */
  verbs: readonly string[];
  /** An absolute executable and its first arguments, such as node, a script and a folder. */
  program: readonly string[];
  /** A folder that outlives the run, for whatever is slow to make. It may not exist yet, and may be unwritable. */
  keptFolder: string;
  environment: Environment;
  signal: AbortSignal;
}
