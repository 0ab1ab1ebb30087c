// What a key learns of a test run's assemblies is stored beside its passes, so other runners need not parse them.

import { FORMAT_VERSION } from '../../../model/records.js';
import { NO_BLOBS } from '../../../store/cache.js';
import type { Session } from '../../session.js';
import { codeRecord } from '../records.js';
import type { TestRun } from '../runs.js';
import type { Keyed, TestInputs } from './key.js';

const ownerOf = ({ record, target }: TestRun): string => `${record.project}/${target.framework}.code`;

export function keyFor(run: TestRun, inputs: TestInputs, { cache }: Pick<Session, 'cache'>): Keyed {
  const [stored] = cache.candidates(ownerOf(run), codeRecord);
  return inputs.keyOf(run.record, run.target, stored?.record.code ?? []);
}

/** Stores a key's `code`. Call this once the key is known to have a pass, and so is likely to be computed again. */
export function rememberCode(run: TestRun, { code }: Keyed, { cache }: Pick<Session, 'cache'>): void {
  const [stored] = cache.candidates(ownerOf(run), codeRecord);
  const known = new Set(stored?.sameContext ? stored.record.code.map(({ of }) => of) : []);
  if (code.some(({ of }) => !known.has(of)))
    cache.saveEntry(ownerOf(run), { version: FORMAT_VERSION, code }, {}, NO_BLOBS);
}
