import { expect, it } from 'vitest';
import { completeWave, firstChoice } from '../../src/steps/build/wave/plan-wave.ts';

/** Each project is given as [state, dependencies, options]. */
function plan(projects) {
  const graph = new Map(
    Object.entries(projects).map(
      ([name, [state, dependencies = [], { named = true, needs = 'usual', ...record } = {}]]) => [
        name,
        {
          state,
          named,
          reason: { code: 'InputChanged', detail: name },
          dependencies,
          record: {
            milliseconds: 100,
            variants: [{ id: 'usual', named }],
            dependencies: dependencies.map((project) => ({ project, variants: [needs] })),
            ...record,
          },
        },
      ],
    ),
  );
  return [...completeWave(firstChoice(graph, false), graph).keys()].sort().join(' ');
}

it.each([
  ['leaves waiting dependants for later', { Core: ['stale'], Mid: ['waiting', ['Core']] }, 'Core'],
  [
    'takes a quick project between two stale ones',
    { Core: ['stale'], Mid: ['waiting', ['Core']], App: ['stale', ['Mid']] },
    'App Core Mid',
  ],
  [
    'defers what needs a slow waiting project',
    { Core: ['stale'], Mid: ['waiting', ['Core'], { milliseconds: 9000 }], App: ['stale', ['Mid']] },
    'Core',
  ],
  [
    'reaches an unnamed project through its nearest named dependant',
    { Core: ['stale', [], { named: false }], Mid: ['waiting', ['Core']], App: ['waiting', ['Mid']] },
    'Core Mid',
  ],
  [
    'takes a dependant that needs another variant',
    { Lib: ['stale'], A: ['waiting', ['Lib'], { needs: 'other' }], B: ['waiting', ['Lib']] },
    'A Lib',
  ],
  [
    'takes a placed project that lacks a variant',
    { Lib: ['placed'], App: ['stale', ['Lib'], { needs: 'other' }] },
    'App Lib',
  ],
  [
    'takes what builds with its dependants, and what lies between',
    {
      Core: ['placed', [], { buildsWithDependants: true }],
      Mid: ['placed', ['Core']],
      Aside: ['placed', ['Core']],
      App: ['stale', ['Mid']],
    },
    'App Core Mid',
  ],
  ['builds projects that wait for each other', { A: ['waiting', ['B']], B: ['waiting', ['A']] }, 'A B'],
])('%s', (_, projects, expected) => expect(plan(projects)).toBe(expected));
