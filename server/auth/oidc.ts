import {
  createRemoteJWKSet,
  customFetch,
  errors,
  type FetchImplementation,
  type JWTVerifyGetKey,
  jwtVerify,
} from 'jose';
import { EnvHttpProxyAgent, fetch } from 'undici';
import * as z from 'zod/mini';
import { whyJobMayNotSave } from '../../src/model/trust.js';
import { Refusal } from '../refusal.js';
import { defaultRefOf, type Settings } from '../settings.js';
import type { Member } from './identity.js';
import { fullRef, isPullRequest, REPOSITORY_NAME } from './names.js';

const ISSUER_TIMEOUT_MILLISECONDS = 5000;

const gitHubClaims = z.object({
  repository: z.string().check(z.regex(REPOSITORY_NAME)),
  repository_id: z.string().check(z.regex(/^\d+$/)),
  /** Empty for a job that runs on a bare commit, as a deployment may. */
  ref: z._default(z.string().check(z.refine((ref) => !ref.startsWith('refs/') || fullRef(ref) === ref)), ''),
  event_name: z.string(),
  base_ref: z.optional(z.string()),
  actor: z.optional(z.string()),
  run_id: z.optional(z.string()),
});

/** Verifies the tokens that GitHub gives to jobs. */
export class Oidc {
  private keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(private readonly settings: Settings) {}

  async verify(token: string): Promise<Member> {
    const { oidcRepositories } = this.settings;
    if (oidcRepositories.length === 0)
      throw new Refusal('unauthenticated', 'The token is no futd token, and this server accepts no OIDC tokens.');
    const parsed = gitHubClaims.safeParse(await this.verifiedPayload(token));
    if (!parsed.success)
      throw new Refusal('unauthenticated', `The OIDC token has no valid ${String(parsed.error.issues[0]?.path[0])}.`);

    const { repository_id: repositoryId, ref, event_name: event, base_ref: base, actor, run_id: run } = parsed.data;
    const repository = parsed.data.repository.toLowerCase();
    const rule =
      oidcRepositories.find(({ name }) => name === repository) ??
      oidcRepositories.find(({ name }) => name === repository.replace(/\/.*/, '/*'));
    if (!rule || (rule.id ?? repositoryId) !== repositoryId)
      throw new Refusal('forbidden', `${repository} (id ${repositoryId}) is not among this server's repositories.`);
    return {
      role: 'member',
      who: `${event} by ${actor ?? 'unknown'}, run ${run ?? 'unknown'}`,
      repository,
      repositoryId,
      ref: ref.startsWith('refs/') ? ref : defaultRefOf(this.settings, repository),
      // pull_request_target names a base too, but has the default branch's secrets, so it must read no other ref.
      base: base && isPullRequest(ref) ? fullRef(base) : undefined,
      readOnly: whyJobMayNotSave(event, ref),
    };
  }

  private async verifiedPayload(token: string): Promise<unknown> {
    try {
      const verified = await jwtVerify(token, (header, input) => this.keyFor(header, input), {
        issuer: this.settings.oidcIssuer,
        audience: this.settings.oidcAudience,
        algorithms: ['RS256'],
        requiredClaims: ['exp'],
        clockTolerance: 30,
      });
      return verified.payload;
    } catch (error) {
      if (!(error instanceof errors.JOSEError)) throw error;
      throw new Refusal('unauthenticated', `The OIDC token is not valid: ${error.message}.`);
    }
  }

  private readonly keyFor: JWTVerifyGetKey = async (header, input) => {
    this.keys ??= discoverKeys(this.settings.oidcIssuer);
    try {
      return await (await this.keys)(header, input);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      this.keys = undefined;
      throw new Refusal('busy', "The server cannot fetch the OIDC issuer's keys.", { cause });
    }
  };
}

async function discoverKeys(issuer: string): Promise<JWTVerifyGetKey> {
  const secure = new URL(issuer).protocol === 'https:';
  const proxied = secure && (process.env.https_proxy || process.env.HTTPS_PROXY);
  const dispatcher = proxied ? new EnvHttpProxyAgent() : undefined;
  const get = (url: string, signal: AbortSignal) => fetch(url, { dispatcher, signal, redirect: 'error' });

  const address = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await get(address, AbortSignal.timeout(ISSUER_TIMEOUT_MILLISECONDS));
  const keys = new URL(z.object({ jwks_uri: z.string() }).parse(await response.json()).jwks_uri);
  if (secure && keys.protocol !== 'https:') throw new Error('The issuer offers its keys without HTTPS.');
  return createRemoteJWKSet(keys, {
    timeoutDuration: ISSUER_TIMEOUT_MILLISECONDS,
    [customFetch]: ((url, { signal }) => get(url, signal)) as FetchImplementation,
  });
}
