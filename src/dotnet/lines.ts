import type { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

/** A longer line is given in pieces, since a program may print more without a break than a string can hold. */
const LONGEST_LINE = 1 << 24;

/** Calls `onLine` for each line that a program prints, and for what follows the last break. */
export function readLines(input: Readable, onLine: (line: string) => void): void {
  const decoder = new StringDecoder('utf8');
  let rest = '';
  let endedInReturn = false;
  input.on('data', (chunk: Buffer) => {
    const text = decoder.write(chunk);
    const [first = '', ...others] = text.slice(endedInReturn && text[0] === '\n' ? 1 : 0).split(/\r\n?|\n/);
    const lines = [rest + first, ...others];
    endedInReturn = text.endsWith('\r');
    rest = lines.pop() ?? '';
    if (rest.length > LONGEST_LINE) {
      lines.push(rest);
      rest = '';
    }
    for (const line of lines) onLine(line);
  });
  input.on('end', () => rest && onLine(rest));
}
