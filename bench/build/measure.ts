import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { hasCode } from '../../src/model/errors.js';

export interface Step {
  command: string[];
  variables?: Record<string, string>;
  /** It runs tests, some of which may fail on this machine. */
  mayFail?: boolean;
}

export interface Measurement {
  seconds: number;
  succeeded: boolean;
  /** Each warning that was printed, once. */
  warnings: string[];
  /** The most memory in use at once by all its processes, build servers included; and by its own Node. Linux only. */
  peakBytes: number;
  nodePeakBytes: number;
}

const SAMPLE_MILLISECONDS = 200;
/** MSBuild adds the project and its framework, where a stored warning has only the project. */
const WARNING = /^\s*(.*: warning \w+: .*?)(?: \[[^[]*(?:proj|\.sln[xf]?|::.*|Framework=.*)\])?$/;

/** A runner's defaults, whatever this shell has tuned. */
const environment = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(FUTD_|npm_|DOTNET_TieredPGO|DOTNET_CLI_USE_MSBUILD_SERVER|MSBUILDDISABLENODEREUSE|UseSharedCompilation)/.test(
          name,
        ),
    ),
  ),
  DOTNET_NOLOGO: '1',
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
};

export function runQuietly({ command: [program = '', ...args], variables }: Step, cwd: string): void {
  execFileSync(program, args, {
    cwd,
    env: { ...environment, ...variables },
    stdio: 'pipe',
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
}

/** Runs the steps in turn, with no build server left from before. With `lasting`, they use its servers and leave them. */
export async function measure(steps: Step[], cwd: string, lasting?: Descendants): Promise<Measurement> {
  if (!lasting) {
    runQuietly({ command: ['dotnet', 'build-server', 'shutdown'] }, cwd);
    // Writing back what the last contender left is not this one's work.
    if (process.platform !== 'win32') execFileSync('sync');
  }
  const descendants = lasting ?? new Descendants();
  const { mark } = descendants;
  const timer = setInterval(() => descendants.sample(), SAMPLE_MILLISECONDS);
  const warnings = new Set<string>();
  const startedAt = performance.now();
  try {
    // Node would load those certificates at each start, and no step needs the network.
    const variables = {
      BENCHMARK_RUN: mark,
      NODE_EXTRA_CA_CERTS: '',
      // MSBuild's worker nodes can outlive that shutdown. With its own salt, a run cannot be given another's.
      MSBUILDNODEHANDSHAKESALT: mark,
    };
    let succeeded = true;
    for (const step of steps)
      succeeded &&= await run({ ...step, variables: { ...step.variables, ...variables } }, cwd, warnings);
    return {
      succeeded,
      warnings: [...warnings].sort(),
      seconds: (performance.now() - startedAt) / 1000,
      peakBytes: descendants.peak,
      nodePeakBytes: descendants.nodePeak,
    };
  } finally {
    clearInterval(timer);
    if (!lasting) descendants.endAll();
  }
}

function run(
  { command: [program = '', ...args], variables, mayFail }: Step,
  cwd: string,
  warnings: Set<string>,
): Promise<boolean> {
  const child = spawn(program, args, { cwd, env: { ...environment, ...variables }, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => {
      output = `${output}${line}\n`.slice(-4000);
      const warning = WARNING.exec(line)?.[1];
      if (warning) warnings.add(warning);
    });
  }
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    // Servers may hold the pipes open, so 'close' might never come. Lines already written are read first.
    child.on('exit', (status) =>
      setImmediate(() =>
        status === 0 || (mayFail && status === 1)
          ? resolve(status === 0)
          : reject(new Error(`${program} ${args.join(' ')} failed:\n${output}`)),
      ),
    );
  });
}

/** Servers outlive their parents, so processes are found by a variable that they inherit. */
export class Descendants {
  readonly mark = randomUUID();
  peak = 0;
  nodePeak = 0;
  private readonly ours = new Map<string, boolean>();

  sample(): void {
    if (process.platform !== 'linux') return;
    let total = 0;
    for (const id of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
      if (!this.ours.has(id)) this.ours.set(id, read(`/proc/${id}/environ`).includes(this.mark));
      const status = this.ours.get(id) ? read(`/proc/${id}/status`) : '';
      const bytes = (field: string): number => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1] ?? 0) * 1024;
      total += bytes('VmRSS');
      if (/^Name:\s*(node|MainThread)/.test(status)) this.nodePeak = Math.max(this.nodePeak, bytes('VmHWM'));
    }
    this.peak = Math.max(this.peak, total);
  }

  /** No later run can use these servers, and they would hold their memory for a quarter of an hour. */
  endAll(): void {
    for (const id of this.ours.keys()) {
      try {
        if (read(`/proc/${id}/environ`).includes(this.mark)) process.kill(Number(id));
      } catch (error) {
        if (!hasCode(error, 'ESRCH')) throw error;
      }
    }
  }
}

/** A process may end between the listing and the read. */
function read(file: string): string {
  try {
    return readFileSync(file, 'latin1');
  } catch {
    return '';
  }
}
