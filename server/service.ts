import type { FastifyBaseLogger } from 'fastify';
import { messageOf } from '../src/model/errors.js';
import { Oidc } from './auth/oidc.js';
import { Tokens } from './auth/tokens.js';
import { Blobs } from './cache/blobs.js';
import { Entries } from './cache/entries.js';
import { Removals } from './cache/removals.js';
import { Repositories } from './cache/repositories.js';
import { Runs } from './cache/runs.js';
import { Sweeper } from './cache/sweeper.js';
import { Uploads } from './cache/uploads.js';
import { createMetrics } from './metrics.js';
import type { Settings } from './settings.js';
import { Documents } from './storage/documents.js';
import type { ObjectStore } from './storage/object-store.js';

export type Service = ReturnType<typeof createService>;

export function createService(settings: Settings, store: ObjectStore, log: FastifyBaseLogger) {
  const metrics = createMetrics();
  const onDamage = (key: string): void => {
    metrics.damaged.inc();
    log.warn({ key }, 'a stored file is damaged, and counts as missing');
  };
  const documents = new Documents(store, onDamage);
  const blobs = new Blobs(store, onDamage);
  const removals = new Removals(documents);
  const uploads = new Uploads(settings);
  const sweeper = new Sweeper(documents, removals, uploads, settings, {
    swept(result) {
      metrics.evictedEntries.inc(result.evictedEntries);
      metrics.storedBytes.set(result.storedBytes);
      metrics.storedEntries.set(result.storedEntries);
      log.info(result, 'swept');
    },
    failed(error) {
      metrics.failedSweeps.inc();
      log.error({ problem: messageOf(error) }, 'the sweep failed');
    },
  });
  return {
    settings,
    metrics,
    documents,
    blobs,
    uploads,
    sweeper,
    entries: new Entries(documents, blobs, removals, settings.maxAge),
    repositories: new Repositories(documents),
    runs: new Runs(documents),
    tokens: new Tokens(documents),
    oidc: new Oidc(settings),
  };
}
