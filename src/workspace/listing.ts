import { realpathSync } from 'node:fs';
import { posix } from 'node:path';
import { isWithin } from '../model/paths.js';
import { childrenOf, statOf } from './files.js';
import { exclusionsOf, fixedPartOf, globToRegExp } from './glob.js';
import { memo } from './memo.js';
import type { Roots } from './roots.js';

/** A wave's filter or driver, or the file that shows the drive's clock. Each lies beside the solution for a moment. */
export const TEMPORARY_FILE = /^\.futd-(\d+)-[0-9a-f]+\.(slnf|user|clock)$/;

const PROJECT_FILE = /\.\w*proj$/i;
/** On Linux, a task that takes a backslash for a separator makes a folder such as `obj\Debug`. */
const BUILD_FOLDER = /^(bin|obj)($|\\)/;
/** What the SDK's default globs would compile even from a folder of test results. */
const SOURCE_FILE = /\.(cs|vb|resx|razor|cshtml|xaml)$/i;

interface Directory {
  files: string[];
  folders: string[];
}

/** Lists the workspace as it is at one moment. Takes and gives stored paths. */
export class Listing {
  private readonly directories = new Map<string, Directory>();
  private readonly expressions = new Map<string, RegExp>();

  /** `hidden` names folders that are never inputs, such as futd's own cache. */
  constructor(
    private readonly roots: Roots,
    private readonly hidden: readonly string[],
  ) {}

  /** The files that the SDK's default globs could take from a project's folder. `skip` holds globs. */
  projectFiles(folder: string, skip: readonly string[]): string[] {
    const skipped = exclusionsOf(skip);
    const enter = (path: string): boolean => {
      const name = posix.basename(path);
      const isOthersOutput = posix.dirname(path) !== folder && this.isBuildFolder(path);
      return !(name.startsWith('.') && name !== '.well-known') && !skipped(`${path}/`) && !isOthersOutput;
    };
    const isTestResult = (path: string): boolean =>
      /(^|\/)TestResults\//.test(posix.relative(folder, path)) && !SOURCE_FILE.test(path);
    return this.walk(folder, enter, (path) => !skipped(path) && !(path.includes('TestResults/') && isTestResult(path)));
  }

  /** The files that a pattern matches, less what builds leave in `bin` and `obj` below its fixed part. */
  glob(pattern: string): string[] {
    const depth = pattern.includes('**') ? Number.POSITIVE_INFINITY : pattern.split('/').length;
    const enter = (path: string): boolean => path.split('/').length < depth && !this.isBuildFolder(path);
    const start = fixedPartOf(pattern);
    // Every project has the same few patterns below its folder, and an expression is slow to compile.
    const fixed = start !== '.' && pattern.startsWith(`${start}/`) ? start.length + 1 : 0;
    const [, ending] = /^\*(\.[a-z]+)$/.exec(pattern.slice(fixed)) ?? [];
    // The commonest patterns, such as `*.sln`, need no expression at all.
    if (ending)
      return this.filesIn(start)
        .filter((path) => path.slice(-ending.length).toLowerCase() === ending)
        .sort();
    const expression = memo(this.expressions, pattern.slice(fixed), () => globToRegExp(pattern.slice(fixed)));
    return this.walk(start, enter, (path) => expression.test(path.slice(fixed)));
  }

  filesIn(folder: string): string[] {
    return this.read(folder).files;
  }

  foldersIn(folder: string): string[] {
    return this.read(folder).folders;
  }

  /** What is directly in a folder, less `bin` and `obj`. */
  childrenIn(folder: string): string[] {
    const { files, folders } = this.read(folder);
    return [...files, ...folders.filter((path) => !this.isBuildFolder(path))].sort();
  }

  everyFile(folder: string): string[] {
    return this.walk(folder, () => true);
  }

  isBuildFolder(path: string): boolean {
    if (!BUILD_FOLDER.test(posix.basename(path))) return false;
    const parent = posix.dirname(path);
    return posix.basename(parent) === 'artifacts' || this.read(parent).files.some((file) => PROJECT_FILE.test(file));
  }

  private walk(start: string, enter: (folder: string) => boolean, takes?: (file: string) => boolean): string[] {
    const found: string[] = [];
    const pending = [start];
    for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
      const { files, folders } = this.read(folder);
      for (const file of files) if (!takes || takes(file)) found.push(file);
      for (const child of folders) if (enter(child)) pending.push(child);
    }
    return found.sort();
  }

  private read(folder: string): Directory {
    return memo(this.directories, folder, () => {
      const directory: Directory = { files: [], folders: [] };
      for (const child of childrenOf(this.roots.locate(folder))) {
        if (child.name === '.git' || TEMPORARY_FILE.test(child.name)) continue;
        const path =
          folder === '.' || folder.endsWith('/') ? posix.join(folder, child.name) : `${folder}/${child.name}`;
        const isFolder = child.isSymbolicLink() ? statOf(this.roots.locate(path))?.isDirectory() : child.isDirectory();
        if (!isFolder) directory.files.push(path);
        else if (!this.hidden.includes(path) && !(child.isSymbolicLink() && this.loops(path)))
          directory.folders.push(path);
      }
      return directory;
    });
  }

  /** Whether a linked folder leads back to one that the walk has passed through. */
  private loops(link: string): boolean {
    const real = (path: string): string => this.roots.store(realpathSync(this.roots.locate(path)));
    const target = real(link);
    for (let folder = posix.dirname(link); ; folder = posix.dirname(folder)) {
      if (isWithin(real(folder), target)) return true;
      if (folder === posix.dirname(folder)) return false;
    }
  }
}
