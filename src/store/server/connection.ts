import { pipeline, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createGunzip, gzip } from 'node:zlib';
import { Agent, type Dispatcher, Pool, ProxyAgent } from 'undici';
import type * as z from 'zod/mini';
import { hasCode, messageOf } from '../../model/errors.js';
import { collect, limited, MalformedBatchError, refusal } from '../../model/protocol.js';
import type { Environment } from '../../model/settings.js';
import { proxyFor } from './address.js';

export interface Call {
  method: 'GET' | 'POST' | 'PUT';
  path: string;
  body?: { bytes: Buffer; type: string; compress: boolean };
}

export interface ConnectionOptions {
  /** Asked again once its answer is a minute old. */
  token: () => Promise<string>;
  allowHttp: boolean;
  environment: Environment;
  signal?: AbortSignal;
}

/** An answer other than success. */
export class RefusedError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly retryAfter: number | undefined,
  ) {
    super(message);
  }
}

const SILENCE_SECONDS = 30;
/** Ends a transfer that trickles, and so is never silent. */
const TRANSFER_SECONDS = 15 * 60;
const ATTEMPTS = 4;
const FIRST_PAUSE_MILLISECONDS = 200;
/** The most that one request waits between all its attempts. */
const PATIENCE_MILLISECONDS = 30_000;
const TOKEN_MILLISECONDS = 60_000;
const MAX_JSON_BYTES = 256 * 1024 ** 2;
const CHUNK_BYTES = 256 * 1024;

