import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashLessStamps, stampsOf } from '../../src/dotnet/compare-outputs.js';
import { hashFile } from '../../src/workspace/hash.js';
import { memo } from '../../src/workspace/memo.js';
import type { Checkout } from './checkout.js';

export type Outputs = ReadonlyMap<string, string>;

/** Describes what is in every `bin`, such that two builds of one commit are equal if they differ in stamps alone. */
export class OutputReader {
  private readonly known = new Map<string, string>();
  private readonly stamps;

  /** `commits` are all that a cached output may name. */
  constructor(
    private readonly checkout: Checkout,
    commits: string[],
  ) {
    this.stamps = stampsOf(
      commits,
      commits.some((commit) => checkout.hasVersioningTool(commit)),
    );
  }

  read(): Outputs {
    const files = this.checkout.git('ls-files', '--others', '-z', '--', ':(glob)**/bin/**').split('\0').filter(Boolean);
    return new Map(
      files.map((path) => {
        const file = join(this.checkout.root, path);
        return [path, memo(this.known, hashFile(file), () => hashLessStamps(path, readFileSync(file), this.stamps))];
      }),
    );
  }
}

export function differences(expected: Outputs, actual: Outputs): string[] {
  if (expected.size === 0) throw new Error('The plain build left nothing in any bin folder to compare with.');
  return [...new Set([...expected.keys(), ...actual.keys()])].filter((path) => expected.get(path) !== actual.get(path));
}

export function differentWarnings(expected: readonly string[], actual: readonly string[]): string[] {
  return [
    ...expected.filter((each) => !actual.includes(each)).map((each) => `a lost warning: ${each}`),
    ...actual.filter((each) => !expected.includes(each)).map((each) => `an extra warning: ${each}`),
  ];
}
