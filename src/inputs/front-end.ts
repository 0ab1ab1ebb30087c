import { posix } from 'node:path';
import { isWithinAny } from '../model/paths.js';

const FRONT_END_SOURCE = /\.([cm]?ts|[jt]sx|vue|svelte|s[ac]ss|less)$/i;
/** The compiler and the SDK's tasks can open these files by themselves, such as a key file that an attribute names. */
const FOR_DOTNET = /(^|\/)wwwroot\/|\.(cs|vb|xml|resx|snk|pfx|config|manifest|rsp|ruleset|dll)$/i;

/** Of the files in a project's folder, those that are for a JavaScript toolchain: by their type, or a package.json. */
export function frontEndFiles(project: string, files: readonly string[]): string[] {
  const packages = files
    .filter((path) => posix.basename(path) === 'package.json')
    .map((path) => posix.dirname(path))
    .filter((folder) => folder !== posix.dirname(project));
  return files.filter((path) => (FRONT_END_SOURCE.test(path) || isWithinAny(path, packages)) && !FOR_DOTNET.test(path));
}
