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
  /** The path of dist/launcher.exe. */
  executable: string;
  shortcut?: Shortcut;
  environment: Environment;
  signal: AbortSignal;
}

/**
 * Lets the Windows launcher do without `program`, which is slow to start there, when that would only pass the call on.
 * It tries `unreported`, `forAnyWord`, `forEachWord` and `signs` in turn. If none decides, it starts `program`.
 */
export interface Shortcut {
  /** With this variable and value, dotnet gets every call, and no report lists it. */
  unreported: [name: string, value: string];
  /** The first of these that fits any argument decides. */
  forAnyWord: readonly Rule[];
  /** The arguments are read in order, each by the first of these that fits. */
  forEachWord: readonly Rule[];
  signs: readonly Sign[];
  /** The variables that dotnet must not get. */
  added: Readonly<Record<string, string>>;
  journal: JournalForms;
}

/** Its patterns are regular expressions for the start of an argument, within what native/pattern.c reads. */
export interface Rule {
  /** Missing if it holds for all. */
  verb?: string;
  word: string;
  /** For the next argument, which after the last is `--`. */
  following?: string;
  action: Action;
  /** For `leave`, where `$1` is the word's group; for a second `target`; and for `take`, if no sign decides. */
  why?: string;
}

/** `take` and `take-two` move past arguments, `stop` past all of them, and `ask` starts the program. */
type Action = 'take' | 'take-two' | 'target' | 'stop' | 'ask' | 'leave' | 'leave-unreported';

/** Something outside the arguments that leaves a call to dotnet. */
export interface Sign {
  /** A target that is a file and fits a pattern; a variable that is set; or a file in or above the current folder. */
  kind: 'target-file' | 'variable' | 'file-above';
  subject: string;
  why: string;
}

/** The forms are JSON, in which a string such as `"<success>"` stands for the value of that field. */
export interface JournalForms {
  folder: string;
  entry: string;
  /** A report to add the call to, and the call as that report would hold it. */
  report: string | undefined;
  call: string;
}
