// Selects a group's tests, in the filter language of the project's runner and on top of the user's own filter.
import type { TestRunner } from '../arguments.js';
import { joinFilter, valuesOf } from '../arguments.js';
import type { TestRun } from '../runs.js';
import { ships } from '../runs.js';
import type { Group } from './partition.js';

export interface Filters {
  /** The part of a class's full name that prefixes are taken from. */
  nameOf(fullName: string): string;
  /** An argument of the user's that this language cannot narrow further. */
  conflicts: RegExp;
  /** Some frameworks run explicit tests if a filter selects no others. Gives a clause if that could happen. */
  whyNotWithExplicitTests?(args: readonly string[]): string | undefined;
  select(group: Group, args: readonly string[]): string[];
}

/** The first TUnit that was seen to negate a filter. One that took `!` for text would run no test of the last group. */
const NEGATING_TUNIT = '1.87.0';
const STARTS_EXPLICIT = 'a filter could start their explicit tests';
const outermost = (fullName: string): string => fullName.replace(/[+`(<[].*/s, '');

const VSTEST: Filters = {
  nameOf: outermost,
  conflicts: /^(--filter-|--treenode-filter|NUnit\.Where)/i,
  select({ own, earlier }, args) {
    const any = own.length > 0 ? [`(${own.map((prefix) => `FullyQualifiedName~${prefix}`).join('|')})`] : [];
    return joinFilter(args, [...any, ...earlier.map((prefix) => `FullyQualifiedName!~${prefix}`)].join('&'));
  },
};

const NUNIT: Filters = { ...VSTEST, whyNotWithExplicitTests: () => STARTS_EXPLICIT };

/** NUnit's adapter drops a filter that selects over 2,000 tests, unless it is told otherwise. */
const NUNIT_ON_VSTEST: Filters = {
  ...VSTEST,
  // futd does not add this condition itself, since a filtered run's report leaves explicit tests out.
  whyNotWithExplicitTests: (args) =>
    valuesOf('--filter', args).some((filter) => /^([^|]*&)?(Test)?Category!=Explicit(&[^|]*)?$/.test(filter))
      ? undefined
      : `${STARTS_EXPLICIT}. To rule that out, add --filter TestCategory!=Explicit`,
  select: (group, args) => [
    ...VSTEST.select(group, args),
    ...(args.includes('--') ? [] : ['--']),
    'NUnit.AssemblySelectLimit=2000000000',
  ],
};

const XUNIT: Filters = {
  nameOf: outermost,
  conflicts: /^--filter(-class|-query|-uid)?([:=]|$)/i,
  select: ({ own, earlier }, args) => [
    ...own.flatMap((prefix) => ['--filter-class', `${prefix}*`]),
    ...earlier.flatMap((prefix) => ['--filter-not-class', `${prefix}*`]),
    ...args,
  ],
};

const TUNIT: Filters = {
  nameOf: (fullName) => outermost(fullName).replace(/.*\./, ''),
  conflicts: /^--(treenode-)?filter/i,
  whyNotWithExplicitTests: () => STARTS_EXPLICIT,
  select({ own, earlier }, args) {
    const any = own.length > 0 ? [`(${own.map((prefix) => `(${prefix}*)`).join('|')})`] : [];
    return ['--treenode-filter', `/*/*/${[...any, ...earlier.map((prefix) => `(!${prefix}*)`)].join('&')}/*`, ...args];
  },
};

/** Undefined if futd knows no filter for these tests. */
export function filtersFor(run: TestRun, runner: TestRunner | undefined): Filters | undefined {
  const isNUnit = ships(run, 'NUnit3.TestAdapter.dll');
  const isMSTest = /^mstest\.testadapter\//im.test(run.record.packages.join('\n'));
  if (runner === 'vstest') {
    const isXunit = /^xunit\.runner\.visualstudio\//im.test(run.record.packages.join('\n'));
    return isNUnit ? NUNIT_ON_VSTEST : isMSTest || isXunit ? VSTEST : undefined;
  }
  if (!runner) return undefined;
  if (ships(run, 'xunit.v3.core.dll')) return XUNIT;
  const [, tunit] = /^tunit\.engine\/(.*)/im.exec(run.record.packages.join('\n')) ?? [];
  if (tunit) return tunit.localeCompare(NEGATING_TUNIT, 'en', { numeric: true }) >= 0 ? TUNIT : undefined;
  return isNUnit ? NUNIT : isMSTest ? VSTEST : undefined;
}

/** The runner's arguments for a run, which may be of one group. */
export function selecting(run: TestRun, runner: TestRunner, args: readonly string[]): string[] {
  return (run.group && filtersFor(run, runner)?.select(run.group, args)) ?? [...args];
}
