import { escapeRegExp } from '../workspace/roots.js';

/** The file version of a referenced assembly, by the name of its file. */
export interface MovedVersion {
  name: string;
  from: string;
  to: string;
}

/** A `deps.json` with a reference's new file version. Undefined if it lists that file in any unforeseen way. */
export function withFileVersion(text: string, { name, from, to }: MovedVersion): string | undefined {
  let listed = 0;
  JSON.parse(text, (key, value) => {
    if (key.split('/').at(-1)?.toLowerCase() === name.toLowerCase() && value?.fileVersion !== undefined) listed++;
    return value;
  });
  const start = `"${escapeRegExp(name)}": \\{\\s*"assemblyVersion": "[\\d.]+",\\s*"fileVersion": "`;
  const entry = new RegExp(`(${start})${escapeRegExp(from)}"`, 'g');
  return (text.match(entry)?.length ?? 0) === listed ? text.replace(entry, (_, kept) => `${kept}${to}"`) : undefined;
}

/** The same with the project's own new version, which it gives twice. Undefined if a library has the old one too. */
export function withOwnVersion(text: string, from: string, to: string): string | undefined {
  const parts = text.split(`/${from}": {`);
  return parts.length === 3 && /^[\w.-]+$/.test(to) ? parts.join(`/${to}": {`) : undefined;
}
