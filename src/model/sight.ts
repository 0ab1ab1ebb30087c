import { EXCEPT } from './records.js';

/** How much of a reference a dependant's build can see. */
export const SIGHTS = {
  /** What the C# compiler lets an assembly of this name, in lower case, see. Internals are among it if it is a friend. */
  of: (assembly: string): string => `of ${assembly}`,
  /** All that the reference's sources declare, which an unknown generator may search. */
  declarations: 'declarations',
  /** A reference assembly whole, and every byte of any other. */
  file: 'file',
} as const;

/** The name of an `api` input. */
export function seenAs(path: string, sight: string): string {
  return `${path}${EXCEPT}${sight}`;
}

/** The file and the sight in an input's name. The names of other kinds, and in older records, have no sight. */
export function splitSight(name: string): { path: string; sight: string } {
  const [path = '', sight = ''] = name.split(EXCEPT);
  return { path, sight };
}

/** The value of an `api` input is a hash of what is visible, and then one of the hidden types that could show through. */
export function withHiddenTypes(visible: string, hidden: string): string {
  return visible === hidden ? visible : `${visible} ${hidden}`;
}

export function differsOnlyInHiddenTypes(then: string, now: string): boolean {
  return then.split(' ')[0] === now.split(' ')[0];
}
