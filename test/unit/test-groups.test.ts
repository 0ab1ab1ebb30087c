import { describe, expect, it } from 'vitest';
import { joinFilter } from '../../src/steps/test/arguments.ts';
import { gainAfter } from '../../src/steps/test/groups/grouping.ts';
import { joinTrx } from '../../src/steps/test/groups/join-trx.ts';
import { join } from '../../src/steps/test/groups/joined.ts';
import { groupsOf, partitionByTime, partitionByWeight } from '../../src/steps/test/groups/partition.ts';
import { mayName } from '../../src/steps/test/methods/conduct.ts';
import { countsIn, withTotals } from '../../src/steps/test/runner-output.ts';
import { parseTrx } from '../../src/steps/test/trx.ts';

const SECOND = 1_000;
const inSeconds = (times) => new Map(Object.entries(times).map(([name, time]) => [name, time * SECOND]));
const has = ({ own, earlier }, name) => {
  const matches = (prefix) => name.toLowerCase().startsWith(prefix.toLowerCase());
  return (own.length === 0 || own.some(matches)) && !earlier.some(matches);
};

describe('groups by time', () => {
  const classes = inSeconds({ 'Shop.Web.Login': 40, 'Shop.Import': 35, 'Shop.Cart': 1, 'Shop.Web.Links': 1 });

  it('part the slow classes, and leave the quick ones together', () => {
    expect(partitionByTime({ classes, testing: 77 * SECOND, whole: 79 * SECOND })).toEqual([
      ['Shop.Import'],
      ['Shop.Web.Login'],
    ]);
  });

  it('go by namespace if many classes are slow', () => {
    const many = ['Shop.Data', 'Shop.Web'].flatMap((space) =>
      Array.from({ length: 40 }, (_, index) => [`${space}.Of${index}`, index % 2 ? SECOND : 1]),
    );
    expect(partitionByTime({ classes: new Map(many), testing: 40 * SECOND, whole: 45 * SECOND })).toEqual([
      ['Shop.Data'],
    ]);
  });

  it('keep together the classes that ran side by side', () => {
    expect(partitionByTime({ classes, testing: 40 * SECOND, whole: 42 * SECOND })).toEqual([
      ['Shop.Import', 'Shop.Web.Login'],
    ]);
  });

  it.each([
    ['a quick project', inSeconds({ A: 2, B: 2 }), 4, 6],
    ['a slow start', classes, 77, 120],
    ['one class', inSeconds({ A: 100 }), 100, 102],
  ])('do not pay for %s', (_, classes, testing, whole) => {
    expect(partitionByTime({ classes, testing: testing * SECOND, whole: whole * SECOND })).toEqual([]);
  });
});

describe('groups by weight', () => {
  const words = ['Api', 'Cart', 'Data', 'Mail', 'Order', 'Price', 'Stock', 'Tax', 'User', 'Web'];
  const names = words.flatMap((a) => words.flatMap((b) => words.map((c) => `Shop.${a}.${b}${c}Tests`)));

  it.each([2, 3, 7, 16])('spread a thousand classes evenly over %i shards, with short filters', (count) => {
    const groups = groupsOf(partitionByWeight(new Map(names.map((name) => [name, 1])), count));
    const sizes = groups.map((group) => names.filter((name) => has(group, name)).length);
    expect([sizes.length, sizes.reduce((a, b) => a + b)]).toEqual([count, names.length]);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    expect(groups.at(-1).earlier.length).toBeLessThan(12 * count);
  });

  it("have no prefix with a character of a filter's own", () => {
    const odd = ['A.B|C', 'A.D(E)', 'A.Größe', 'A.Grün'].map((name) => [name, 1]);
    expect(partitionByWeight(new Map(odd), 4)).toEqual([['A.B'], ['A.D'], ['A.Gr']]);
  });
});

it.each([
  [[], ['--filter', 'G']],
  [
    ['--filter', 'A|B', '--logger', 'trx'],
    ['--filter', '(A|B)&G', '--logger', 'trx'],
  ],
  [
    ['--filter=Category=A', '--', 'x=y'],
    ['--filter', '(Category=A)&G', '--', 'x=y'],
  ],
  [['--filter:A'], ['--filter', '(A)&G']],
])("adds a group's filter to %j", (given, joined) => expect(joinFilter(given, 'G')).toEqual(joined));

