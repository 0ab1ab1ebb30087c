import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { expect } from 'vitest';

/** NuGet gives one file of a package a random name, and names that in another. */
const RANDOM = /\.psmdcp$|^_rels\//;

/** The files in each package below `folder`, with their hashes. */
export function packagesIn(repo, folder = '.') {
  const files = Object.keys(repo.snapshot(folder)).filter((file) => /\.s?nupkg$/.test(file));
  const contents = (file) =>
    Object.entries(unzipSync(readFileSync(repo.path(`${folder}/${file}`)))).flatMap(([name, bytes]) =>
      RANDOM.test(name) ? [] : `${name} ${createHash('sha256').update(bytes).digest('hex').slice(0, 12)}`,
    );
  return Object.fromEntries(files.map((file) => [file, contents(file).sort()]));
}

/** Runs `futd publish` or `futd pack`. `shipped` says what became of the step that follows the build. */
export async function ship(repo, [verb, ...args], options = {}) {
  const run = await repo.futd(verb, { args, ...options });
  const { outcome, reason, notSaved } = run.report.shipment ?? {};
  return { ...run, shipped: outcome, why: reason?.detail, notSaved: notSaved?.detail };
}

/** The same on a fresh checkout, expecting every file that dotnet's own command leaves. */
export async function shipLikeDotnet(repo, args, options = {}) {
  repo.checkOut();
  const run = await ship(repo, args, options);
  const clean = await repo.inFreshCheckout(async () => ({
    ...(await repo.dotnet(args, options.env)),
    packages: packagesIn(repo),
  }));
  expect([run.status, clean.status], run.output + clean.output).toEqual([0, 0]);
  expect([repo.snapshot(), packagesIn(repo)], run.output).toEqual([clean.files, clean.packages]);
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
