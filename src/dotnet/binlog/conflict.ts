import type { Cursor } from './cursor.js';

/** Reads the rest of warning MSB3277. The log holds its facts and no text, so the wording is futd's. */
export function readConflict(cursor: Cursor, text: () => string): string {
  const list = <T>(read: () => T): T[] => Array.from({ length: cursor.count() }, read);
  const side = (): string => {
    const [identity, path] = [text(), text()];
    // Whether the assembly is a direct reference, and whether it was found.
    cursor.boolean();
    cursor.boolean();
    const unresolved = text();
    const direct = [unresolved, ...list(text)].filter(Boolean).map((item) => `the reference ${item}`);
    const indirect = list(() => `${text()} (through ${list(text).join(', ')})`);
    return `"${identity}"${path ? ` at ${path}` : ''}, wanted by ${[...direct, ...indirect].join(' and ')}`;
  };
  const name = text();
  // Why the loser lost.
  cursor.integer();
  return `Two versions of "${name}" conflict. MSBuild chose ${side()}, over ${side()}.`;
}
