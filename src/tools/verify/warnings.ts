import type { Difference } from '../../model/report.js';

export interface Warning {
  /** A file, or a tool's name. */
  origin: string;
  position: string;
  code: string;
  message: string;
}

/** MSBuild's form. At higher verbosity a node's number leads it, and a project or its framework follows it. */
const WARNING =
  /^\s*(?:\d+(?::\d+)?>)?(.*?)(?:\((\d+)(?:-\d+)?(?:,(\d+))?[\d,-]*\))? ?: (?:[\w ]+ )?warning (\w*) ?: ?(.*?)(?: \[(?:[^[\]]*(?:proj|\.sln[xf]?)(?:::.*)?|\w+=[^[\]]*)\])?\s*$/;

export function warningIn(line: string): Warning | undefined {
  const [, origin, row, column, code = '', message = ''] = (line.includes('warning ') && WARNING.exec(line)) || [];
  if (origin === undefined) return undefined;
  const position = row ? `(${row}${Number(column) > 0 ? `,${column}` : ''})` : '';
  return { origin: origin.trim(), position, code, message: message.replace(/\s+/g, ' ').trim() };
}

/** Those of `warnings` that `others` lack. MSBuild prints each line of a message as a warning, and futd joins them. */
export function unmatched(warnings: readonly Warning[], others: readonly Warning[]): Warning[] {
  const placeOf = ({ origin, position, code }: Warning): string => `${origin}${position} ${code}`;
  const messages = new Map<string, Set<string>>();
  for (const other of others)
    messages.set(placeOf(other), (messages.get(placeOf(other)) ?? new Set()).add(other.message));
  const distinct = new Map(warnings.map((each) => [`${placeOf(each)} ${each.message}`, each]));
  return [...distinct.values()].filter((warning) => {
    const { message } = warning;
    const there = messages.get(placeOf(warning)) ?? new Set();
    const isPart = (part: string, whole: string): boolean => part !== '' && ` ${whole} `.includes(` ${part} `);
    return !there.has(message) && ![...there].some((other) => isPart(message, other) || isPart(other, message));
  });
}

/** `store` gives a file's path in the workspace. */
export function warningDifference(
  kind: Difference['kind'],
  { origin, position, code, message }: Warning,
  store: (file: string) => string,
): Difference {
  return {
    path: store(origin),
    project: '',
    kind,
    subject: 'warning',
    detail: `${position} ${code}: ${message}`.trim(),
  };
}
