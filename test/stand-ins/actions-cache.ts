import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';

const IDLE_MILLISECONDS = 7 * 24 * 60 * 60 * 1000;
const SERVICE = '/twirp/github.actions.results.api.v1.CacheService/';

/**
 * The Actions cache, protocol v2, on loopback. Strict: a request that the real service would not take is refused
 * and noted in `violations`. Each token reads a list of scopes in order and writes at most one.
 */
export class ActionsCacheStandIn {
  entries = [];
  violations = [];
  calls = {};
  /** One of: duplicate, quota, write-denied, upload-fails, read-denied, throttle, unavailable, hang, drop, truncate. */
  fault = undefined;
  /** Its clock, for a simulation to replace. */
  now = Date.now;
  #tokens = new Map();
  #server = createServer((request, response) => this.#handle(request, response));

  /** The saved entries that hold builds. */
  get snapshots() {
    return this.entries.filter(({ key, visible }) => visible && /^futd-(pr-)?v\d/.test(key));
  }

  /** Stores an entry of which only the size matters. */
  add(scope, key, size, version = 'any') {
    const entry = { scope, key, version };
    this.entries.push(entry);
    this.#finalize(entry, size);
    return entry;
  }

  /** A loose match in one scope beats an exact one in the next. */
  lookUp(reads, keys, version = 'any') {
    for (const scope of reads) {
      const matches = (test) => (entry) =>
        entry.visible && entry.scope === scope && entry.version === version && test(entry.key);
      for (const key of keys) {
        const found =
          this.entries.find(matches((each) => each === key)) ??
          this.entries.findLast(matches((each) => each.startsWith(key)));
        if (found) return Object.assign(found, { usedAt: this.now() });
      }
    }
    return undefined;
  }

  /** As the REST API gives them, the newest first. */
  list(ref, prefix) {
    return this.entries
      .filter(({ visible, scope, key }) => visible && scope === (ref ?? scope) && key.startsWith(prefix ?? ''))
      .map(({ id, scope, key, version, createdAt }) => ({
        id,
        ref: scope,
        key,
        version,
        created_at: new Date(createdAt).toISOString(),
      }))
      .reverse();
  }

  /** False if there is no such entry. */
  delete(id) {
    const entry = this.entries[id - 1];
    if (!entry?.visible) return false;
    entry.visible = false;
    return true;
  }

  /** GitHub's rule: what has been unused for a week goes, then the least recently used until the rest fits. */
  evict(maxBytes) {
    const held = this.entries.filter(({ visible }) => visible).sort((a, b) => a.usedAt - b.usedAt);
    let bytes = held.reduce((sum, { size }) => sum + size, 0);
    for (const entry of held) {
      if (bytes <= maxBytes && this.now() - entry.usedAt <= IDLE_MILLISECONDS) break;
      entry.visible = false;
      bytes -= entry.size;
    }
  }

  async start() {
    await new Promise((resolve) => this.#server.listen(0, '127.0.0.1', resolve));
    this.url = `http://127.0.0.1:${this.#server.address().port}/`;
  }

  stop() {
    this.#server.closeAllConnections();
    return new Promise((resolve) => this.#server.close(resolve));
  }

  /** The variables that a runner gives an action. */
  environmentFor({ reads, writes }) {
    const token = randomUUID();
    this.#tokens.set(token, { reads, writes });
    return { ACTIONS_CACHE_SERVICE_V2: 'true', ACTIONS_RESULTS_URL: this.url, ACTIONS_RUNTIME_TOKEN: token };
  }

  async #handle(request, response) {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    const url = new URL(request.url, this.url);
    const isCall = url.pathname.startsWith(SERVICE);
    const name = isCall ? url.pathname.slice(SERVICE.length) : request.method;
    this.calls[name] = (this.calls[name] ?? 0) + 1;
    if (this.fault === 'hang') return;
    if (this.fault === 'drop') return request.socket.destroy();
    const body = Buffer.concat(chunks);
    const [status, answer] = isCall ? this.#call(name, request, body) : this.#transfer(request, url, body);
    const bytes = Buffer.isBuffer(answer) ? answer : Buffer.from(JSON.stringify(answer));
    response.writeHead(status, {
      'content-length': bytes.length,
      'content-type': isCall ? 'application/json' : 'application/octet-stream',
    });
    response.end(bytes);
  }

  #refuse(status, msg) {
    this.violations.push(msg);
    return [status, { code: 'malformed', msg }];
  }

