import { join } from 'node:path';
import type { Hold } from '../../model/hold.js';
import type { Setup } from '../../steps/setup/setup.js';
import { isFile, readText, writeAtomically } from '../../workspace/files.js';
import { holdValues } from '../hold.js';
import type { Job } from './environment.js';

/** The first call to be given a value decides for the whole job what stands in its place. Hold the job's lock. */
export function holdForJob({ folder }: Job, setup: Setup): ReturnType<typeof holdValues> {
  const file = join(folder, 'held.json');
  const earlier = isFile(file) ? (JSON.parse(readText(file)) as Hold[]) : [];
  const result = holdValues(setup, earlier);
  if (result.held.length > 0) writeAtomically(file, JSON.stringify([...earlier, ...result.held]));
  return result;
}
