import { spawnSync } from 'node:child_process';
import { isFeatureAvailable, restoreCache, saveCache } from '@actions/cache';
import { warning } from '@actions/core';
import { hasCode, messageOf } from '../model/errors.js';
import { SNAPSHOT_FOLDER } from '../store/actions-cache.js';
import { ANSWER_PREFIX, type WorkerRequest } from '../store/actions-worker.js';

const DEFAULT_SECONDS = { find: 20, fetch: 20, download: 300, upload: 300 } as const;

/** The cache library gives tar options that only GNU's and BSD's have. Its own error shows just an exit status. */
function checkTar(): void {
  if (process.platform !== 'linux') return;
  const { stdout, stderr, error } = spawnSync('tar', ['--version'], { encoding: 'utf8' });
  if (hasCode(error, 'ENOENT')) throw new Error('the Actions cache needs tar. Install it before this step');
  if (/busybox/i.test(stdout + stderr))
    throw new Error(`the Actions cache needs GNU tar, and this is BusyBox's. Run "apk add tar" before this step`);
}

async function perform(request: WorkerRequest): Promise<string | undefined> {
  if (!isFeatureAvailable()) throw new Error('this runner offers no cache service');
  checkTar();
  const paths = [request.folder ?? SNAPSHOT_FOLDER];
  if (request.operation === 'fetch') return restoreCache(paths, request.prefix, [request.prefix]);
  if (request.operation !== 'find') {
    if (request.operation === 'download') return restoreCache(paths, request.key);
    return (await saveCache(paths, request.key)) === -1 ? undefined : request.key;
  }
  for (const prefix of request.prefixes) {
    const key = await restoreCache(paths, prefix, [prefix], { lookupOnly: true });
    if (key) return key;
  }
  return undefined;
}

/** Exits at once: the client's idle connections would keep the process alive. */
function finish(key: string | undefined, problem?: string): void {
  if (problem) warning(problem);
  process.stdout.write(`\n${ANSWER_PREFIX}${key ?? ''}\n`, () => process.exit());
}

const request = JSON.parse(process.argv[2] ?? '') as WorkerRequest;
const seconds = Number(process.env.FUTD_CACHE_TIMEOUT_SECONDS) || DEFAULT_SECONDS[request.operation];
setTimeout(() => finish(undefined, `no answer in ${seconds} seconds`), seconds * 1000);
perform(request).then(finish, (error: unknown) => finish(undefined, messageOf(error)));
