// Compares what futd did with what dotnet does alone. test/scenarios/judge.test.ts shows each way in which that fails.
import { posix } from 'node:path';
import { expect } from 'vitest';

/** MSBuild's form of a warning or an error. futd's own warnings are about the cache, and tests check those themselves. */
const DIAGNOSTIC = /^(?!futd: )(?:.*?: )?(?:\w+ )?(warning|error)(?: \w*)? ?: /;
/** futd stores a warning once, whatever the frameworks that gave it. */
const VARIANT = /::[^\]]*(?=\]$)/;

/** The distinct warnings and errors in a build's output. */
export function diagnosticsIn(output) {
  const lines = output.split(/\r?\n/).map((line) => line.trim().replace(VARIANT, ''));
  const of = (severity) => [...new Set(lines.filter((line) => DIAGNOSTIC.exec(line)?.[1] === severity))].sort();
  return { warnings: of('warning'), errors: of('error') };
}

/** futd's files, with the clean build's fingerprint for each that differs only as it may. */
function excused(ours, clean) {
  const files = { ...ours.files };
  for (const [file, hash] of Object.entries(ours.assemblies))
    if (hash === clean.assemblies[file] && !ours.built.includes(posix.parse(file).name))
      files[file] = clean.files[file];
  // futd leaves this hash empty when it gives restore's files a new version. All the rest of the file must be equal.
  for (const [file, text] of Object.entries(clean.restoreCaches))
    if (ours.restoreCaches[file] === text.replace(/("dgSpecHash": ")[^"]*/, '$1')) files[file] = clean.files[file];
  return files;
}

/**
 * Each side is a run with what `Workspace.outputs` found after it. Both must succeed, with the same warnings and files,
 * less those that match `except`. With `fails`, both must fail, with the same warnings and errors.
 */
export function expectAlike(ours, clean, { fails = false, except } = {}) {
  const story = `futd said:\n${ours.output}\ndotnet said:\n${clean.output}`;
  expect(clean.status !== 0, `Whether the clean build fails, as "fails" must say. ${story}`).toBe(fails);
  expect(ours.status, `The exit status. ${story}`).toBe(clean.status);
  const diagnostics = diagnosticsIn(clean.output);
  expect(diagnosticsIn(ours.output), `The warnings and errors. ${story}`).toEqual(diagnostics);
  if (fails) return expect(diagnostics.errors, `The clean build must fail with an error. ${story}`).not.toEqual([]);
  const wanted = (files) => Object.fromEntries(Object.entries(files).filter(([file]) => !except?.test(file)));
  expect(wanted(excused(ours, clean)), `The files. ${story}`).toEqual(wanted(clean.files));
}
