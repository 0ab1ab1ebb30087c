import { expect, it } from 'vitest';
import { withTodaysSources } from '../../src/steps/build/direct/source-changes.ts';

/** Renames every source of a project, and counts how often the recipe's list of them is read. */
function rename(count) {
  let reads = 0;
  const get = (list, key) => {
    reads++;
    return list[key];
  };
  const namesOf = (stem) => Array.from({ length: count }, (_, index) => `${stem}${100_000 + index}.cs`);
  const [before, after] = [namesOf('Old'), namesOf('New')];
  const [then, now] = [before, after].map((names) => names.map((name) => `A/${name}`));
  const glob = { pattern: 'A/**/*.cs', prefix: '', except: ['A/obj/**'], items: before, unclear: {} };
  const command = { arguments: before.join(' '), sourceList: { globs: [glob], hash: { items: before } } };
  const inputs = { items: then.map((path) => ['file', path, '']), resolved: [] };
  const observer = {
    listing: { projectFiles: () => now },
    roots: { mask: (text) => text },
    surroundings: { settled: { claimsOn: () => [] } },
    filesAbove: () => [],
    value: () => 'hash',
    input: (kind, name) => [kind, name, 'hash'],
  };
  const { record, recipe } = withTodaysSources(
    { project: 'A/A.csproj', folder: { files: then }, inputs },
    { compilations: [command], sources: new Proxy(then, { get }) },
    observer,
  );
  expect([recipe.sources, record.inputs.items.map(([, path]) => path)]).toEqual([now, now]);
  expect(recipe.compilations[0].sourceList.hash.items).toEqual(after);
  return reads;
}

it('renames 20,000 sources with work in proportion', () => {
  expect(rename(20_000)).toBeLessThan(11 * rename(2_000));
});
