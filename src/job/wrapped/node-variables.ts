// A script may set variables that change how Node starts, for tools that its build runs. The shim renames them before
// it starts futd's Node, and they get their names back for dotnet.
import type { Environment } from '../../model/settings.js';

export const CHANGES_NODE = [
  'NODE_OPTIONS',
  'NODE_CHANNEL_FD',
  'NODE_COMPILE_CACHE',
  'NODE_DEBUG',
  'NODE_DEBUG_NATIVE',
  'NODE_EXTRA_CA_CERTS',
  'NODE_ICU_DATA',
  'NODE_PATH',
  'NODE_PENDING_DEPRECATION',
  'NODE_PRESERVE_SYMLINKS',
  'NODE_REDIRECT_WARNINGS',
  'NODE_UNIQUE_ID',
  'NODE_USE_ENV_PROXY',
  'NODE_USE_SYSTEM_CA',
  'NODE_V8_COVERAGE',
  'OPENSSL_CONF',
  'UV_THREADPOOL_SIZE',
  'UV_USE_IO_URING',
];

export const HIDDEN_PREFIX = 'FUTD_HIDDEN_';

export function withHiddenVariables(environment: Environment): Environment {
  const ownName = (name: string): string => (name.startsWith(HIDDEN_PREFIX) ? name.slice(HIDDEN_PREFIX.length) : name);
  return Object.fromEntries(Object.entries(environment).map(([name, value]) => [ownName(name), value]));
}
