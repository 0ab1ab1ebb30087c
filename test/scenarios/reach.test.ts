import { afterAll, describe, expect, it } from 'vitest';
import { ApiBench, verdictOf } from '../rig/api-bench.ts';
import { BEYOND_REACH, HIDDEN, REACHING } from '../rig/reach-cases.ts';

const bench = new ApiBench();
afterAll(() => bench.dispose());

/** What the compiler makes of the dependant before and after, and futd's verdicts with and without reference assemblies. */
async function tryEdit({ lib, mid, app }) {
  const sides = [];
  for (const side of ['$1', '$2']) {
    const libraries = [];
    for (const [name, source] of Object.entries(mid ? { Lib: lib, Mid: mid } : { Lib: lib })) {
      const references = libraries.map(({ implementation }) => implementation);
      libraries.push(await bench.compile(name, source.replace(/«(.*?)¦(.*?)»/gs, side), references));
      expect(libraries.at(-1).succeeded, libraries.at(-1).said.join('\n')).toBe(true);
    }
    const references = libraries.map(({ implementation }) => implementation);
    sides.push({ libraries, app: await bench.compile('App', app, references) });
  }
  const [before, after] = sides;
  expect(before.app.succeeded, before.app.said.join('\n')).toBe(true);
  const verdicts = ['implementation', 'reference'].map((form) =>
    verdictOf(before.app, ...sides.map(({ libraries }) => libraries.map((each) => each[form]))),
  );
  return { differs: before.app.result !== after.app.result, verdicts, said: after.app.said.join('\n') };
}

describe('an edit to a library, against the real compiler', () => {
  it.for(Object.entries(REACHING))('reaches the dependant: %s', async ([, edit]) => {
    const { differs, verdicts } = await tryEdit(edit);
    expect(differs, 'the compiler shows no difference').toBe(true);
    for (const verdict of verdicts) expect(verdict).toMatch(/ (changed|was added|was removed)$/);
  });

  it.for(Object.entries(HIDDEN))('stops at the API: %s', async ([, edit]) => {
    const { differs, verdicts, said } = await tryEdit(edit);
    expect(differs, said).toBe(false);
    expect(verdicts).toEqual(['api', 'api']);
  });

  it.for(Object.entries(BEYOND_REACH))('stops at the types in reach: %s', async ([, edit]) => {
    const { differs, verdicts, said } = await tryEdit(edit);
    expect(differs, said).toBe(false);
    expect(verdicts).toEqual(['types', 'types']);
  });
});
