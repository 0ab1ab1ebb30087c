import type { FastifyInstance } from 'fastify';
import type * as z from 'zod/mini';
import {
  digestsOf,
  entryList,
  type LentRequest,
  lentEntries,
  lentRequest,
  type Offer,
  offer,
  type RunStatistics,
  runStatistics,
  type Subject,
  saveAnswer,
  saveRequest,
  subject,
} from '../../src/model/protocol.js';
import { Gate } from '../concurrency.js';
import { Refusal } from '../refusal.js';
import type { Service } from '../service.js';
import { packedJson } from './bodies.js';

const ENTRIES = '/v1/entries/:solution/:context';

export function entryRoutes(app: FastifyInstance, service: Service): void {
  const { entries, uploads, sweeper, runs, metrics, settings } = service;
  // An index is megabytes once parsed, and a workflow's jobs all start together. A bucket is mostly waited for.
  const indexWork = new Gate(settings.s3Bucket ? 8 : 2);

  app.get<{ Params: Subject }>(
    ENTRIES,
    {
      config: { audience: 'reader' },
      schema: {
        operationId: 'lookUpEntries',
        summary: "The entries of the caller's ref, its base and the default branch whose blobs all exist",
        params: subject,
        gives: offer,
      },
    },
    ({ access, params }, reply) =>
      indexWork.run(async () => {
        const { reads, label, readOnly } = access;
        const found = await entries.lookUp(access, params);
        return packedJson(reply, {
          reads,
          label,
          readOnly,
          maxBlobBytes: settings.maxBlobSize,
          ...found,
        } satisfies Offer);
      }),
  );

  app.post<{ Params: Subject; Body: LentRequest }>(
    `${ENTRIES}/lent`,
    {
      config: { audience: 'reader' },
      schema: {
        operationId: 'borrowEntries',
        summary: "Other solutions' entries for these projects, in the same context and from the same refs as a look-up",
        description: "`project` is that of an entry's `state`. Entries whose names are among `known` are left out.",
        params: subject,
        body: lentRequest,
        gives: lentEntries,
      },
    },
    ({ access, params, body }, reply) =>
      indexWork.run(async () => packedJson(reply, await entries.lend(access, params, body))),
  );

  app.post<{ Params: Subject; Body: z.infer<typeof saveRequest> }>(
    ENTRIES,
    {
      config: { audience: 'writer' },
      schema: {
        operationId: 'saveEntries',
        summary: "Add entries to the caller's ref, in place of any with the same shelf and name",
        description: '`label` is that of the look-up that the build began with. After a purge the answer is 409.',
        params: subject,
        body: saveRequest,
        gives: saveAnswer,
      },
    },
    async ({ access, params, body }): Promise<z.infer<typeof saveAnswer>> => {
      if (body.label !== access.label)
        throw new Refusal('purged', `The build began on another ref than ${access.ref}, or before it was purged.`);
      const { saved, missing } = await indexWork.run(() => entries.save(access, params, body.entries));
      uploads.release(access.key, saved.flatMap(digestsOf));
      metrics.savedEntries.inc(saved.length);
      sweeper.noteSave();
      return { saved: saved.length, missing };
    },
  );

  app.post<{ Params: Subject; Body: z.infer<typeof entryList> }>(
    `${ENTRIES}/used`,
    {
      config: { audience: 'writer' },
      schema: {
        operationId: 'markEntriesUsed',
        summary: 'Keep entries from ageing out, and list those that the server lacks',
        params: subject,
        body: entryList,
        gives: entryList,
      },
    },
    async ({ access, params, body }) => ({
      entries: await indexWork.run(() => entries.markUsed(access, params, body.entries)),
    }),
  );

  app.post<{ Body: RunStatistics }>(
    '/v1/runs',
    {
      config: { audience: 'writer' },
      schema: { operationId: 'recordRun', summary: 'Count a run on the status page', body: runStatistics },
    },
    async ({ access, body }, reply) => {
      await runs.record(access, body);
      metrics.projects.inc({ outcome: 'skipped' }, body.skipped);
      metrics.projects.inc({ outcome: 'built' }, body.built);
      metrics.savedSeconds.inc(body.savedMilliseconds / 1000);
      return reply.code(204).send();
    },
  );
}
