import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { follow } from '../../src/dotnet/binlog/follow.ts';
import { startGitRelay } from './git-relay.ts';
import { installed } from './tools.ts';

const NOT_COPIED = ['.git', 'node_modules', 'installed-lock.json'];
const PATH = ['C:\\Program Files\\dotnet', 'C:\\node20', 'C:\\git', 'C:\\powershell', 'C:\\libarchive\\Library\\bin'];
/** How this machine reaches its package feeds, and the tests' own settings. */
const PASSED_ON = /^(FUTD_TEST_NO_SKIP|DIFFERENTIAL_\w+|FUZZ_RUNS|(https?|no)_proxy)$/i;

/** Wine's programs leave their parent's process group, so those of one run are known by a variable of that run. */
function endProcessesOf(drive) {
  for (const id of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const thread = readdirSync(`/proc/${id}/task`).at(-1);
      if (readFileSync(`/proc/${id}/task/${thread}/environ`).includes(`FUTD_TEST_WINE=${drive}\0`))
        process.kill(Number(id), 'SIGKILL');
    } catch {
      // It has ended, or is another user's.
    }
  }
}

/** Runs Windows Node under Wine, in a copy of `repository`. Gives its exit status, or undefined if Wine itself crashed. */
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
    FUTD_TEST_WINE: drive,
    FUTD_TEST_FOLDER: 'D:\\work',
    FUTD_TEST_NODE_24: 'C:\\node24\\node.exe',
    // The runtime's double mapping of code pages is slow under Wine.
    DOTNET_EnableWriteXorExecute: '0',
    // Each .NET process would listen on a pipe, and Wine's server can crash when an exiting process closes such a one.
    DOTNET_EnableDiagnostics_IPC: '0',
    DOTNET_EnableDiagnostics_Debugger: '0',
    DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
    DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
    NUGET_CERT_REVOCATION_MODE: 'offline',
    // Wine cannot judge a package's signature, and NuGet would say so in a first restore's files but not in the next's.
    NoWarn: 'NU3018;NU3021;NU3027;NU3028;NU3037;NU3042',
    NO_COLOR: '1',
  };
  const program = (name) => join(tools, 'wine', 'usr', 'lib', 'wine', name);
  const server = spawn(program('wineserver'), ['--foreground', '--persistent'], {
    env: { ...env, LD_PRELOAD: join(tools, 'late-free.so') },
    stdio: 'inherit',
  });
  const serverEnded = once(server, 'exit');
  // Windows Node cannot write to a Unix pipe.
  const log = join(drive, 'output.log');
  const output = openSync(log, 'a');
  try {
    // Signal 0 only asks whether it listens yet. Until then, a program would start a server of its own.
    while (spawnSync(program('wineserver'), ['--kill=0'], { env }).status !== 0) await sleep(50);
    if (server.exitCode !== null) throw new Error(`Another run is using ${prefix}.`);
    const child = spawn(program('wine64'), ['node', ...args], { cwd: copy, env, stdio: ['ignore', output, output] });
    // Without their server, programs wait for ever.
    const ended = Promise.race([
      once(child, 'exit').then(([status]) => status ?? 1),
      serverEnded.then(() => undefined),
    ]);
    for await (const chunk of follow(log, ended)) process.stdout.write(chunk);
    return await ended;
  } finally {
    relay.close();
    // Build servers outlive the tests.
    server.kill('SIGINT');
    await serverEnded;
    endProcessesOf(drive);
    rmSync(drive, { recursive: true, force: true });
  }
}
