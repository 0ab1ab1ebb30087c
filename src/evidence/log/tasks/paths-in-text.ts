/** Options, lists and assignments. A plain path may hold a comma or a space too, so the whole text is always tried. */
const MORE_THAN_A_PATH = /[,="']|(^|\s)(-|\/[\w-]+:)/;
const OPTION_NAME = /^(-+|\/)[\w-]+:/;

/**
 * Whatever might be a path in a task's parameter, as in `log.sarif,version=2` or `--resource:"my file.txt",name`.
 * A wrong guess names no file, and costs nothing.
 */
export function pathsInText(text: string): string[] {
  const items = text.split(';');
  if (!MORE_THAN_A_PATH.test(text)) return items;
  const words = items.flatMap((item) => [item, ...(item.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [])]);
  const pieces = words.flatMap((word) => word.trim().replace(OPTION_NAME, '').replace(/["']/g, '').split(/[,=]/));
  return [...new Set([...items, ...pieces.map((piece) => piece.replace(/^@/, '')).filter(Boolean)])];
}
