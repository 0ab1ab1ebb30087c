// Recognises the commonest mapping in a solution, the one that changes nothing. Whatever is in doubt is not plain.
import type { XmlElement } from './xml.js';

/** A solution builds these kinds of project whenever its mapping says so. Other kinds have rules of their own. */
export const MANAGED_PROJECT = /\.(cs|fs|vb)proj$/i;

/** MSBuild prefers this platform to Any CPU, when it is given none. */
const MIXED_PLATFORMS = /Mixed Platforms/i;

/** `configurations` are the solution's lines, and `mapping` the project's, less its id. */
export function plainInSln(path: string, configurations: readonly string[], mapping: readonly string[]): string[] {
  if (!MANAGED_PROJECT.test(path) || configurations.some((line) => MIXED_PLATFORMS.test(line))) return [];
  return configurations
    .flatMap((line) => /^([^|=]+)\|Any CPU = \1\|Any CPU$/.exec(line)?.[1] ?? [])
    .filter((name) =>
      ['ActiveCfg', 'Build.0'].every((kind) => {
        const key = `.${name}|Any CPU.${kind}`;
        const lines = mapping.filter((line) => line.toLowerCase().startsWith(key.toLowerCase()));
        return lines.length === 1 && lines[0] === `${key} = ${name}|Any CPU`;
      }),
    );
}

/** The plain configurations of a project with no type or rules of its own, given the solution's `<Configurations>`. */
export function plainInSlnx(path: string, configurations: readonly XmlElement[]): string[] {
  const elements = configurations.flatMap(({ children }) => children);
  const namesOf = (kind: string): string[] =>
    elements.flatMap(({ name, attributes }) => (name === kind ? (attributes.Name ?? '') : []));
  const [buildTypes, platforms] = [namesOf('BuildType'), namesOf('Platform')];
  const hasRules = buildTypes.length + platforms.length < elements.length;
  const isAnyCpu =
    platforms.length === 0 || (platforms.includes('Any CPU') && !platforms.some((name) => MIXED_PLATFORMS.test(name)));
  if (!MANAGED_PROJECT.test(path) || hasRules || !isAnyCpu) return [];
  return buildTypes.length > 0 ? buildTypes : ['Debug', 'Release'];
}
