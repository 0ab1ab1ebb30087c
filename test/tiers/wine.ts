import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, openSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { follow } from '../../src/dotnet/binlog/follow.ts';
import { startGitRelay } from './git-relay.ts';
import { installed } from './tools.ts';

const NOT_COPIED = ['.git', 'node_modules', 'installed-lock.json'];
const PATH = ['C:\\Program Files\\dotnet', 'C:\\node20', 'C:\\git', 'C:\\libarchive\\Library\\bin'];
/** How this machine reaches its package feeds, and the tests' own settings. */
const PASSED_ON = /^(FUTD_TEST_NO_SKIP|DIFFERENTIAL_\w+|FUZZ_RUNS|(https?|no)_proxy)$/i;

/** Runs Windows Node under Wine, in a copy of `repository`, and gives its exit status. */
export async function runWindowsNode(repository, args) {
  const tools = installed('windows', 'windows.sh');
  const prefix = join(tools, 'prefix');
  const copy = join(prefix, 'drive_c', 'futd');
  const ownNames = (folder) => readdirSync(folder).filter((name) => !NOT_COPIED.includes(name));
  for (const name of ownNames(copy)) rmSync(join(copy, name), { recursive: true });
  for (const name of ownNames(repository)) cpSync(join(repository, name), join(copy, name), { recursive: true });

  // As on GitHub's runners, checkouts lie on another drive than the SDK and the packages.
  const drive = mkdtempSync(join(tools, 'drive_d-'));
  rmSync(join(prefix, 'dosdevices', 'd:'), { force: true });
  symlinkSync(drive, join(prefix, 'dosdevices', 'd:'));
  mkdirSync(join(drive, 'work'));

  const relay = await startGitRelay(prefix);
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => PASSED_ON.test(name))),
    LANG: 'C.UTF-8',
    WINEPREFIX: prefix,
    WINEDEBUG: '-all',
    WINEDLLOVERRIDES: 'mshtml=;winemenubuilder.exe=',
    WINEPATH: PATH.join(';'),
    RELAY_PORT_OF_GIT: String(relay.address().port),
    FUTD_TEST_WINE: '1',
    FUTD_TEST_FOLDER: 'D:\\work',
    FUTD_TEST_NODE_24: 'C:\\node24\\node.exe',
    // The runtime's double mapping of code pages is slow under Wine.
    DOTNET_EnableWriteXorExecute: '0',
    DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
    DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
    NUGET_CERT_REVOCATION_MODE: 'offline',
    // Wine cannot judge a package's signature, and NuGet would say so in a first restore's files but not in the next's.
    NoWarn: 'NU3018;NU3021;NU3027;NU3028;NU3037;NU3042',
    NO_COLOR: '1',
  };
  const program = (name) => join(tools, 'wine', 'usr', 'lib', 'wine', name);
  // Windows Node cannot write to a Unix pipe.
  const log = join(drive, 'output.log');
  const output = openSync(log, 'a');
  try {
    const child = spawn(program('wine64'), ['node', ...args], { cwd: copy, env, stdio: ['ignore', output, output] });
    const exited = once(child, 'exit');
    for await (const chunk of follow(log, exited)) process.stdout.write(chunk);
    return (await exited)[0] ?? 1;
  } finally {
    relay.close();
    // The build servers of this prefix outlive the tests.
    for (const option of ['--kill', '--wait']) spawnSync(program('wineserver'), [option], { env });
    rmSync(drive, { recursive: true, force: true });
  }
}
