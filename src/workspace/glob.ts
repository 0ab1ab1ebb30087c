import { escapeRegExp } from './roots.js';

export function hasWildcard(pattern: string): boolean {
  return /[*?]/.test(pattern);
}

/** The folder that a pattern starts from. */
export function fixedPartOf(pattern: string): string {
  const parts = pattern.split('/');
  const firstWild = parts.findIndex(hasWildcard);
  // With no wildcard this is -1, which leaves the file's folder.
  const fixed = parts.slice(0, firstWild);
  return fixed.length === 0 ? '.' : fixed.join('/').replace(/^([A-Za-z]:)?$/, '$&/');
}

/** MSBuild's wildcards: `*`, `?` and `**`, in any letter case. Brackets and braces are plain text. */
export function globToRegExp(pattern: string, anyCase = true): RegExp {
  const parts = pattern.split('/').filter((part, index, all) => part !== '**' || all[index - 1] !== '**');
  const source = parts.map((part, index) => {
    const last = index === parts.length - 1;
    if (part === '**') return last ? '.*' : '(?:[^/]*/)*';
    // As on Windows, `*.*` also matches a name with no dot.
    const name = part === '*.*' ? '[^/]*' : part.replace(/\*+|\?|[^*?]+/g, nameSource);
    return last ? name : `${name}/`;
  });
  return new RegExp(`^${source.join('')}$`, anyCase ? 'is' : 's');
}

function nameSource(token: string): string {
  if (token.startsWith('*')) return '[^/]*';
  return token === '?' ? '[^/]' : escapeRegExp(token);
}

/** For what to leave out, where matching too much would hide an input: a folder `Obj` is not `obj`. */
export function exclusionsOf(patterns: readonly string[]): (path: string) => boolean {
  // Most patterns name one whole folder, and need no regular expression, which costs more to compile than to list.
  const tests = patterns.map((pattern): ((path: string) => boolean) => {
    const folder = pattern.endsWith('/**') ? pattern.slice(0, -2) : undefined;
    if (folder && !hasWildcard(folder)) return (path) => path.startsWith(folder);
    const expression = globToRegExp(pattern, false);
    return (path) => expression.test(path);
  });
  return (path) => tests.some((test) => test(path));
}
