import { hasCode, InterruptedError } from '../../model/errors.js';
import { type DotnetOptions, runDotnet } from '../process.js';
import { readTrace, TRACED_CALLS } from './read.js';
import { UnreadableTraceError } from './syntax.js';

/** The arguments with which `strace` runs dotnet, and writes what dotnet and its descendants do to `file`. */
export function tracing(file: string, args: readonly string[]): string[] {
  // A name with "?" may be missing on this CPU.
  const calls = [...TRACED_CALLS, 'io_uring_setup'].map((name) => `?${name}`);
  return [
    // dotnet stays futd's own child, so it gets signals as usual, and futd does not wait for a server that it leaves.
    '-D',
    ...['-f', '--seccomp-bpf', '-q', '-ttt', '-y', '-s', '64', '-e', 'signal=none', '-e', `trace=${calls.join()}`],
    // Files that are opened through io_uring cannot be seen. Programs do without it where the kernel lacks it.
    ...['-e', 'inject=?io_uring_setup:error=ENOSYS'],
    ...['-o', file, '--', 'dotnet', ...args],
  ];
}

/** Why strace cannot follow dotnet here, if it cannot. Makes a trial run, traced into `file`. */
export async function whyNoStrace(file: string, options: Omit<DotnetOptions, 'onLine'>): Promise<string | undefined> {
  const lines: string[] = [];
  const onLine = (line: string): void => void lines.push(line);
  try {
    let seesFiles = false;
    const succeeded = await runDotnet(tracing(file, ['--list-sdks']), { ...options, program: 'strace', onLine });
    await readTrace(file, options.directory, ({ kind }) => {
      seesFiles ||= kind === 'list';
    });
    if (succeeded && seesFiles) return undefined;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return 'strace is not installed';
    if (error instanceof InterruptedError || !(error instanceof UnreadableTraceError || hasCode(error, 'EACCES')))
      throw error;
  }
  const complaint = lines.find((line) => line.includes('strace: '))?.replace(/.*strace: /, '');
  return `strace does not work here${complaint ? ` (${complaint})` : ''}`;
}
