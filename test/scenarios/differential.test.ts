import { join } from 'node:path';
import { expect, it } from 'vitest';
import { needsStrace } from '../rig/needs.ts';
import { runAsUsersDo } from '../rig/process.ts';
import { editAtRandom, scriptedSolution } from '../rig/random-scripts.ts';
import { mutate, randomFrom, randomSolution, render } from '../rig/random-solution.ts';
import { workspace } from '../rig/workspace.ts';

runAsUsersDo();

const EDITS = Number(process.env.DIFFERENTIAL_EDITS ?? 8);
const SCRIPT_EDITS = Number(process.env.DIFFERENTIAL_EDITS ?? 3);
const SEEDS = (process.env.DIFFERENTIAL_SEEDS ?? '1').split(',').map(Number);
const PROJECTS = 4;

it.concurrent.for(SEEDS)(
  `equals a clean build after each of ${EDITS} random edits (seed %i)`,
  { timeout: (EDITS + 2) * 180_000 },
  async (seed, context) => {
    const random = randomFrom(seed);
    const model = randomSolution(random, PROJECTS);
    let files = render(model);
    const repo = workspace(files, {}, context);
    repo.env = { NUGET_PACKAGES: join(repo.home, 'packages') };
    await repo.seed();

    const counts = { direct: 0 };
    for (let step = 1; step <= EDITS; step++) {
      const edit = mutate(model, random);
      const next = render(model);
      const removed = Object.keys(files)
        .filter((file) => !(file in next))
        .map((file) => [file, null]);
      const changed = Object.entries(next).filter(([file, content]) => String(content) !== String(files[file]));
      repo.write(Object.fromEntries([...removed, ...changed]));
      files = next;
      const fresh = random.chance(0.5);
      if (fresh) repo.checkOut();
      const fails = model.projects.some(({ broken }) => broken);
      const run = await repo
        .build({ own: ['--reach', seed % 2 ? 'types' : 'api'], olderReferences: true, fails })
        .catch((error) => {
          error.message = `Step ${step}, ${edit}, in a ${fresh ? 'fresh' : 'reused'} workspace: ${error.message}`;
          throw error;
        });
      expect(run.uncached).toEqual([]);
      const unexplained = run.report.projects.filter(
        (each) => each.outcome === 'built' && Boolean(each.compiledDirectly) === Boolean(each.notCompiledDirectly),
      );
      expect(unexplained).toEqual([]);
      counts.direct += run.report.projects.filter(({ compiledDirectly }) => compiledDirectly).length;
      for (const outcome of Object.values(run.outcomes)) counts[outcome] = (counts[outcome] ?? 0) + 1;
    }
    // Building everything every time would pass too.
    expect((counts.cached ?? 0) + (counts['up-to-date'] ?? 0) + (counts.refreshed ?? 0)).toBeGreaterThan(EDITS);
    expect(counts.direct).toBeGreaterThan(0);
    console.log(`Seed ${seed}, ${EDITS} edits:`, counts);
  },
);

it.runIf(needsStrace()).concurrent.for(SEEDS)(
  `equals a clean build after each of ${SCRIPT_EDITS} random edits around scripts (seed %i)`,
  { tags: ['quick'], timeout: (SCRIPT_EDITS + 2) * 180_000 },
  async (seed, context) => {
    const random = randomFrom(seed);
    const repo = workspace(scriptedSolution(random), {}, context);
    let hits = 0;
    for (let step = 0; step <= SCRIPT_EDITS; step++) {
      const edit = step > 0 ? editAtRandom(repo, random) : 'none';
      const build = () =>
        repo.buildFresh().catch((error) => {
          error.message = `Step ${step}, ${edit}: ${error.message}`;
          throw error;
        });
      const run = await build();
      hits += 2 - run.built.length;
      // The next edit must meet records that can hit.
      if (run.uncached.length > 0) expect((await build()).uncached, edit).toEqual([]);
    }
    expect(hits).toBeGreaterThan(0);
    console.log(`Seed ${seed}, ${SCRIPT_EDITS} edits around scripts: ${hits} hits`);
  },
);
