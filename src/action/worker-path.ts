import { fileURLToPath } from 'node:url';

/** The script that talks to the Actions cache. */
export const CACHE_WORKER = fileURLToPath(new URL('action-cache.js', import.meta.url));
