import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';

const BOT = { login: 'github-actions[bot]', type: 'Bot' };
const DENIED = [403, { message: 'Resource not accessible by integration' }];
const DENIED_TO_PERSON = [403, { message: 'Resource not accessible by personal access token' }];
const ONLY_FOR_APPS = [403, { message: 'You must authenticate via a GitHub App.' }];
const LEVELS = ['notice', 'warning', 'failure'];

/**
 * GitHub's REST API for check runs, comments and caches, on loopback. Strict: a request that breaks one of GitHub's limits
 * is refused and noted in `violations`.
 */
export class GitHubApiStandIn {
  checkRuns = [];
  comments = [];
  /** Each as "METHOD /path". Those about caches are listed apart. */
  requests = [];
  cacheRequests = [];
  /** The stand-in for the Actions cache whose entries it lists and deletes. */
  cache = undefined;
  violations = [];
  /** One of: rate-limit, secondary-limit, unavailable, hang, drop. */
  fault = undefined;
  #root = '';
  #tokens = new Map();
  #server = createServer((request, response) => this.#handle(request, response));

  constructor(repository) {
    this.repository = repository;
  }

  /** `root` is `/api/v3` on an Enterprise Server. */
  async start(root = '') {
    await new Promise((resolve) => this.#server.listen(0, '127.0.0.1', resolve));
    this.url = `http://127.0.0.1:${this.#server.address().port}${root}`;
    this.#root = root;
  }

  stop() {
    this.#server.closeAllConnections();
    return new Promise((resolve) => this.#server.close(resolve));
  }

  reset() {
    Object.assign(this, { checkRuns: [], comments: [], requests: [], cacheRequests: [], fault: undefined });
  }

  /** A token that reads, and writes what `writes` names. */
  tokenFor(writes, user = BOT) {
    const token = `token-${randomUUID()}`;
    this.#tokens.set(token, { writes, user });
    return token;
  }

  addComment(issue, body, user = BOT) {
    this.comments.push({ id: this.comments.length + 1, issue, body, user });
    return this.comments.at(-1);
  }

  async #handle(request, response) {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    const url = new URL(request.url, this.url);
    const path = url.pathname.startsWith(this.#root) ? url.pathname.slice(this.#root.length) : 'outside the API';
    const route = `${request.method} ${path.replace(`/repos/${this.repository}/`, '/')}`;
    (route.includes(' /actions/caches') ? this.cacheRequests : this.requests).push(route);
    if (this.fault === 'hang') return;
    if (this.fault === 'drop') return request.socket.destroy();
    const access = this.#tokens.get(request.headers.authorization?.replace(/^(token|bearer) /i, ''));
    const [status, answer, headers] = this.#answer(
      route,
      url,
      access,
      JSON.parse(Buffer.concat(chunks).toString() || '{}'),
    );
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.end(JSON.stringify(answer));
  }

  #refuse(status, message) {
    this.violations.push(message);
    return [status, { message }];
  }

  #answer(route, url, access, body) {
    if (this.fault === 'rate-limit') return [403, { message: 'API rate limit exceeded for installation.' }];
    if (this.fault === 'secondary-limit') return [429, { message: 'Too many requests' }, { 'retry-after': '60' }];
    if (this.fault === 'unavailable') return [503, { message: 'Service unavailable' }];
    if (!access) return this.#refuse(401, 'Bad credentials');
    const id = Number(/\d+/.exec(route)?.[0]);
    const needing = (permission, answer) => {
      if (!access.writes.includes(permission)) return access.user === BOT ? DENIED : DENIED_TO_PERSON;
      return permission === 'checks' && access.user !== BOT ? ONLY_FOR_APPS : answer();
    };
    switch (route.replace(/\d+/, 'N')) {
      case 'GET /user':
        return access.user === BOT ? DENIED : [200, access.user];
      case 'POST /check-runs':
        return needing('checks', () => this.#createCheckRun(body));
      case 'PATCH /check-runs/N':
        return needing('checks', () => this.#addOutput(this.checkRuns[id - 1], body.output));
      case 'GET /issues/N/comments':
        return this.#listComments(id, url);
      case 'POST /issues/N/comments':
        return needing(
          'pull-requests',
          () => this.#badComment(body) ?? [201, this.addComment(id, body.body, access.user)],
        );
      case 'PATCH /issues/comments/N':
        return needing(
          'pull-requests',
          () => this.#badComment(body) ?? [200, Object.assign(this.comments[id - 1], body)],
        );
      case 'GET /actions/caches':
        return needing('actions', () => {
          const [ref, key, size] = ['ref', 'key', 'per_page'].map((name) => url.searchParams.get(name));
          const all = this.cache.list(ref, key);
          return [200, { total_count: all.length, actions_caches: all.slice(0, Math.min(100, size ?? 30)) }];
        });
      case 'DELETE /actions/caches/N':
        return needing('actions', () => (this.cache.delete(id) ? [204] : [404, { message: 'Not Found' }]));
      default:
        return this.#refuse(404, `no route ${route}`);
    }
  }

  #createCheckRun({ output, ...run }) {
    if (!run.name || !/^[0-9a-f]{40}$/.test(run.head_sha)) return this.#refuse(422, 'no name or commit');
    if (run.status === 'completed' && !['success', 'failure', 'neutral', 'cancelled'].includes(run.conclusion))
      return this.#refuse(422, 'no conclusion');
    this.checkRuns.push({ ...run, id: this.checkRuns.length + 1, annotations: [] });
    return this.#addOutput(this.checkRuns.at(-1), output);
  }

  #addOutput(run, { title, summary, annotations = [] }) {
    if (!title || !summary || Buffer.byteLength(summary) > 65_535) return this.#refuse(422, 'a bad title or summary');
    const isValid = (each) =>
      /^[^/\\][^\\]*$/.test(each.path ?? '') &&
      each.start_line >= 1 &&
      each.end_line >= each.start_line &&
      LEVELS.includes(each.annotation_level) &&
      each.message &&
      Buffer.byteLength(each.message) <= 64_000 &&
      (each.title ?? '').length <= 255;
    if (annotations.length > 50 || !annotations.every(isValid)) return this.#refuse(422, 'bad annotations');
    Object.assign(run, { title, summary }).annotations.push(...annotations);
    return [200, { id: run.id }];
  }

  #badComment({ body }) {
    return body && body.length <= 65_536 ? undefined : this.#refuse(422, 'a comment that is empty or too long');
  }

  #listComments(issue, url) {
    const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30));
    const page = Number(url.searchParams.get('page') ?? 1);
    const all = this.comments.filter((comment) => comment.issue === issue);
    url.searchParams.set('page', page + 1);
    return [
      200,
      all.slice((page - 1) * size, page * size),
      all.length > page * size ? { link: `<${url}>; rel="next"` } : {},
    ];
  }
}
