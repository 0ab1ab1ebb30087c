import { describe, expect, it } from 'vitest';
import { asReport, hitsIn, isMergeOf, onlyRun, withTodaysLinks } from '../../src/steps/test/coverage/hits.ts';

const hit = (counts, more = {}) => ({
  module: 'Lib.dll',
  source: '/src/Cart.cs',
  type: 'constructor',
  method: 'Total()',
  counts,
  ...more,
});
const BRANCH = [7, 9, 1, 0];

describe("coverlet's counts", () => {
  it('add up by line and by branch, and stop at the most that coverlet can read', () => {
    const one = hit([
      [3, 2, []],
      [3, 1, BRANCH],
      [4, 2 ** 31 - 2, []],
    ]);
    expect(hitsIn(asReport([one, one]))).toEqual([
      hit([
        [3, 4, []],
        [4, 2 ** 31 - 1, []],
        [3, 2, BRANCH],
      ]),
    ]);
  });

  it('keep only what ran', () => {
    const hits = [
      hit([
        [3, 0, []],
        [4, 1, []],
      ]),
      hit([[9, 0, []]], { method: 'Idle()' }),
    ];
    expect(onlyRun(hits)).toEqual([hit([[4, 1, []]])]);
  });

  it.each(['', '<coverage />', '{ "Lib.dll": { "a": 1 } }'])('are not found in %j', (text) => {
    expect(hitsIn(text)).toBeUndefined();
  });

  it('take the commit in a source link from the PDB', () => {
    const link = (digit) => `https://example.test/shop/${digit.repeat(40)}/Cart.cs`;
    const symbols = Buffer.from(`{"/src/*":"${link('b').replace('Cart.cs', '*')}"}`);
    expect(withTodaysLinks([hit([], { source: link('a') })], () => symbols)[0].source).toBe(link('b'));
  });
});

it.each([
  [
    'has the hits',
    [
      hit([
        [3, 1, []],
        [4, 0, []],
      ]),
    ],
    true,
  ],
  ['lacks them', [hit([[3, 0, []]])], false],
  ['has their line under another method too', [hit([[3, 1, []]]), hit([[3, 0, []]], { method: 'Sum()' })], false],
  ['has their source in another folder too', [hit([[3, 1, []]]), hit([[3, 0, []]], { source: '/_/Cart.cs' })], false],
])('judges a merged report that %s', (_, merged, isSound) => {
  expect(isMergeOf(merged, [hit([[3, 1, []]])])).toBe(isSound);
});
