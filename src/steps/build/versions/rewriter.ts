import { escapeRegExp } from '../../../workspace/roots.js';

/** How MSBuild's `WriteCodeFragment` breaks a long string: after its 81st character, and then after every 80. */
const BROKEN_STRING = /(InformationalVersionAttribute\()(\(?)"((?:[^"\\]*" \+\r?\n *")*[^"\\]*)"(\)?)\)/;
const BREAK = /" \+\r?\n *"/;
const FIRST_PIECE = 81;
const LATER_PIECES = 80;
/** From this length on `WriteCodeFragment` writes a verbatim string. */
const LONGEST_BROKEN = 255;
/** Ends a phrase that must stand at the end of an item. */
export const END_OF_ITEM = '\u2028';

/** Replaces each phrase of `before` with the one at the same place in `after`, in what MSBuild generates. */
export class Rewriter {
  private readonly replacements: Map<string, string>;
  private readonly pattern: RegExp | undefined;

  constructor(before: readonly string[], after: readonly string[]) {
    this.replacements = new Map(before.map((phrase, index) => [phrase, after[index] as string]));
    const phrases = before.filter(Boolean);
    this.pattern = phrases.length > 0 ? new RegExp(phrases.map(escapeRegExp).join('|'), 'g') : undefined;
  }

  text(text: string): string {
    return this.pattern ? text.replace(this.pattern, (found) => this.replacements.get(found) as string) : text;
  }

  /** An item that MSBuild hashes: an attribute's name, and then its value. */
  item(item: string): string {
    return this.text(item + END_OF_ITEM).slice(0, -END_OF_ITEM.length);
  }

  /** A file of attributes. Undefined if the new one would be laid out in another way. */
  codeFragment(text: string): string | undefined {
    const [whole, start, open, literal = '', close] = BROKEN_STRING.exec(text) ?? [];
    if (whole === undefined) return text.includes('InformationalVersionAttribute(') ? undefined : this.text(text);
    const pieces = literal.split(BREAK);
    const value = this.text(`Assembly${start}"${pieces.join('')}")`).slice(`Assembly${start}"`.length, -2);
    const [before, after] = [piecesOf(pieces.join('')), piecesOf(value)];
    if (before.join('\n') !== pieces.join('\n') || after.length !== pieces.length || value.length > LONGEST_BROKEN)
      return undefined;
    const attribute = `${start}${open}"${after.join(BREAK.exec(literal)?.[0])}"${close})`;
    return text
      .split(whole)
      .map((part) => this.text(part))
      .join(attribute);
  }
}

function piecesOf(value: string): string[] {
  const pieces = [value.slice(0, FIRST_PIECE)];
  for (let start = FIRST_PIECE; start <= value.length; start += LATER_PIECES)
    pieces.push(value.slice(start, start + LATER_PIECES));
  return pieces;
}
