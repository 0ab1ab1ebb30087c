/** Just enough of MSBuild's expression syntax to find calls and their arguments. */

const QUOTES = new Set(["'", '"', '`']);

/** The index after the parenthesis that closes the one at `open`, or -1. */
export function endOfParentheses(text: string, open: number): number {
  for (let index = open + 1; index < text.length; ) {
    const character = text.charAt(index);
    if (character === ')') return index + 1;
    if (character === '(') index = endOfParentheses(text, index);
    else index = QUOTES.has(character) ? endOfQuotes(text, index) : index + 1;
    if (index < 0) break;
  }
  return -1;
}

/** Quotes may nest inside `$(...)`, even with the same mark. */
function endOfQuotes(text: string, open: number): number {
  for (let index = open + 1; index < text.length; ) {
    if (text[index] === text[open]) return index + 1;
    index =
      '$@%'.includes(text.charAt(index)) && text[index + 1] === '(' ? endOfParentheses(text, index + 1) : index + 1;
    if (index < 0) break;
  }
  return -1;
}

export interface Arguments {
  /** Unquoted, and not yet expanded. */
  values: string[];
  /** What follows the closing parenthesis. */
  rest: string;
}

/** The arguments of a call whose name ends at `position`. A property access has none. */
export function argumentsAt(text: string, position: number): Arguments {
  const open = position + (/^\s*/.exec(text.slice(position))?.[0].length ?? 0);
  const end = text[open] === '(' ? endOfParentheses(text, open) : -1;
  if (end < 0) return { values: [], rest: text.slice(position) };
  const values: string[] = [];
  let start = open + 1;
  for (let index = start; index < end && index >= 0; ) {
    const character = text.charAt(index);
    if (character === ',' || index === end - 1) {
      values.push(unquote(text.slice(start, index).trim()));
      start = ++index;
    } else if (character === '(') index = endOfParentheses(text, index);
    else index = QUOTES.has(character) ? endOfQuotes(text, index) : index + 1;
  }
  return { values: values.length === 1 && values[0] === '' ? [] : values, rest: text.slice(end) };
}

function unquote(text: string): string {
  return QUOTES.has(text.charAt(0)) && text.endsWith(text.charAt(0)) ? text.slice(1, -1) : text;
}

export interface Call extends Arguments {
  /** In lower case: `system.io.file::readalltext`, or `exists` for the condition. */
  name: string;
  written: string;
}

/** Every static property function and `Exists` in a text, nested ones too. */
export function callsIn(text: string): Call[] {
  return [...text.matchAll(/\[([\w.]+)\]::(\w+)|(?<![\w:.])exists(?=\s*\()/gi)].map((match) => ({
    name: (match[1] ? `${match[1]}::${match[2]}` : 'exists').toLowerCase(),
    written: match[0],
    ...argumentsAt(text, match.index + match[0].length),
  }));
}
