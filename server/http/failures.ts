import type { IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { hasCode, messageOf } from '../../src/model/errors.js';
import { MalformedBatchError, WrongDigestError } from '../../src/model/protocol.js';
import { asOutage, Refusal } from '../refusal.js';
import { CallerLeftError } from './bodies.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** What went wrong, for the log. */
    problem?: string;
  }
}

const DRAIN_MILLISECONDS = 5000;

/** Every failure is answered as `{ error, message }`. */
export function answerFailure(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { kind, status, message, cause } = refusalOf(error, request);
  request.problem = cause ? `${message} ${messageOf(cause)}` : message;
  if (status === 429 || status === 503) reply.header('retry-after', 1);
  if (status === 401) {
    const scheme = request.routeOptions.config.audience === 'viewer' ? 'Basic' : 'Bearer';
    reply.header('www-authenticate', `${scheme} realm="futd"`);
  }
  drain(request.raw);
  reply.removeHeader('content-encoding').removeHeader('content-length');
  reply.code(status).type('application/json').send({ error: kind, message });
}

function refusalOf(error: unknown, { raw }: FastifyRequest): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof WrongDigestError) return new Refusal('wrong-digest', error.message);
  if (error instanceof MalformedBatchError || error instanceof CallerLeftError)
    return new Refusal('bad-request', error.message);
  if (hasCode(error, 'Z_DATA_ERROR', 'Z_BUF_ERROR')) return new Refusal('bad-request', 'The body is not valid gzip.');
  if (raw.errored) return new Refusal('bad-request', 'The body was cut short.');
  // Fastify's own messages quote the request.
  const { statusCode = 500, code } = error as { statusCode?: number; code?: string };
  if (statusCode < 500 && code?.startsWith('FST_'))
    return new Refusal('bad-request', `The request is malformed (${code}).`);
  return asOutage(error) ?? new Refusal('internal', 'The server failed; its log says why.', { cause: error });
}

/** Closing while the caller still sends would reset the connection, and the caller might never read the refusal. */
function drain(request: IncomingMessage): void {
  if (!request.complete) setTimeout(() => request.complete || request.destroy(), DRAIN_MILLISECONDS).unref();
  request.on('readable', () => {
    while (request.read() !== null);
  });
}
