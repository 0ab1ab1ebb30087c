// What a key learns of a job's assemblies is stored beside its passes, so that other runners need not parse them either.
import type { Session } from '../../session.js';
import type { Keyed, TestInputs } from './key.js';
import { FORMAT_VERSION } from '../../../model/records.js';
import { codeRecord } from '../records.js';
import { NO_BLOBS } from '../../../store/cache.js';
import type { TestJob } from '../runs.js';

const ownerOf = ({ record, target }: TestJob): string => `${record.project}/${target.framework}.code`;

export function keyFor(job: TestJob, inputs: TestInputs, { cache }: Pick<Session, 'cache'>): Keyed {
  const [stored] = cache.candidates(ownerOf(job), codeRecord);
  return inputs.keyOf(job.record, job.target, stored?.record.code ?? []);
}

/** Call it once the key is known to have a pass, and so is likely to be taken again. */
export function rememberCode(job: TestJob, { code }: Keyed, { cache }: Pick<Session, 'cache'>): void {
  const [stored] = cache.candidates(ownerOf(job), codeRecord);
  const known = new Set(stored?.sameContext ? stored.record.code.map(({ of }) => of) : []);
  if (code.some(({ of }) => !known.has(of)))
    cache.saveEntry(ownerOf(job), { version: FORMAT_VERSION, code }, {}, NO_BLOBS);
}
