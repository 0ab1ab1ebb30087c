// A wrapped job's calls run in the user's scripts, and get no token. So a process that has one, the courier, fetches
// for them: what the shared cache has for a solution that the job did not expect, and other jobs' records of stale
// projects. It only ever reads, and only into the job's cache folder. Each request is a connection with lines of JSON.

import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import * as z from 'zod/mini';
import type { ProjectRecord } from '../../model/records.js';
import type { Subject } from '../../store/job-manifest.js';
import { subject } from '../../store/job-manifest.js';
import type { Loan, Wish } from '../../store/loans.js';
import type { SharedCache } from '../shared-cache.js';

const request = z.object({
  subject,
  /** Missing in a request for the subject's own entries. */
  wishes: z.optional(z.array(z.object({ project: z.string(), known: z.array(z.string()), isNew: z.boolean() }))),
});
/** Only the call can judge a record, so the courier asks which of a project's records are worth their files. */
type Reply = { project: string; records: ProjectRecord[] } | { loans: Loan[] } | { warning: string };

/** The longest path of a socket that macOS takes. */
const LONGEST_ADDRESS = 103;

export function courierAddress(folder: string): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\futd-${randomUUID()}`;
  const inFolder = join(folder, 'courier');
  return Buffer.byteLength(inFolder) <= LONGEST_ADDRESS ? inFolder : `/tmp/futd-${randomUUID()}`;
}

/** Rejects if it cannot listen. */
export async function startCourier(shared: SharedCache, address: string): Promise<Server> {
  const server = createServer((socket) => {
    // A call that has gone, or that speaks nonsense, only loses its loans.
    serve(channelOn(socket), shared)
      .catch(() => {})
      .finally(() => socket.end());
  });
  await once(server.listen(address), 'listening');
  return server;
}

async function serve({ send, receive }: Channel, shared: SharedCache): Promise<void> {
  const { subject, wishes } = request.parse(await receive());
  await shared.fetchFor?.(subject);
  const asking = wishes?.map(
    (wish): Wish => ({
      ...wish,
      async choose(offers) {
        send({ project: wish.project, records: offers.map(({ record }) => record) });
        const chosen = z.array(z.number()).parse(await receive());
        return offers.filter((_, index) => chosen.includes(index));
      },
    }),
  );
  send({ loans: asking ? await shared.lend(subject, asking, (warning) => send({ warning })) : [] });
}

/** With no `wishes`, it has the subject's own entries fetched. Trouble with the courier gives a warning and no loans. */
export async function askCourier(
  address: string,
  subject: Subject,
  wishes: readonly Wish[] | undefined,
  warn: (message: string) => void,
  signal: AbortSignal,
): Promise<Loan[]> {
  const socket = connect({ path: address, signal });
  const { send, receive } = channelOn(socket);
  try {
    send({ subject, wishes });
    for (;;) {
      const reply = (await receive()) as Reply;
      if ('loans' in reply) return reply.loans;
      if ('warning' in reply) warn(reply.warning);
      else {
        const offers = reply.records.map((record, index) => ({ record, index }));
        const chosen = await wishes?.find(({ project }) => project === reply.project)?.choose(offers);
        send(chosen?.map(({ index }) => index) ?? []);
      }
    }
  } catch {
    if (!signal.aborted) warn("The process that fetches other jobs' records does not answer; building without them.");
    return [];
  } finally {
    socket.destroy();
  }
}

interface Channel {
  send(message: unknown): void;
  /** Rejects once the other end has gone. Messages go to those who wait in the order that they began to. */
  receive(): Promise<unknown>;
}

function channelOn(socket: Socket): Channel {
  const reader = createInterface({ input: socket });
  const lines = reader[Symbol.asyncIterator]();
  // An error closes the socket, and that ends the lines.
  for (const each of [socket, reader]) each.on('error', () => {});
  socket.on('close', () => reader.close());
  return {
    send: (message) => void socket.write(`${JSON.stringify(message)}\n`),
    receive: async () => JSON.parse((await lines.next()).value),
  };
}
