import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import packageFile from '../package.json' with { type: 'json' };
import { messageOf, UsageError } from '../src/model/errors.js';
import { fullRef, REPOSITORY_NAME } from './auth/names.js';
import { type Grant, type TokenFile, Tokens } from './auth/tokens.js';
import { storedRefs } from './cache/indexes.js';
import { purge } from './cache/purge.js';
import { addSettingFlags, type SettingFlags, STORAGE_SETTINGS, settingsOf } from './settings.js';
import { Documents } from './storage/documents.js';
import { openStore } from './storage/open.js';

interface TokenFlags extends SettingFlags {
  repo?: string;
  ref?: string;
  base?: string;
  readOnly?: boolean;
  admin?: boolean;
  name?: string;
}

const NAMES_SHOWN = 20;

function argument(expected: string, parse: (text: string) => string | undefined): (text: string) => string {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`It must be ${expected}.`);
    return value;
  };
}

const repositoryName = argument('OWNER/NAME', (text) => (REPOSITORY_NAME.test(text) ? text.toLowerCase() : undefined));
const refName = argument('a branch, or a ref such as refs/pull/7/merge', fullRef);
const tokenName = argument('one line of up to 100 characters', (text) => /^\P{Cc}{1,100}$/u.exec(text)?.[0]);

const warn = (message: string): void => console.error(`futd-server: warning: ${message}`);

/** A token may be made before the server's first start. No other command has a reason to begin a store. */
async function documentsOf(flags: SettingFlags, { create } = { create: false }): Promise<Documents> {
  const { store, isNew } = await openStore(settingsOf(flags, process.env), { create });
  if (isNew) warn(`No server has used ${store.description} yet. The token works only with one that is started on it.`);
  return new Documents(store, (key) => warn(`${key} is damaged.`));
}

/** Says what there is, so that a mistyped name stands out. */
async function describeEmptyPurge(documents: Documents, repository: string, ref: string | undefined): Promise<string> {
  const stored = await storedRefs(documents);
  const refs = ref ? stored.get(repository) : undefined;
  const names = [...(refs ?? stored.keys())].sort();
  const more = names.length > NAMES_SHOWN ? `, and ${names.length - NAMES_SHOWN} more` : '';
  const others =
    names.length > 0 ? `It has entries for: ${names.slice(0, NAMES_SHOWN).join(', ')}${more}.` : 'It has no entries.';
  return `Found nothing of ${refs ? `${ref} of ` : ''}${repository} in ${documents.store.description}. ${others}`;
}

function grantOf({ admin, repo, ref, base, readOnly = false }: TokenFlags): Grant {
  if (admin) return { role: 'administrator' };
  if (!repo || !ref) throw new UsageError('A token needs --repo and --ref, or --admin.');
  return { role: 'member', repository: repo, ref, base, readOnly };
}

function lineOf({ id, createdAt, grant, name }: TokenFile): string {
  const rights =
    grant.role === 'member' ? [grant.readOnly ? 'read-only' : 'read-write', grant.repository, grant.ref] : ['admin'];
  return [id, new Date(createdAt).toISOString().slice(0, 10), ...rights, name].join('  ').trimEnd();
}

const program = new Command('futd-server')
  .description("Shares futd's cache between machines.")
  .version(packageFile.version)
  .enablePositionalOptions()
  .configureOutput({ outputError: (text, write) => write(`futd-server: ${text}`) })
  .exitOverride()
  .addHelpText(
    'after',
    `
Each setting is also a variable (--max-size is FUTD_SERVER_MAX_SIZE) and a key of the file (maxSize).

Examples:
  futd-server --port 8780 --data-dir /var/lib/futd
  futd-server token create --data-dir /var/lib/futd --repo example/shop --ref main`,
  );

addSettingFlags(program).action(async (flags: SettingFlags) => {
  const settings = settingsOf(flags, process.env, warn);
  await (await import('./serve.js')).serve(settings);
});

const example = (words: string): string => `\nExample:\n  futd-server ${words} --data-dir /var/lib/futd`;
const token = program
  .command('token')
  .description('create, list and revoke static tokens')
  .addHelpText('after', example('token list'));
const storageCommand = (parent: Command, name: string, description: string, sample: string): Command =>
  addSettingFlags(parent.command(name).description(description), STORAGE_SETTINGS).addHelpText(
    'after',
    example(sample),
  );

storageCommand(
  token,
  'create',
  'print a new token; only its hash is stored',
  'token create --repo example/shop --ref main --read-only',
)
  .option('--repo <owner/name>', 'the repository whose cache it uses', repositoryName)
  .option('--ref <ref>', 'the branch or ref that it reads and writes', refName)
  .option('--base <ref>', 'one more that it reads, before the default branch', refName)
  .option('--read-only', 'let it write nothing')
  .addOption(
    new Option('--admin', 'let it see the status of every repository, purge and sweep, and nothing else').conflicts([
      'repo',
      'ref',
      'base',
      'readOnly',
    ]),
  )
  .option('--name <text>', 'what it is for; shown with the entries that it writes', tokenName)
  .action(async (flags: TokenFlags) => {
    const grant = grantOf(flags);
    console.log(await new Tokens(await documentsOf(flags, { create: true })).create(grant, flags.name ?? ''));
  });

storageCommand(token, 'list', "print each token's id, date, rights and name", 'token list').action(
  async (flags: SettingFlags) => {
    const documents = await documentsOf(flags);
    const files = await new Tokens(documents).list();
    for (const file of files) console.log(lineOf(file));
    if (files.length === 0) console.error(`${documents.store.description} has no tokens.`);
  },
);

storageCommand(token, 'revoke', 'end a token at once', 'token revoke ID')
  .argument('<id>', 'its id, from "token list"')
  .action(async (id: string, flags: SettingFlags) => {
    if (!(await new Tokens(await documentsOf(flags)).revoke(id)))
      throw new UsageError('No token has that id. "futd-server token list" shows them.');
    console.log('Revoked.');
  });

storageCommand(
  program,
  'purge',
  "remove a ref's entries, or a whole repository's",
  'purge --repo example/shop --ref main',
)
  .requiredOption('--repo <owner/name>', 'the repository', repositoryName)
  .option('--ref <ref>', 'only this branch or ref', refName)
  .action(async (flags: SettingFlags & { repo: string; ref?: string }) => {
    const documents = await documentsOf(flags);
    const { entries, blobs } = await purge(documents, flags.repo, flags.ref);
    if (entries + blobs === 0) warn(await describeEmptyPurge(documents, flags.repo, flags.ref));
    else
      console.log(`Purged ${flags.ref ? `${flags.ref} of ` : ''}${flags.repo}. Entries: ${entries}. Blobs: ${blobs}.`);
  });

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    console.error(`futd-server: error: ${messageOf(error)}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
