import { EXCEPT } from './records.js';

/** How much of a reference a dependant's build can see. */
export const SIGHTS = {
  /** What the C# compiler shows to an assembly of this lower-case name. A friend sees the internals too. */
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

/** The file and the sight in an input's name. Other kinds of input, and older records, have no sight. */
export function splitSight(name: string): { path: string; sight: string } {
  const [path = '', sight = ''] = name.split(EXCEPT);
  return { path, sight };
}

/** An `api` input's value: a hash of what is visible, then a hash with the hidden types that could show through. */
export function withHiddenTypes(visible: string, hidden: string): string {
  return visible === hidden ? visible : `${visible} ${hidden}`;
}

export function differsOnlyInHiddenTypes(then: string, now: string): boolean {
  return then.split(' ')[0] === now.split(' ')[0];
}
