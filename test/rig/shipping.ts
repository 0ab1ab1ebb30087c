import { expect } from 'vitest';
import { PACKAGE } from './fingerprints.ts';

/** Each package in the workspace, with a hash of the files in it. */
export const packagesIn = (repo) => Object.entries(repo.snapshot()).filter(([file]) => PACKAGE.test(file));

/** Runs `futd publish` or `futd pack`. `shipped` says what became of the step that follows the build. */
export async function ship(repo, [verb, ...args], options = {}) {
  const run = await repo.futd(verb, { args, ...options });
  const { outcome, reason, notSaved } = run.report.shipment ?? {};
  return { ...run, shipped: outcome, why: reason?.detail, notSaved: notSaved?.detail };
}

/** The same on a fresh checkout, expecting what dotnet's own command gives. */
export async function shipLikeDotnet(repo, args, options = {}) {
  repo.checkOut();
  const run = await ship(repo, args, options);
  await repo.expectLikeDotnet(run, args, options);
  return run;
}

/** Expects a fresh checkout to get the files that are here now, with no start of MSBuild. */
export async function expectHit(repo, args) {
  const before = repo.snapshot();
  repo.checkOut();
  const run = await ship(repo, args);
  expect([run.status, run.report.restore, run.report.waves, run.shipped], run.output).toEqual([
    0,
    'skipped',
    0,
    'cached',
  ]);
  expect(repo.snapshot()).toEqual(before);
  return run;
}
