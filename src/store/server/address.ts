import { UsageError } from '../../model/errors.js';
import { isLoopback } from '../../model/protocol.js';
import type { Environment } from '../../model/settings.js';

/** The address that paths are resolved against. Throws UsageError, and never quotes the text, which may hold a secret. */
export function baseAddressOf(text: string, allowHttp: boolean): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UsageError("The server's address must be a URL, such as https://futd.example.com.");
  if (url.username || url.password || url.search || url.hash)
    throw new UsageError("The server's address must hold no password, query or fragment. Put the token in FUTD_TOKEN.");
  if (url.protocol === 'http:' && !isLoopback(url) && !allowHttp)
    throw new UsageError(
      `The token would go to ${url.host} over plain HTTP. Use https, or --allow-http on a network that you trust.`,
    );
  if (!url.pathname.endsWith('/')) url.pathname += '/';
  return url;
}

/** The proxy that the usual variables name for an address. A token for loopback is proxied only with `allowHttp`. */
export function proxyFor(url: URL, allowHttp: boolean, environment: Environment): string | undefined {
  const read = (name: string): string => environment[name] || environment[name.toUpperCase()] || '';
  const secure = url.protocol === 'https:';
  const proxy = read(secure ? 'https_proxy' : 'http_proxy');
  if (!proxy || (!secure && !allowHttp)) return undefined;
  const port = url.port || (secure ? '443' : '80');
  const exempt = read('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/)
    .map((domain) => domain.replace(/^\*?\./, ''))
    .some(
      (domain) =>
        domain === '*' ||
        (domain !== '' && [`.${url.hostname}`, `.${url.hostname}:${port}`].some((host) => host.endsWith(`.${domain}`))),
    );
  if (exempt) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
