import { shortLine } from '../markdown.js';

const CHARACTERS = 400;

/**
 * Markdown for text that may hold a secret. The runner masks a secret in a job summary only where it stands whole and
 * unescaped, so the text goes in a code span, and is never cut inside a word.
 */
export function maskable(text: string): string {
  const line = shortLine(text, CHARACTERS).replace(/[!-~]+…$/, '…');
  const taken = new Set(line.match(/`+/g));
  let fence = '`';
  while (taken.has(fence)) fence += '`';
  // The spaces keep a backtick at either end apart from the fence, and are not shown.
  return line && (taken.size > 0 ? `${fence} ${line} ${fence}` : fence + line + fence);
}
