// On NTFS a file that is copied over another has its source's change time and the other's creation time.
import { describe, expect, it, vi } from 'vitest';
import { unwrittenOutputs } from '../../src/evidence/outputs/claims.ts';
import { alteredAfterBuild } from '../../src/steps/build/wave/altered.ts';
import { Moment } from '../../src/workspace/drive-clock.ts';

const disk = vi.hoisted(() => new Map());
vi.mock('../../src/workspace/files.ts', async (original) => ({
  ...(await original()),
  statOf: (path) => disk.get(path),
}));
vi.mock('../../src/evidence/log/declared.ts', () => ({ declaredBy: () => ({ outputs: [] }) }));

const [LONG_AGO, START, WRITTEN, BUILT, SCRIPT] = [1_000, 10_000, 11_000, 12_000, 13_000];
const OUTPUT = 'Lib/bin/Lib.dll';

describe("a traversal's script that follows a project's build", () => {
  function alterations(ctimeMs, sources, contents = {}) {
    disk.set(OUTPUT, { ctimeMs, birthtimeMs: WRITTEN, dev: 1 });
    const instance = (compilations, acts) => ({
      ...{ startedAt: START, builtAt: BUILT, acts, evaluation: { isTrue: () => true } },
      effects: { compilations, edits: new Map(), untrackedCalls: [] },
    });
    const project = (name, made, dependencies) => ({
      work: { project: name, instances: [made], variants: [made], dependencies: new Map(dependencies) },
      layout: { all: [`${name}/bin`] },
    });
    const script = { unseen: true, startedAt: SCRIPT, endedAt: SCRIPT + 1 };
    const built = [
      project('Lib', instance([{}], []), []),
      project('dirs', instance([], [script]), [['Lib', { custom: [] }]]),
    ];
    const claims = new Map([['Lib', { files: new Map([[OUTPUT, sources]]) }]]);
    const observer = { roots: { locate: (path) => path }, value: (_, path) => contents[path] };
    return [...alteredAfterBuild(built, claims, observer, new Moment(START)).values()].map(({ detail }) => detail);
  }

  it('is seen to copy an older file over an output', () => {
    expect(alterations(LONG_AGO, [])).toEqual([`dirs alters ${OUTPUT}`]);
    expect(alterations(LONG_AGO, ['source'], { source: 'a', [OUTPUT]: 'b' })).toEqual([`dirs alters ${OUTPUT}`]);
  });

  it("is not blamed for the project's own files and copies", () => {
    expect(alterations(WRITTEN, [])).toEqual([]);
    expect(alterations(LONG_AGO, ['source'], { source: 'a', [OUTPUT]: 'a' })).toEqual([]);
  });
});

it("takes a restore's declared output for an input, if its times do not show that it was written", () => {
  const observer = {
    rulesFor: () => ({ outputs: ['*'] }),
    listing: { glob: () => ['new', 'copied over'] },
    statsOf: () => ({ isFile: () => true }),
  };
  expect(
    unwrittenOutputs({ declared: [{ project: 'Lib', effects: { loggedWrites: [] } }], files: ['new'] }, observer),
  ).toEqual(['copied over']);
});
