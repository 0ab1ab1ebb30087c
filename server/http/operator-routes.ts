import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as z from 'zod/mini';
import { fullRef, REPOSITORY_NAME } from '../auth/names.js';
import { purge } from '../cache/purge.js';
import { Gate } from '../concurrency.js';
import { Refusal } from '../refusal.js';
import type { Service } from '../service.js';
import { PAGE_POLICY, statusPage } from '../status/page.js';
import { type Status, status, statusOf } from '../status/status.js';
import { healthOf } from '../storage/health.js';

const repository = z.string().check(z.regex(REPOSITORY_NAME, 'must be OWNER/NAME'), z.toLowerCase());
const statusQuery = z.object({ repository: z.optional(repository) });
/** Strict, since a misspelt `ref` would purge the whole repository. */
const purgeRequest = z.strictObject({
  repository,
  ref: z.optional(z.string().check(z.refine((ref) => fullRef(ref) !== undefined, 'must be a branch or a ref'))),
});

type StatusRoute = { Querystring: z.infer<typeof statusQuery> };

export function operatorRoutes(app: FastifyInstance, service: Service): void {
  const { documents, metrics, sweeper } = service;

  const isHealthy = healthOf(documents.store);
  app.get(
    '/healthz',
    {
      config: { audience: 'anyone' },
      schema: {
        operationId: 'getHealth',
        summary: 'Whether the store can be read',
        gives: z.object({ ok: z.boolean() }),
      },
    },
    async () => {
      if (!(await isHealthy())) throw new Refusal('busy', 'The store cannot be read.');
      return { ok: true };
    },
  );

  app.get(
    '/metrics',
    {
      config: { audience: 'anyone' },
      schema: { operationId: 'getMetrics', summary: 'Prometheus metrics of this process', gives: 'text/plain' },
    },
    async (_request, reply) => reply.type(metrics.registry.contentType).send(await metrics.registry.metrics()),
  );

  app.get('/openapi.json', { config: { audience: 'anyone' }, schema: { hide: true } }, async () => app.swagger());

  const surveys = new Gate(1);
  const statusFor = ({ identity, query }: FastifyRequest<StatusRoute>): Promise<Status> => {
    const own = identity?.role === 'member' ? identity.repository : undefined;
    if (own && (query.repository ?? own) !== own) throw new Refusal('forbidden', `This token is for ${own}.`);
    return surveys.run(() => statusOf(service, own ?? query.repository, Date.now()));
  };

  app.get<StatusRoute>(
    '/v1/status',
    {
      config: { audience: 'viewer' },
      schema: {
        operationId: 'getStatus',
        summary: "Runs and storage of the caller's repository, or for an administrator of all",
        querystring: statusQuery,
        gives: status,
      },
    },
    async (request) => statusFor(request),
  );

  for (const url of ['/', '/status'])
    app.get<StatusRoute>(
      url,
      { config: { audience: 'viewer' }, schema: { hide: true, querystring: statusQuery } },
      async (request, reply) => {
        const page = statusPage(await statusFor(request), request.identity?.role === 'administrator');
        return reply.type('text/html; charset=utf-8').header('content-security-policy', PAGE_POLICY).send(page);
      },
    );

  app.post<{ Body: z.infer<typeof purgeRequest> }>(
    '/v1/purge',
    {
      config: { audience: 'administrator' },
      schema: {
        operationId: 'purge',
        summary: "Remove a ref's entries, or a whole repository's; for administrators",
        body: purgeRequest,
        gives: z.object({ entries: z.int(), blobs: z.int() }),
      },
    },
    async ({ body, log }) => {
      const removed = await purge(documents, body.repository, body.ref && fullRef(body.ref));
      log.info({ ...body, ...removed }, 'purged');
      return removed;
    },
  );

  app.post(
    '/v1/sweep',
    {
      config: { audience: 'administrator' },
      schema: {
        operationId: 'sweep',
        summary: 'Evict now; for administrators',
        gives: z.object({
          evictedEntries: z.int(),
          removedBlobs: z.int(),
          storedEntries: z.int(),
          storedBytes: z.int(),
        }),
      },
    },
    () => sweeper.sweep(),
  );
}
