import { mkdirSync } from 'node:fs';
import { getExecOutput } from '@actions/exec';

/** `folder` is what is cached. The service finds an archive only by the exact text of that path. */
export type WorkerRequest = { folder?: string } & (
  | { operation: 'find'; prefixes: string[] }
  | { operation: 'fetch'; prefix: string }
  | { operation: 'download' | 'upload'; key: string }
);

export interface WorkerAnswer {
  /** The key that was found, downloaded or saved. */
  key?: string;
  problem?: string;
}

/** The worker's last line is this prefix, then the key. */
export const ANSWER_PREFIX = 'futd-answer:';

/**
 * Has the script `worker` make one request of the Actions cache, for a folder in `directory`. @actions/cache cannot be
 * cancelled, logs its own warnings and gives the same answer for a miss as for an outage, hence a process whose output is read.
 */
export async function askWorker(worker: string, directory: string, request: WorkerRequest): Promise<WorkerAnswer> {
  mkdirSync(directory, { recursive: true });
  const { stdout, stderr } = await getExecOutput(`"${process.execPath}"`, [worker, JSON.stringify(request)], {
    cwd: directory,
    // Archives hold paths relative to this variable, so they unpack here wherever the runner keeps its work.
    env: { ...(process.env as Record<string, string>), GITHUB_WORKSPACE: directory },
    silent: true,
    ignoreReturnCode: true,
  });
  const lines = stdout.split(/\r?\n/);
  const complaint = lines.flatMap((line) => /^::(?:warning|error)[^:]*::(.*)/.exec(line)?.[1] ?? []).at(-1);
  const answer = lines.findLast((line) => line.startsWith(ANSWER_PREFIX));
  const problem =
    complaint ?? (answer === undefined ? stderr.trim().split('\n')[0] || 'its client stopped' : undefined);
  // A signed address is a credential.
  return {
    key: answer?.slice(ANSWER_PREFIX.length),
    problem: problem
      ?.replace(/\?\S*=\S*/g, '')
      .replaceAll('%0A', ' ')
      .slice(0, 300),
  };
}
