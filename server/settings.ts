import { readFileSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { parse as parseYaml } from 'yaml';
import { messageOf, UsageError } from '../src/model/errors.js';
import { isLoopback } from '../src/model/protocol.js';
import { fullRef, REPOSITORY_NAME } from './auth/names.js';
import { DAY, formatSize, MINUTE, parseDuration, parseSize } from './units.js';

interface Kind<T> {
  placeholder: string;
  expected: string;
  parse: (text: string) => T | undefined;
  /** What a valid value means, if it was probably meant otherwise. */
  doubt?: (text: string) => string | undefined;
}

const kind = <T>(placeholder: string, expected: string, parse: Kind<T>['parse']): Kind<T> => ({
  placeholder,
  expected,
  parse,
});
const text = (placeholder: string) => kind(placeholder, 'some text', (value) => value || undefined);
const integer = (min: number, max: number) =>
  kind('number', `a whole number from ${min} to ${max}`, (value) =>
    /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
  );
// A sweep would empty the store after a slip in a size or an age, such as 50 for 50GB, or 6m for six months.
const size: Kind<number> = {
  ...kind('size', 'a size, such as 500MB or 50GB', parseSize),
  doubt(value) {
    const bytes = parseSize(value) ?? 0;
    const isSmall = bytes < (/\d$/.test(value) ? 1024 ** 2 : 100 * 1024);
    return isSmall ? `only ${formatSize(bytes)}. For more, give the unit MB, GB or TB` : undefined;
  },
};
const age: Kind<number> = {
  ...kind('time', 'a time, such as 12h or 14d', parseDuration),
  doubt(value) {
    const minutes = (parseDuration(value) ?? 0) / MINUTE;
    const mayBeMonths = value.endsWith('m') && minutes <= 12;
    return mayBeMonths
      ? `${minutes} minute${minutes === 1 ? '' : 's'}. Give months in days, as ${minutes * 30}d`
      : undefined;
  },
};
const interval = kind('time', 'a time of at most a day, such as 30s or 10m', (value) => {
  const milliseconds = parseDuration(value);
  return milliseconds && milliseconds <= DAY ? milliseconds : undefined;
});
const urlOf = (value: string): URL | undefined => (URL.canParse(value) ? new URL(value) : undefined);
const endpoint = kind('url', 'an http or https address', (value) =>
  /^https?:$/.test(urlOf(value)?.protocol ?? '') ? value : undefined,
);
const issuer = kind('url', 'an https address', (value) => {
  const url = urlOf(value);
  return url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url)) ? value : undefined;
});
const LEVELS = ['debug', 'info', 'warn', 'error'];
const level = kind('level', `one of ${LEVELS.join(', ')}`, (value) => LEVELS.find((each) => each === value));

function list<T>(expected: string, parse: Kind<T>['parse']): Kind<T[]> {
  return kind('list', `a list of ${expected}`, (value) => {
    const words = value.split(/[\s,]+/).filter(Boolean);
    const items = words.flatMap((word) => parse(word) ?? []);
    return items.length === words.length ? items : undefined;
  });
}

const allowed = list('OWNER/NAME, OWNER/NAME@ID or OWNER/*', (word) => {
  const [, name = '', id] = /^([^@]*)(?:@(\d+))?$/.exec(word.toLowerCase()) ?? [];
  return REPOSITORY_NAME.test(id ? name : name.replace(/\/\*$/, '/any')) ? { name, id } : undefined;
});
const defaultBranches = list('BRANCH or OWNER/NAME=BRANCH', (word) => {
  const [, repository, branch = ''] = /^(?:([^=]*)=)?(.*)$/.exec(word) ?? [];
  const ref = fullRef(branch);
  const valid = ref?.startsWith('refs/heads/') && (repository === undefined || REPOSITORY_NAME.test(repository));
  return ref && valid ? { repository: repository?.toLowerCase(), ref } : undefined;
});

/** Each setting is a flag (`--max-size`), a variable (`FUTD_SERVER_MAX_SIZE`) and a key of the file (`maxSize`). */
const SETTINGS = {
  dataDir: { kind: text('dir'), about: 'the folder to keep everything in' },
  s3Bucket: { kind: text('name'), about: 'a bucket to use in place of the folder' },
  s3Prefix: { kind: text('text'), about: 'a folder within the bucket' },
  s3Endpoint: { kind: endpoint, about: 'the address of a store other than AWS' },
  s3Region: {
    kind: text('name'),
    about: "the bucket's region; without it, that of AWS_REGION or the AWS profile, or us-east-1",
  },
  host: { kind: text('address'), about: 'the address to listen on', default: '127.0.0.1' },
  port: { kind: integer(0, 65_535), about: 'the port to listen on; 0 picks a free one', default: '8780' },
  tlsCert: { kind: text('file'), about: 'a PEM certificate chain, to serve HTTPS' },
  tlsKey: { kind: text('file'), about: 'its PEM private key' },
  oidcRepositories: { kind: allowed, about: 'the repositories whose OIDC tokens are accepted', default: '' },
  oidcIssuer: { kind: issuer, about: 'who signs them', default: 'https://token.actions.githubusercontent.com' },
  oidcAudience: { kind: text('text'), about: 'the audience that they must name', default: 'futd' },
  defaultBranch: { kind: defaultBranches, about: 'the branch that every run may read', default: 'main' },
  maxSize: { kind: size, about: 'the cap on all that is stored', default: '50GB' },
  repositoryQuota: { kind: size, about: 'the cap on one repository; without it, the whole' },
  pullRequestQuota: { kind: size, about: "the cap on one repository's pull requests; without it, a quarter of its" },
  maxAge: { kind: age, about: 'how long an unused entry is kept', default: '14d' },
  sweepInterval: { kind: interval, about: 'the longest time between evictions', default: '10m' },
  maxBlobSize: { kind: size, about: 'the largest file that is accepted', default: '4GB' },
  rateLimit: { kind: integer(1, 1_000_000), about: 'requests a second for each token or job', default: '500' },
  logLevel: { kind: level, about: 'how much is logged', default: 'info' },
} satisfies Record<string, { kind: Kind<unknown>; about: string; default?: string }>;

