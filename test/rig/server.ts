import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { jobs, OidcIssuerStandIn } from '../stand-ins/oidc-issuer.ts';
import { DUMMY_AWS } from './dummy-aws.ts';
import { bundle, start } from './process.ts';
import { Caller } from './server-caller.ts';

const environment = { ...DUMMY_AWS, https_proxy: '', HTTPS_PROXY: '' };

/** Runs `futd-server` to its end. */
export function futdServer(args, env = {}) {
  return start(process.execPath, [bundle('server'), ...args], { env: { ...environment, ...env } }).finished;
}

/** The built server on a free port. `launcher` is a command that runs the rest of its arguments. */
export async function launchServer(
  args,
  { env = {}, launcher = [], node = process.execPath, script = bundle('server') } = {},
) {
  const [program, ...rest] = [...launcher, node, script, '--port', '0', ...args];
  const { child, finished } = start(program, rest, { env: { ...environment, ...env } });
  const server = {
    finished,
    log: '',
    stop(signal = 'SIGKILL') {
      child.kill(signal);
      return finished;
    },
  };
  server.url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      server.log += chunk;
      const url = /"url":"([^"]+)"/.exec(server.log)?.[1];
      if (url) resolve(url);
    });
    finished.then(({ output }) => reject(new Error(`The server stopped:\n${output}`)));
  });
  return server;
}

/** A folder, or with `buckets` a bucket, and the servers on it. They trust one issuer for the repositories example/*. */
export class Site {
  servers = [];

  async open({ buckets, flags = [], replicas = 1 } = {}) {
    this.issuer = await new OidcIssuerStandIn().start();
    this.folder = mkdtempSync(join(tmpdir(), 'futd-test-'));
    this.storage = buckets
      ? ['--s3-bucket', await buckets.newBucket(), '--s3-endpoint', buckets.endpoint, '--s3-prefix', 'cache']
      : ['--data-dir', this.folder];
    this.flags = ['--oidc-issuer', this.issuer.url, '--oidc-repositories', 'example/*', ...flags];
    await Promise.all(Array.from({ length: replicas }, () => this.launch()));
    return this;
  }

  async launch(options) {
    const server = await launchServer([...this.storage, ...this.flags], options);
    this.servers.push(server);
    return server;
  }

  /** The server that was started last. */
  get server() {
    return this.servers.at(-1);
  }

  async close() {
    await Promise.all([...this.servers.map((server) => server.stop()), this.issuer.stop()]);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  command(...args) {
    return futdServer([...args, ...this.storage]);
  }

  async createToken(...flags) {
    const { status, output } = await this.command('token', 'create', ...flags);
    const token = this.servers.length > 0 ? output : output.replace(/^.*No server has used.*\n/m, '');
    expect([status, token]).toEqual([0, expect.stringMatching(/^\S+\n$/)]);
    return token.trim();
  }

  async administrator() {
    this.adminToken ??= await this.createToken('--admin');
    return new Caller(this.server.url, this.adminToken);
  }

  /** A repository that no other test uses. `as` gives a caller for one of its jobs. */
  repository(name = `example/${randomBytes(4).toString('hex')}`) {
    const as = async (job = jobs.push(), server = this.server) =>
      new Caller(server.url, await this.issuer.token({ repository: name, ...job }));
    return { name, as };
  }
}

/** A site for one test. */
export function openSite(options) {
  const site = new Site();
  onTestFinished(() => site.close());
  return site.open(options);
}

/** A site for the tests of a suite. */
export function useSite(options) {
  const site = new Site();
  beforeAll(async () => void (await site.open(options)));
  afterAll(() => site.close());
  return site;
}
