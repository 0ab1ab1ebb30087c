import { posix } from 'node:path';
import type { Observer } from '../inputs/observer.js';
import { isInstalledFile } from '../model/paths.js';
import { hasWildcard } from '../workspace/glob.js';
import { resolvePath } from '../workspace/roots.js';
import type { Instance } from './log/activity.js';

/** Files that name other files, which a tool then opens without MSBuild knowing. */
const NAMING_FILES: readonly { extension: RegExp; reference: RegExp }[] = [
  { extension: /\.resx$/i, reference: /ResXFileRef[^>]*>\s*<value>\s*(?:&quot;|")?([^;<"]+?)(?:&quot;|")?;/g },
  { extension: /\.ruleset$/i, reference: /<Include\s[^>]*?Path\s*=\s*["']([^"']+)/g },
];
const DOCUMENTATION_INCLUDE = /<include\s[^>]*?file\s*=\s*["']([^"']+)/gi;
/** F#'s type providers take the files that they read as literal type arguments. */
const STRING_LITERAL = /"([^"\n]{1,260}\.\w{1,8})"/g;

/** The files that an instance's tools found through the contents of other files. Some may not exist. */
export function indirectReads(
  { effects, project }: Instance,
  observer: Observer,
): { named: string[]; guessed: string[] } {
  const { roots } = observer;
  const projectFolder = posix.dirname(project);
  const from = (folder: string, text: string): string =>
    roots.store(resolvePath(roots.locate(folder), text.replaceAll('&amp;', '&')));
  const matches = (file: string, pattern: RegExp): string[] =>
    isInstalledFile(file)
      ? []
      : [...(observer.textOf(file) ?? '').matchAll(pattern)].map(([, text = '']) => text.trim());
  const named = new Set<string>();
  const guessed: string[] = [];

  const pending = new Set(effects.reads.bytes);
  for (const file of pending) {
    const rule = NAMING_FILES.find(({ extension }) => extension.test(file));
    for (const text of rule ? matches(file, rule.reference) : []) {
      named.add(from(posix.dirname(file), text));
      pending.add(from(posix.dirname(file), text));
    }
  }
  for (const { sources, writesDocumentation } of effects.compilations) {
    for (const file of sources) {
      const candidates = (text: string): string[] => [from(posix.dirname(file), text), from(projectFolder, text)];
      if (writesDocumentation)
        for (const path of matches(file, DOCUMENTATION_INCLUDE).flatMap(candidates)) named.add(path);
      if (file.endsWith('.fs'))
        guessed.push(...matches(file, STRING_LITERAL).flatMap((text) => candidates(text.replace(/^\//, ''))));
    }
  }
  for (const list of [...effects.readLists].flatMap((path) =>
    hasWildcard(path) ? observer.listing.glob(path) : path,
  )) {
    // Response and dependency files: any line or word may be a path, after an option's name or before a backslash.
    const lines = (observer.textOf(list) ?? '')
      .split(/\r?\n/)
      .map((line) => line.replace(/^.*\.\w+: |\s*\\$/g, '').trim());
    for (const text of lines.flatMap((line) => [line, ...line.split(/\s+/)])) {
      guessed.push(
        ...text
          .replace(/^(-+|\/)[\w-]+:|["@]/g, '')
          .split(/[,;]/)
          .map((part) => from(projectFolder, part)),
      );
    }
  }
  return { named: [...named], guessed };
}

/** `AssemblyVersion("1.0.*")` takes its numbers from the clock. The compiler allows it only when not deterministic. */
export function sourceWithClockVersion({ effects }: Instance, observer: Observer): string | undefined {
  return effects.compilations
    .flatMap(({ sources, deterministic }) => (deterministic ? [] : sources))
    .find((file) => /^[^/'\n]*Assembly\w*Version\w*\(\s*"[\d.]+\*"/m.test(observer.textOf(file) ?? ''));
}
