// The runner evaluates an action's inputs again for its post step, and in a nested composite action they then come out
// empty or wrong. So the main step hands over what it saw. The tokens are encrypted with the job's own token, which
// the runner gives to actions, and to no script or build.
import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import type { Environment } from '../model/settings.js';

export interface KeptInputs {
  plain: Environment;
  /** Missing if the runner gave no token to encrypt with. */
  tokens?: string | undefined;
}

const TOKEN = /^(INPUT_(GITHUB|SERVER)-TOKEN|FUTD_TOKEN)$/i;
/** The job's status must be the post step's. Arguments may hold secrets, and only the main step needs them. */
const PLAIN = /^INPUT_(?!(JOB-STATUS|(TEST-)?ARGUMENTS|(GITHUB|SERVER)-TOKEN)$)/i;
const CIPHER = 'aes-256-gcm';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const keyFrom = (token: string): Buffer => createHash('sha256').update(`futd inputs ${token}`).digest();
const matching = (environment: Environment, pattern: RegExp): Environment =>
  Object.fromEntries(Object.entries(environment).filter(([name]) => pattern.test(name)));

export function keepInputs(environment: Environment): KeptInputs {
  const secret = environment.ACTIONS_RUNTIME_TOKEN;
  return {
    plain: matching(environment, PLAIN),
    tokens: secret ? seal(matching(environment, TOKEN), secret) : undefined,
  };
}

/** Makes `environment` hold the main step's inputs. Tokens that cannot be decrypted stay as the runner gave them. */
export function restoreInputs({ plain, tokens }: KeptInputs, environment: NodeJS.ProcessEnv): void {
  const replace = (pattern: RegExp, values: Environment): void => {
    for (const name of Object.keys(matching(environment, pattern))) delete environment[name];
    Object.assign(environment, values);
  };
  replace(/^INPUT_(TEST-)?ARGUMENTS$/i, {});
  replace(PLAIN, plain);
  const opened = tokens && unseal(tokens, environment.ACTIONS_RUNTIME_TOKEN ?? '');
  if (opened) replace(TOKEN, opened);
}

function seal(values: Environment, secret: string): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, keyFrom(secret), nonce);
  return Buffer.concat([nonce, cipher.update(JSON.stringify(values)), cipher.final(), cipher.getAuthTag()]).toString(
    'base64',
  );
}

function unseal(sealed: string, secret: string): Environment | undefined {
  const bytes = Buffer.from(sealed, 'base64');
  const decipher = createDecipheriv(CIPHER, keyFrom(secret), bytes.subarray(0, NONCE_BYTES));
  decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
  try {
    const text = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return JSON.parse(text.toString()) as Environment;
  } catch {
    return undefined;
  }
}