describe('joining', () => {
  const trx = (...ids) =>
    `<TestRun><Results>${ids.map((id) => `<UnitTestResult testId="${id}" outcome="Passed" duration="00:01:01.5" endTime="2025-01-01T00:02:00Z"><Output>$&amp; &lt;Results&gt;</Output></UnitTestResult>`).join('')}</Results>` +
    `<TestDefinitions>${ids.map((id) => `<UnitTest id="${id}"><TestMethod className="C" /></UnitTest>`).join('')}</TestDefinitions>` +
    `<ResultSummary><Counters total="${ids.length}" passed="${ids.length}" failed="0" /></ResultSummary></TestRun>`;

  it('gives the report of all the tests', () => {
    const joined = joinTrx([trx('a'), trx('b', 'c'), trx('d')]);
    expect(joined).toBe(trx('a', 'b', 'c', 'd'));
    expect(parseTrx(joined).times).toEqual({ classes: new Map([['C', 246_000]]), testing: 61_500 });
  });

  it("keeps each run's output and warnings", () => {
    const saying = (text, ...notes) => text.replace('</ResultSummary>', `${notes.join('')}</ResultSummary>`);
    const [output, warning] = [
      (text) => `<Output><StdOut>${text}</StdOut></Output>`,
      '<RunInfos><RunInfo /></RunInfos>',
    ];
    expect(joinTrx([saying(trx('a'), output('one '), warning), saying(trx('b'), output('two'))])).toBe(
      saying(trx('a', 'b'), output('one two'), warning),
    );
  });

  it('refuses reports that overlap, and one that is cut off', () => {
    expect(joinTrx([trx('a'), trx('a', 'b')])).toBeUndefined();
    expect(joinTrx([trx('a').slice(0, -20), trx('b')])).toBeUndefined();
  });

  it.each([
    [['Skipped! - Failed:     0, Passed:     0, Skipped:     1, Total:     1, Duration: < 1 ms - A-b.dll (net10.0)']],
    [['Test Run Successful.', 'Total tests: 1', '     Passed: 1', ' Total time: 0.5 Seconds']],
    [['Test run summary: Passed!', '  total: 1', '  failed: 0', '  succeeded: 1', '  skipped: 0', '  duration: 5ms']],
  ])('gives the totals of all the tests in %j', (lines) => {
    const counts = { passed: 7, failed: 0, skipped: 2 };
    const joined = withTotals(lines, counts, 3 * SECOND);
    expect(countsIn(joined)).toEqual(counts);
    expect(joined.join('\n')).toMatch(/total( tests)?: +9\b.*(3 s - A-b.dll \(net10.0\)|3 Seconds|3s)$/is);
  });
});

it('gives groups up once they have lost half of a whole run, whatever they gained long ago', () => {
  const whole = { milliseconds: 100 };
  const after = (...times) => times.reduce((gain, time) => gainAfter({ whole, gain }, time) ?? Number.NaN, 0);
  expect([after(120, 120), after(20, 120, 120, 120)]).toEqual([-40, 20]);
  expect(after(120, 120, 120)).toBeNaN();
  expect(after(...Array(50).fill(10))).toBe(300);
});

it("joins dotnet's totals apart from the report's, which count inconclusive tests too", () => {
  const lines = ['Passed!  - Failed:     0, Passed:     2, Skipped:     1, Total:     3, Duration: 1 s - Tests.dll'];
  const finding = { outcome: 'passed', counts: { passed: 2, failed: 0, skipped: 4 }, milliseconds: SECOND };
  const part = { finding, lines, summary: lines, reports: [], litter: [], appendedTo: [] };
  expect(join([part, part], true)).toMatchObject({
    finding: { counts: { passed: 4, skipped: 8 } },
    lines: ['Passed!  - Failed:     0, Passed:     4, Skipped:     2, Total:     6, Duration: 2 s - Tests.dll'],
  });
  expect(join([part, { ...part, summary: ['Bestanden!'] }], true)).toContain('cannot read the totals');
});

it("tells the strings that may name a test assembly from other programs' names", () => {
  const near = ['Shop.Tests.dll', '..\\bin\\shop.tests.PDB', '*Tests.dll', '{0}.Tests.exe', '.dll'];
  const texts = [...near, 'data/Setup.exe', 'Shop.dll', 'Shop.Tests'];
  expect(texts.filter((text) => mayName(text, 'bin/Shop.Tests.dll'))).toEqual(near);
});