const PASSING_STATUSES = [429, 500, 502, 503, 504];
const BROKEN_CONNECTION = ['ECONNRESET', 'EPIPE', 'EAI_AGAIN', 'UND_ERR_SOCKET', 'Z_BUF_ERROR'];
const SILENT = ['UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];

export const jsonCall = (path: string, value: unknown): Call => ({
  method: 'POST',
  path,
  body: { bytes: Buffer.from(JSON.stringify(value)), type: 'application/json', compress: true },
});

/** The requests of one transfer. A timeout is not tried again, so a server that hangs costs only one timeout. */
export class Connection {
  private readonly dispatcher: Dispatcher;
  private readonly silenceSeconds: number;
  private readonly deadline = AbortSignal.timeout(TRANSFER_SECONDS * 1000);
  private readonly signal: AbortSignal;
  private readonly secrets = new Set<string>();
  private token: { value: Promise<string>; askedAt: number } | undefined;

  constructor(
    private readonly base: URL,
    private readonly options: ConnectionOptions,
  ) {
    const { environment, allowHttp, signal } = options;
    const seconds = Number(environment.FUTD_CACHE_TIMEOUT_SECONDS);
    this.silenceSeconds = seconds > 0 ? seconds : SILENCE_SECONDS;
    this.signal = signal ? AbortSignal.any([signal, this.deadline]) : this.deadline;
    const timeout = Math.ceil(this.silenceSeconds * 1000);
    const timeouts = { headersTimeout: timeout, bodyTimeout: timeout };
    const connect = { timeout: Math.min(timeout, 10_000) };
    const uri = proxyFor(base, allowHttp, environment);
    this.dispatcher = uri
      ? new ProxyAgent({
          ...timeouts,
          uri,
          proxyTls: connect,
          requestTls: connect,
          clientFactory: (origin, more) => new Pool(origin, { ...more, ...timeouts }),
        })
      : new Agent({ ...timeouts, connect });
  }

  json<T>(call: Call, schema: z.ZodMiniType<T>): Promise<T> {
    return this.send(call, async (body) => {
      const bytes = await collect(limited(body, MAX_JSON_BYTES, () => new Error('its answer is too large')));
      const parsed = schema.safeParse(parseJson(bytes));
      if (!parsed.success) throw new Error("its answer is not a futd server's");
      return parsed.data;
    });
  }

  /** `read` runs again if the connection breaks under it. */
  async send<T = void>(call: Call, read?: (body: AsyncIterable<Buffer>) => Promise<T>): Promise<T> {
    const payload = call.body?.compress ? await promisify(gzip)(call.body.bytes, { level: 1 }) : call.body?.bytes;
    for (let attempt = 1, waited = 0; ; attempt++) {
      try {
        return await this.attempt(call, payload, read);
      } catch (error) {
        const asked = (error instanceof RefusedError && error.retryAfter) || 0;
        const pause = asked + FIRST_PAUSE_MILLISECONDS * 2 ** (attempt - 1) * Math.random();
        waited += pause;
        if (attempt === ATTEMPTS || waited > PATIENCE_MILLISECONDS || !mayPass(error)) throw error;
        await sleep(pause, undefined, { signal: this.signal });
      }
    }
  }

  /** One short line for a warning, whatever the server has said. */
  describe(error: unknown): string {
    if (this.deadline.aborted) return `the transfer took more than ${TRANSFER_SECONDS / 60} minutes`;
    if (hasCode(error, ...SILENT)) return `no answer in ${this.silenceSeconds} seconds`;
    let text = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    for (const secret of this.secrets) text = text.replaceAll(secret, '***');
    return text
      .replace(/\p{Cc}+/gu, ' ')
      .slice(0, 300)
      .replace(/[.\s]+$/, '');
  }

  /** Ends whatever is under way. */
  close(): Promise<void> {
    return this.dispatcher.destroy();
  }

  private async attempt<T>(
    { method, path, body }: Call,
    payload: Buffer | undefined,
    read: ((body: AsyncIterable<Buffer>) => Promise<T>) | undefined,
  ): Promise<T> {
    const url = new URL(path, this.base);
    const response = await this.dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      signal: this.signal,
      headers: {
        authorization: `Bearer ${await this.currentToken()}`,
        'accept-encoding': 'gzip',
        'content-type': body?.type,
        'content-encoding': body?.compress ? 'gzip' : undefined,
        'content-length': payload && String(payload.length),
      },
      // In pieces, since the timeout starts again with each.
      body: payload && (piecesOf(payload) as unknown as Readable),
    });
    const { statusCode: status, headers } = response;
    const content: Readable =
      headers['content-encoding'] === 'gzip'
        ? pipeline(response.body, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
        : response.body;
    try {
      if (status >= 300) throw await refusalIn(status, content, headers['retry-after']);
      if (read) return await read(content);
      await response.body.dump();
      return undefined as T;
    } finally {
      content.on('error', () => undefined).destroy();
    }
  }

  private async currentToken(): Promise<string> {
    if (!this.token || Date.now() - this.token.askedAt > TOKEN_MILLISECONDS)
      this.token = { value: this.options.token(), askedAt: Date.now() };
    const token = await this.token.value;
    if (!/^[!-~]+$/.test(token)) throw new Error('the token is empty, or has characters that no token has');
    this.secrets.add(token);
    return token;
  }
}

function mayPass(error: unknown): boolean {
  if (error instanceof RefusedError) return PASSING_STATUSES.includes(error.status);
  return error instanceof MalformedBatchError || hasCode(error, 'ECONNREFUSED', ...BROKEN_CONNECTION);
}

async function refusalIn(status: number, body: Readable, retryAfter: string | string[] | undefined): Promise<Error> {
  const bytes = await collect(limited(body, 64 * 1024, () => new Error())).catch(() => Buffer.alloc(0));
  const said = refusal.safeParse(parseJson(bytes)).data?.message;
  const when = String(retryAfter);
  const wait = /^\d+$/.test(when) ? Number(when) * 1000 : Date.parse(when) - Date.now();
  return new RefusedError(status, `HTTP ${status}${said ? `: ${said}` : ''}`, wait > 0 ? wait : undefined);
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString('utf8'));
  } catch {
    return undefined;
  }
}

async function* piecesOf(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) yield bytes.subarray(start, start + CHUNK_BYTES);
}
