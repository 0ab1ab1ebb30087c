import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitArguments } from '../../src/cli/options.ts';
import { parseShard } from '../../src/model/shard.ts';
import { argumentsFor, splitTestArguments } from '../../src/steps/test/arguments.ts';
import { byUrgency, split } from '../../src/steps/test/schedule.ts';
import { parseTrx } from '../../src/steps/test/trx.ts';
import { SEEDED } from '../rig/damage.ts';

it("sorts dotnet test's arguments", () => {
  const args = [
    '-c',
    'Release',
    '--collect:XPlat Code Coverage',
    '/p:A=1',
    '-s',
    '/abs/a.runsettings',
    '--coverage',
    '-warnaserror',
  ];
  const { build, test, resultsDirectory } = splitTestArguments([
    ...args,
    '--results-directory',
    'out',
    '--',
    'A.B=-1',
    '-x',
  ]);
  expect([build, resultsDirectory]).toEqual([['-c', 'Release', '/p:A=1', '-warnaserror'], 'out']);
  expect(argumentsFor('vstest', test)).toEqual({
    taken: ['--collect:XPlat Code Coverage', '--settings', '/abs/a.runsettings', '--', 'A.B=-1', '-x'],
    leftOut: ['--coverage'],
  });
  expect(argumentsFor('platform', test)).toEqual({
    taken: ['--settings', '/abs/a.runsettings', '--coverage', 'A.B=-1', '-x'],
    leftOut: ['--collect'],
  });
  expect(() => splitTestArguments(['--list-tests'])).toThrow('does not take --list-tests');
});

it.each([
  [
    ['-l:trx', '-s=a', '-e:A=1', '-d', 'log'],
    [],
    ['--logger:trx', '--settings=a', '--environment:A=1', '--diag', 'log'],
  ],
  [
    ['--output', 'Detailed', '--output', 'out'],
    ['--output', 'out'],
    ['--output', 'Detailed'],
  ],
  [['--filter', 'A', '/warnaserror', '--settings', '/a'], ['/warnaserror'], ['--filter', 'A', '--settings', '/a']],
  [
    ['--settings', '/t', '--blame', '/m', '--clp:x'],
    ['/m', '--clp:x'],
    ['--settings', '/t', '--blame'],
  ],
  [['--configfile', 'a', '/l:Mine'], ['--configfile', 'a', '/l:Mine'], []],
])('gives each of %j to the build or the runners', (args, build, test) => {
  expect(splitTestArguments(args)).toEqual({ build, test });
});

it("knows dotnet test's short forms", () => {
  expect(splitArguments(['-l:trx', '-s:a', '--results-directory:b']).own.join(' ')).toBe(
    '-l trx -s a --results-directory b',
  );
  expect(() => splitTestArguments(['-t'])).toThrow('does not take --list-tests');
});

it('splits projects so that each is in one part, in any order, and no part is heavier than it need be', () => {
  const weights = fc.dictionary(fc.string(), fc.integer({ min: 1, max: 1000 }), { noNullPrototype: true });
  const check = (byName, count) => {
    const entries = Object.entries(byName);
    const parts = split(new Map(entries), count);
    expect(parts.flatMap(({ projects }) => projects).sort()).toEqual(Object.keys(byName).sort());
    expect(split(new Map(entries.toReversed()), count)).toEqual(parts);
    const loads = parts.map(({ weight }) => weight);
    expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(Math.max(0, ...Object.values(byName)));
  };
  fc.assert(fc.property(weights, fc.integer({ min: 1, max: 8 }), check), SEEDED);
});

it('puts what failed first, then what is new, then the slowest', () => {
  const histories = [{ milliseconds: 1 }, { milliseconds: 9 }, undefined, { milliseconds: 2, failedWith: 'key' }];
  const order = histories.map((history) => ({ history })).sort(byUrgency);
  expect(order.map(({ history }) => history?.milliseconds)).toEqual([2, undefined, 9, 1]);
});

it('reads a shard', () => {
  expect(['2/4', '0/4', '5/4', '1/65', '1', 'a/b'].map(parseShard)).toEqual([
    { index: 2, count: 4 },
    ...Array(5).fill(undefined),
  ]);
});

it('reads rows, Windows paths and translated stack traces from a TRX, and nothing from half of one', () => {
  const trace = '   bei T.Row() in C:\\my src\\T.cs:Zeile 12.\n   at U.Go() in /_/U.fs:line 3';
  const text = `<TestRun><Results><UnitTestResult outcome="Failed" testName="Rows"><InnerResults>
    <UnitTestResult outcome="Passed" testName="Row 1" /><UnitTestResult outcome="Failed" testName="Row &lt;2&gt;">
    <Output><ErrorInfo><Message>no</Message><StackTrace>${trace}</StackTrace></ErrorInfo></Output></UnitTestResult>
    </InnerResults></UnitTestResult><UnitTestResult outcome="NotExecuted" testName="Later" /></Results></TestRun>`;
  const frames = [
    { file: 'C:\\my src\\T.cs', line: 12 },
    { file: '/_/U.fs', line: 3 },
  ];
  expect(parseTrx(text)).toEqual({
    counts: { passed: 1, failed: 1, skipped: 1 },
    failures: [{ name: 'Row <2>', message: 'no', frames }],
  });
  expect(parseTrx(text.slice(0, 200))).toBeUndefined();
});