type Table = typeof SETTINGS;
type Name = keyof Table;
export type Settings = {
  [N in Name]:
    | NonNullable<ReturnType<Table[N]['kind']['parse']>>
    | (Table[N] extends { default: string } ? never : undefined);
};
export type SettingFlags = Partial<Record<Name | 'config', string>>;

const NAMES = Object.keys(SETTINGS) as Name[];
export const STORAGE_SETTINGS = NAMES.filter((name) => /^(dataDir|s3)/.test(name));

const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
const variableOf = (name: string): string => `FUTD_SERVER_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
const defaultOf = (name: Name): string | undefined => (SETTINGS[name] as { default?: string }).default;

export function addSettingFlags(command: Command, names: readonly Name[] = NAMES): Command {
  command.addOption(new Option('--config <file>', 'settings in YAML or JSON').env(variableOf('config')));
  for (const name of names) {
    const { kind, about } = SETTINGS[name];
    const usual = defaultOf(name);
    command.option(`${flagOf(name)} <${kind.placeholder}>`, usual ? `${about} (default: ${usual})` : about);
  }
  return command;
}

/** A flag wins over a variable, and that over the file. Throws UsageError. */
export function settingsOf(
  flags: SettingFlags,
  environment: NodeJS.ProcessEnv,
  warn: (message: string) => void = () => {},
): Settings {
  const file = flags.config ? readSettingsFile(flags.config) : {};
  const pairs = NAMES.map((name) => {
    const sources = [
      [flagOf(name), flags[name]],
      [variableOf(name), environment[variableOf(name)] || undefined],
      [`${name} in ${flags.config}`, file[name]],
      [name, defaultOf(name)],
    ];
    const [source, given] = sources.find(([, value]) => value !== undefined) ?? [];
    if (given === undefined) return [name, undefined];
    const { parse, expected, doubt } = SETTINGS[name].kind;
    const value = parse(given.trim());
    if (value === undefined) throw new UsageError(`${source} is ${JSON.stringify(given)}. It must be ${expected}.`);
    const meaning = doubt?.(given.trim());
    if (meaning) warn(`${source} is ${JSON.stringify(given)}, which means ${meaning}.`);
    return [name, value];
  });
  const settings = Object.fromEntries(pairs) as Settings;
  if (!settings.dataDir && !settings.s3Bucket)
    throw new UsageError('Say where to keep the cache, with --data-dir or --s3-bucket.');
  const stray = STORAGE_SETTINGS.find((name) => name.startsWith('s3') && settings[name] && !settings.s3Bucket);
  if (stray) throw new UsageError(`${flagOf(stray)} needs --s3-bucket.`);
  if (!settings.tlsCert !== !settings.tlsKey) throw new UsageError('--tls-cert and --tls-key go together.');
  return settings;
}

function readSettingsFile(path: string): Partial<Record<Name, string>> {
  let content: unknown;
  try {
    // Every value stays text, so that it is read exactly as a flag is.
    content = parseYaml(readFileSync(path, 'utf8'), { schema: 'failsafe' }) ?? {};
  } catch (error) {
    throw new UsageError(`${path} cannot be read: ${messageOf(error).split('\n')[0]}`);
  }
  if (typeof content !== 'object' || Array.isArray(content))
    throw new UsageError(`${path} must map the names of settings to values.`);
  const pairs = Object.entries(content as object).map(([name, value]) => {
    if (!NAMES.includes(name as Name))
      throw new UsageError(`${path} has an unknown setting, ${JSON.stringify(name)}. Known: ${NAMES.join(', ')}.`);
    const items: unknown[] = [value].flat();
    if (items.some((item) => typeof item !== 'string'))
      throw new UsageError(`${name} in ${path} must be a value or a list of values.`);
    return [name, items.join(',')];
  });
  return Object.fromEntries(pairs);
}

export function defaultRefOf({ defaultBranch }: Settings, repository: string): string {
  const of = (name: string | undefined) => defaultBranch.find((each) => each.repository === name)?.ref;
  return of(repository) ?? of(undefined) ?? 'refs/heads/main';
}