  #call(method, request, body) {
    if (this.fault === 'throttle') return [429, { code: 'resource_exhausted', msg: 'rate limited' }];
    if (this.fault === 'unavailable') return [503, { code: 'unavailable', msg: 'unavailable' }];
    const access = this.#tokens.get(request.headers.authorization?.replace('Bearer ', ''));
    if (!access) return this.#refuse(401, 'no valid token');
    if (request.method !== 'POST' || request.headers['content-type'] !== 'application/json')
      return this.#refuse(400, 'not a JSON POST');
    const { key, version, restore_keys: restoreKeys = [], size_bytes: size } = JSON.parse(body);
    const keys = [key, ...restoreKeys];
    if (keys.length > 10 || keys.some((each) => !each || each.length > 512 || each.includes(',')))
      return this.#refuse(400, 'a bad key');
    if (!/^[0-9a-f]{64}$/.test(version)) return this.#refuse(400, 'a bad version');
    if (method === 'GetCacheEntryDownloadURL') return this.#find(access, keys, version);

    const own = this.entries.find(
      (entry) => entry.scope === access.writes && entry.key === key && entry.version === version,
    );
    if (method === 'CreateCacheEntry') return this.#create(access, key, version, own);
    if (method !== 'FinalizeCacheEntryUpload') return this.#refuse(404, `no method ${method}`);
    if (!own?.bytes || own.visible || size !== String(own.bytes.length))
      return this.#refuse(400, 'finalized without a matching upload');
    this.#finalize(own, own.bytes.length);
    return [200, { ok: true, entry_id: String(own.id) }];
  }

  #finalize(entry, size) {
    const id = this.entries.lastIndexOf(entry) + 1;
    Object.assign(entry, { id, size, visible: true, createdAt: this.now(), usedAt: this.now() });
  }

  #find(access, keys, version) {
    if (this.fault === 'read-denied')
      return [403, { code: 'permission_denied', msg: 'cache read denied: not allowed' }];
    const found = this.lookUp(access.reads, keys, version);
    return [
      200,
      found ? { ok: true, signed_download_url: this.#addressOf(found), matched_key: found.key } : { ok: false },
    ];
  }

  #create(access, key, version, existing) {
    if (!access.writes) this.violations.push('a write with a read-only token');
    if (!access.writes || this.fault === 'write-denied')
      return [200, { ok: false, message: 'cache write denied: not allowed' }];
    if (this.fault === 'quota') return [403, { code: 'permission_denied', msg: 'insufficient usage' }];
    if (existing) this.violations.push(`a second save of ${key}`);
    if (existing || this.fault === 'duplicate')
      return [409, { code: 'already_exists', msg: 'cache entry already exists' }];
    const entry = { scope: access.writes, key, version, signature: randomUUID(), visible: false };
    this.entries.push(entry);
    return [200, { ok: true, signed_upload_url: this.#addressOf(entry) }];
  }

  #addressOf(entry) {
    return `${this.url}account/container/${this.entries.indexOf(entry)}?sig=${entry.signature}`;
  }

  #transfer(request, url, body) {
    const entry = this.entries[Number(url.pathname.split('/').at(-1))];
    if (!entry || entry.signature !== url.searchParams.get('sig')) return this.#refuse(403, 'a bad signature');
    if (request.headers.authorization) return this.#refuse(400, 'the token was sent to blob storage');
    if (request.method === 'GET' && entry.visible) {
      return [200, this.fault === 'truncate' ? entry.bytes.subarray(0, entry.bytes.length >> 1) : entry.bytes];
    }
    if (request.method !== 'PUT' || entry.visible || request.headers['x-ms-blob-type'] !== 'BlockBlob')
      return this.#refuse(400, 'a bad upload');
    if (this.fault === 'upload-fails') return [403, Buffer.alloc(0)];
    entry.bytes = body;
    return [201, Buffer.alloc(0)];
  }
}
