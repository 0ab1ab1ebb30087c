/** Whether a C# source may draw on another file for its documentation. The compiler takes the element in any case. */
export function includesDocumentation(source: string | undefined): boolean {
  return /<include\b/i.test(source ?? '');
}
