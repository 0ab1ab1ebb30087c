import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { needs, needsTool } from '../rig/needs.ts';
import { repository } from '../rig/process.ts';
import { filesBelow } from '../rig/workspace.ts';

/** A skip whose condition is not from test/rig/needs.ts, or stands for it in the same `if`. */
const SILENT = /\.runIf\((?!\s*needs)|(?<!if \(!needs.*)\.skip\b|\.(skipIf|todo|only)\b|\b(skip|todo): true/;

it('finds no test that can be skipped without a word', () => {
  const files = filesBelow(join(repository, 'test')).filter((file) => /(?<!skips\.test)\.ts$/.test(file));
  const silent = files.filter((file) => SILENT.test(readFileSync(join(repository, 'test', file), 'utf8')));
  expect(files).toContain('scenarios/graph.test.ts');
  expect(silent).toEqual([]);
  for (const line of ['it.runIf(!WINDOWS)(', 'describe.skip(', 'it.skipIf(needsLinux())', '{ skip: true }'])
    expect(line).toMatch(SILENT);
});

it('says what a skipped test needs and where it is, or under FUTD_TEST_NO_SKIP refuses to do without a tool', () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.unstubAllEnvs();
  });
  vi.stubEnv('FUTD_TEST_NO_SKIP', '0');
  expect([needsTool('a saw', true), needsTool('a drill', false)]).toEqual([true, false]);
  vi.stubEnv('FUTD_TEST_NO_SKIP', '1');
  expect(needs('Plan 9', false)).toBe(false);
  expect(() => needsTool('a drill', false)).toThrow('a drill is missing');
  expect(write.mock.calls.flat()).toEqual([
    expect.stringMatching(/^Skipping what needs a drill, at skips\.test\.ts:\d+\.\n$/),
    expect.stringContaining('needs Plan 9'),
  ]);
});
