// To compile markup that uses a project's own types, WPF first builds a copy of the project under a random name, such
// as App_k3j2x_wpftmp.csproj. The copy has the real project's items written out, and is deleted afterwards.
const TEMPORARY_PART = /(_[^_\\/]+)?_wpftmp(?=\.[^\\/]+$)/;

export function isWpfTemporary(path: string): boolean {
  return TEMPORARY_PART.test(path);
}

/** The real project's file, for the temporary project or its copy of one of restore's files. Any other path stays. */
export function withoutWpfTemporary(path: string): string {
  return path.includes('_wpftmp') ? path.replace(TEMPORARY_PART, '') : path;
}
