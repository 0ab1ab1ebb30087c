import { hasCode } from '../src/model/errors.js';

const STATUS = {
  'bad-request': 400,
  'wrong-digest': 400,
  unauthenticated: 401,
  forbidden: 403,
  'not-found': 404,
  purged: 409,
  'length-required': 411,
  'too-large': 413,
  'unsupported-encoding': 415,
  'too-many-requests': 429,
  internal: 500,
  busy: 503,
  'no-room': 507,
} as const;

/** An answer other than success. The message goes to the caller, and so holds nothing of the server's own. */
export class Refusal extends Error {
  readonly status: number;

  constructor(
    readonly kind: keyof typeof STATUS,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.status = STATUS[kind];
  }
}

/** Trouble with a disk, a network file system or the supply of file handles, which may pass. */
export function asOutage(error: unknown): Refusal | undefined {
  return hasCode(error, 'EIO', 'ESTALE', 'ENOTCONN', 'EHOSTDOWN', 'EMFILE', 'ENFILE')
    ? new Refusal('busy', "The server's store cannot be used now.", { cause: error })
    : undefined;
}
