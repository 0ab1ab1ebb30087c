// A signal to futd alone reaches no other process, and dotnet passes none on to the tests. Once dotnet has ended,
// nothing says whose its descendants were. So they are noted before dotnet is told, and followed from then on.
import { setTimeout as sleep } from 'node:timers/promises';
import { processTable, type RunningProcess } from './process-table.js';

/** How long processes get to tidy up. A runner gives futd ten seconds in all, and futd has yet to report. */
export const CANCEL_MILLISECONDS = 3_000;
/** A process that is stuck in the kernel outlives even SIGKILL. */
const KILL_MILLISECONDS = 1_000;
const POLL_MILLISECONDS = 50;

/** A child of this process, its descendants, and the strace that follows them. It is always empty on Windows. */
export class ProcessTree {
  private members = new Map<number, RunningProcess>();

  constructor(private readonly root: number) {
    const table = processTable();
    const child = table.get(root);
    if (child?.parent === process.pid) this.members.set(root, child);
    this.refresh(table);
  }

  /** Waits for the child to end, then interrupts what it left. Whatever outlasts the time to tidy up is killed. */
  async end(): Promise<void> {
    const deadline = performance.now() + CANCEL_MILLISECONDS;
    let hasInterrupted = false;
    for (this.refresh(); this.members.size > 0 && performance.now() < deadline + KILL_MILLISECONDS; this.refresh()) {
      if (performance.now() >= deadline) this.signal('SIGKILL', [...this.members.keys()]);
      else if (!hasInterrupted && !this.members.has(this.root)) {
        // strace ends with its last process, and those cannot tidy up without it.
        const tracers = new Set([...this.members.values()].map(({ tracer }) => tracer));
        this.signal(
          'SIGINT',
          [...this.members.keys()].filter((id) => !tracers.has(id)),
        );
        hasInterrupted = true;
      }
      await sleep(POLL_MILLISECONDS);
    }
  }

  private refresh(table = processTable()): void {
    const own = table.get(process.pid);
    const members = new Map([...table].filter(([id, { started }]) => this.members.get(id)?.started === started));
    // This loop also visits the members that it adds.
    for (const { id, tracer } of members.values())
      for (const other of table.values()) {
        // strace leaves its parent, but not the process group. A debugger, or whatever traces futd too, is not ours.
        const isTracer = other.id === tracer && tracer !== own?.tracer && other.group === own?.group;
        if (other.parent === id || other.tracer === id || isTracer) members.set(other.id, other);
      }
    this.members = members;
  }

  private signal(signal: NodeJS.Signals, ids: readonly number[]): void {
    for (const id of ids) {
      try {
        process.kill(id, signal);
      } catch {
        // The process has just ended, or now belongs to another user.
      }
    }
  }
}
