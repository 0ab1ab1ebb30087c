import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import * as z from 'zod/mini';
import { digest } from '../../src/model/protocol.js';
import { mapAhead } from '../concurrency.js';
import { Refusal } from '../refusal.js';
import type { Documents } from '../storage/documents.js';
import { LAYOUT, STORAGE_VERSION } from '../storage/layout.js';
import type { Identity } from './identity.js';

const grant = z.discriminatedUnion('role', [
  z.object({ role: z.literal('administrator') }),
  z.object({
    role: z.literal('member'),
    repository: z.string(),
    ref: z.string(),
    base: z.optional(z.string()),
    readOnly: z.boolean(),
  }),
]);
export type Grant = z.infer<typeof grant>;

const tokenFile = z.object({
  version: z.literal(STORAGE_VERSION),
  id: z.string(),
  name: z.string(),
  /** The hash of the whole token. A token has 256 random bits, so a slow hash would add nothing. */
  sha256: digest,
  createdAt: z.number(),
  grant,
});
export type TokenFile = z.infer<typeof tokenFile>;

export const TOKEN_PREFIX = 'futd_';
const TOKEN = /^futd_([0-9a-f]{12})_[0-9a-f]{64}$/;
const TOKEN_ID = /^[0-9a-f]{12}$/;

const hashOf = (token: string): Buffer => createHash('sha256').update(token).digest();

/** Static tokens. They are read for each request, so a new or revoked one counts at once on every replica. */
export class Tokens {
  constructor(private readonly documents: Documents) {}

  async create(grant: Grant, name: string): Promise<string> {
    const id = randomBytes(6).toString('hex');
    const token = `${TOKEN_PREFIX}${id}_${randomBytes(32).toString('hex')}`;
    const sha256 = hashOf(token).toString('hex');
    const file: TokenFile = { version: STORAGE_VERSION, id, name, sha256, createdAt: Date.now(), grant };
    await this.documents.update(LAYOUT.token(id), tokenFile, () => file);
    return token;
  }

  async list(): Promise<TokenFile[]> {
    const { documents } = this;
    const files = await mapAhead(documents.store.list(LAYOUT.tokens), 8, ({ key }) => documents.read(key, tokenFile));
    return files.filter((file) => file !== undefined).sort((a, b) => a.createdAt - b.createdAt);
  }

  /** Takes an id or the token itself. False if there is no such token. */
  async revoke(idOrToken: string): Promise<boolean> {
    const id = TOKEN.exec(idOrToken)?.[1] ?? idOrToken;
    if (!TOKEN_ID.test(id) || !(await this.documents.store.get(LAYOUT.token(id)))) return false;
    await this.documents.store.delete([LAYOUT.token(id)]);
    return true;
  }

  async verify(token: string): Promise<Identity> {
    const id = TOKEN.exec(token)?.[1];
    const file = id ? await this.documents.read(LAYOUT.token(id), tokenFile) : undefined;
    if (!file || !timingSafeEqual(hashOf(token), Buffer.from(file.sha256, 'hex')))
      throw new Refusal('unauthenticated', 'The token is unknown, or has been revoked.');
    const who = `token ${id}${file.name && ` (${file.name})`}`;
    if (file.grant.role === 'administrator') return { role: 'administrator', who };
    return { ...file.grant, who, readOnly: file.grant.readOnly ? 'the token is read-only' : undefined };
  }
}
