// Runs random jobs plainly and wrapped, with an empty cache and after an edit, and expects the same from both.
// FUTD_TEST_JOBS says how many for each runner, and FUTD_TEST_JOBS_SEED which.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { needsPosix, needsSdk } from '../rig/needs.ts';
import { start, WATCHING } from '../rig/process.ts';
import { filesFor, jobsFor, RUNNER_NAMES } from '../rig/random-jobs.ts';
import { script } from '../rig/scripts.ts';
import { workspace } from '../rig/workspace.ts';

const SAMPLE = { numRuns: Number(process.env.FUTD_TEST_JOBS ?? 1), seed: Number(process.env.FUTD_TEST_JOBS_SEED ?? 1) };
const RUNNER_FILES = ['GITHUB_OUTPUT', 'GITHUB_STEP_SUMMARY'];

const REPORT = /(\.trx|\.xml|\.junit|coverage[^/]*\.json)$/;
/** What two plain runs would not agree on in a report's name: a GUID or a time. */
const BY_CHANCE = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-?\d\d-?\d\d[\d_.T-]*\d(\.\d+)?|\d{12,}/g;
/** The number that tells two reports of one second apart. */
const TWIN = /\[\d+\]/g;
/** dotnet leaves its merged coverage with whichever project ended first. */
const MERGED = /^\w+(?=\/TestResults\/\*\/[^/]*\*\.cobertura\.xml$)/;
/** What a report says: each test's outcome, and whether each line was run. */
const MEANING =
  /testName="[^"]*"|outcome="\w+"|<testcase [^>]*?name="[^"]*"|<failure|filename="[^"]*"|<line number="\d+" hits="[01]|"Lines":\s*\{[^}]*\}/g;

/** The workspace as sorted lines, with each report's meaning in place of its bytes. */
function contentsOf(repo) {
  return Object.entries(repo.snapshot())
    .map(([file, fingerprint]) => {
      const isReport = REPORT.test(file) && /TestResults\/|^reports\/|coverage/.test(file);
      if (!isReport) return `${file} ${JSON.stringify(fingerprint)}`;
      return `${file.replace(TWIN, '').replace(BY_CHANCE, '*').replaceAll('**', '*').replace(MERGED, '')} ${(repo.read(file).match(MEANING) ?? []).sort().join(' ')}`;
    })
    .sort();
}

describe.runIf(needsPosix() && needsSdk(10)).each(RUNNER_NAMES)('a random job under %s', (runner) => {
  it.each(fc.sample(fc.noBias(jobsFor(runner)), SAMPLE).map((job, index) => [index, job]))(
    'ends as it does without futd: %i',
    async (_, { lines, edit, watches }) => {
      const repo = workspace(filesFor(runner));
      const runnerFiles = Object.fromEntries(RUNNER_FILES.map((name) => [name, join(repo.home, name)]));
      repo.env = {
        ...runnerFiles,
        GITHUB_ACTIONS: 'true',
        TESTINGPLATFORM_TELEMETRY_OPTOUT: '1',
        ...(watches && WATCHING),
      };
      const [program, ...args] = script(repo, lines);
      async function ending(run) {
        repo.checkOut();
        for (const file of Object.values(runnerFiles)) writeFileSync(file, '');
        const { status, output } = await run();
        const [outputs, summary] = Object.values(runnerFiles).map((file) => readFileSync(file, 'utf8'));
        return {
          output,
          seen: { status, outputs, summary: summary.match(/<summary>.*?<\/b>/g)?.sort(), files: contentsOf(repo) },
        };
      }
      for (const when of ['with an empty cache', `after ${JSON.stringify(edit)}`]) {
        if (when.startsWith('after')) repo.edit(...edit);
        const plain = await ending(() => start(program, args, { cwd: repo.root, env: repo.env }).finished);
        const wrapped = await ending(() => repo.wrap([program, ...args], { own: ['--stamps', 'keep'] }));
        const story = [
          `${when}, watching: ${watches}`,
          ...lines,
          'futd said:',
          wrapped.output,
          'dotnet said:',
          plain.output,
        ];
        expect(wrapped.seen, story.join('\n')).toEqual(plain.seen);
        // A job that cannot pass even unedited would compare nothing but its first error.
        if (!when.startsWith('after')) expect(plain.seen.status, story.join('\n')).toBe(0);
      }
    },
  );
});
