// A program reads the clock without a system call, so a trace does not show it. Two builds that write different bytes
// do, but not if both ran on one day and wrote only the date. These are the signs of a date that futd can find.
import { posix } from 'node:path';

export type ClockUse = 'year' | 'date' | 'time';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** How much of the present time a command prints, if it is the program `date`. */
export function clockUseOf({ program, args }: { program: string; args: readonly string[] }): ClockUse | undefined {
  if (posix.basename(program) !== 'date') return undefined;
  const format = args.find((each) => each.startsWith('+'));
  const fields = [...(format ?? '%T').matchAll(/%[-_0^#]?(.)/g)].map(([, letter]) => letter).join('');
  return /^[Yy]*$/.test(fields) ? 'year' : /^[YymdeFDbBaAj]*$/.test(fields) ? 'date' : 'time';
}

/** Gives a test for the year or the date of `now` in a text, by the local clock or in UTC. */
export function dateFinder(now: Date): (text: string) => ClockUse | undefined {
  const days = [now, new Date(now.getTime() - now.getTimezoneOffset() * 60_000)].map((each) => ({
    year: each.getUTCFullYear(),
    month: `(?:0?${each.getUTCMonth() + 1}|${MONTHS[each.getUTCMonth()]}[a-z]*)`,
    day: `0?${each.getUTCDate()}`,
  }));
  const orders = days.flatMap(({ year, month, day }) => {
    const anyYear = `(?:${year}|${year % 100})`;
    return [
      [year, month, day].join('[-./_ ]?'),
      ...[
        [anyYear, month, day],
        [month, day, anyYear],
        [day, month, anyYear],
      ].map((parts) => parts.join(',?[-./_ ]')),
    ];
  });
  const date = new RegExp(`(?<!\\d)(?:${orders.join('|')})`, 'i');
  const year = new RegExp(`(?<!\\d)(?:${days.map((each) => each.year).join('|')})(?!\\d)`);
  return (text) => (date.test(text) ? 'date' : year.test(text) ? 'year' : undefined);
}
