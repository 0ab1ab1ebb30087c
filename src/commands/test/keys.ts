import type { Session } from '../../engine/session.js';
import type { Keyed, TestInputs } from '../../inputs/tests/key.js';
import { FORMAT_VERSION } from '../../model/records.js';
import { codeRecord } from '../../model/tests.js';
import { NO_BLOBS } from '../../store/cache.js';
import { hashValue } from '../../workspace/hash.js';
import type { TestJob } from './jobs.js';

/** Takes a job's key. What that learns of its assemblies is stored with its passes, so that other runners have it too. */
export function keyFor({ record, target }: TestJob, inputs: TestInputs, { cache }: Pick<Session, 'cache'>): Keyed {
  const owner = `${record.project}/${target.framework}.code`;
  const [stored] = cache.candidates(owner, codeRecord);
  const earlier = stored?.record.code ?? [];
  const keyed = inputs.keyOf(record, target, earlier);
  const [then, now] = [earlier, keyed.code].map((code) => hashValue(code.map(({ of }) => of)));
  if (then !== now || !stored?.sameContext)
    cache.saveEntry(owner, { version: FORMAT_VERSION, code: keyed.code }, {}, NO_BLOBS);
  return keyed;
}
