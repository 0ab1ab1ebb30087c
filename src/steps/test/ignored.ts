// What futd.json says that a project's tests do not depend on.
import type { TestRules } from '../../model/config.js';
import { exclusionsOf, globToRegExp, hasWildcard } from '../../workspace/glob.js';

export function ignoredBy({ ignore }: TestRules): (path: string) => boolean {
  return exclusionsOf(ignore.flatMap((glob) => (hasWildcard(glob) ? glob : [glob, `${glob}/**`])));
}

export function ignoredVariablesBy({ ignoreVariables }: TestRules): (name: string) => boolean {
  const patterns = ignoreVariables.map((pattern) => globToRegExp(pattern));
  return (name) => patterns.some((pattern) => pattern.test(name));
}
