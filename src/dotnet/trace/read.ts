// Reads what `strace -f` wrote, a line at a time, into each process's accesses.
//
// A line names only a thread. Its process, the parent and its current folder are followed from the calls that start
// threads and change folders. A child may be heard from before the call that started it has returned, so its lines wait
// for that. That call never returns if its process ends meanwhile. Anything that does not add up makes the whole trace unreadable: a part of one proves nothing.
import { createReadStream } from 'node:fs';
import { memo } from '../../workspace/memo.js';
import { type Access, accessesOf, CALLS_THAT_ACCESS, resolveAsSystem } from './accesses.js';
import { parseCall, pathBehind, type SystemCall, stringsIn, UnreadableTraceError } from './syntax.js';

export interface TracedProcess {
  readonly id: number;
  readonly parent: TracedProcess | undefined;
  /** In milliseconds since 1970, as every time here. */
  readonly startedAt: number;
  /** The start of the command that the process runs now. */
  args: readonly string[];
  directory: string;
  ended: boolean;
}

export type OnAccess = (access: Access, process: TracedProcess, time: number) => void;

const STARTS_THREAD = ['clone', 'clone3', 'fork', 'vfork'];
export const TRACED_CALLS = [...CALLS_THAT_ACCESS, ...STARTS_THREAD, 'fchdir', 'exit_group'];

const LINE = /^(\d+) +(\d+\.\d+) (.*)$/s;
const UNFINISHED = / <(?:unfinished|pid changed to (\d+)) \.\.\.>$/;
const RESUMED = /^<\.\.\. \w+ resumed>/;
const CLONES_THREAD = /^clone3?\(.*CLONE_THREAD/;
const NEVER_RETURNED = /= \?( <unavailable>)?$/;
/** A thread's end, a signal, or a call that strace could not learn since the thread was being killed. */
const NO_CALL = /^(\+\+\+ |--- |\?\?\?|<\.\.\. \?\?\? resumed)/;
/** Two paths of the greatest length, with every byte escaped, and their folders. */
const LONGEST_LINE = 1 << 17;
const MOST_WAITING_LINES = 100_000;
const MOST_THREADS = 100_000;

/** `directory` is where the traced command started. Throws UnreadableTraceError. */
export async function readTrace(file: string, directory: string, onAccess: OnAccess): Promise<void> {
  const reader = new TraceReader(directory, onAccess);
  try {
    for await (const chunk of createReadStream(file, { encoding: 'latin1' })) reader.add(chunk);
  } catch (error) {
    throw error instanceof Error && 'syscall' in error ? new UnreadableTraceError('strace wrote nothing') : error;
  }
  reader.finish();
}

export class TraceReader {
  private first: TracedProcess | undefined;
  private rest = '';
  private waitingLines = 0;
  /** The processes that ended while they were starting a thread, whose id the trace therefore lacks. */
  private readonly cutShort: TracedProcess[] = [];
  /** These three maps are keyed by thread id. */
  private readonly processes = new Map<number, TracedProcess>();
  private readonly unfinished = new Map<number, { time: number; text: string }>();
  private readonly waiting = new Map<number, { time: number; text: string }[]>();

  constructor(
    private readonly directory: string,
    private readonly onAccess: OnAccess,
  ) {}

  add(chunk: string): void {
    const lines = (this.rest + chunk).split('\n');
    if (lines.some(({ length }) => length > LONGEST_LINE)) throw new UnreadableTraceError('a line is too long');
    this.rest = lines.pop() ?? '';
    for (const line of lines) {
      const [, thread, seconds, text] = LINE.exec(line) ?? [];
      if (text === undefined) throw new UnreadableTraceError('a line names no thread or time');
      this.take(Number(thread), Number(seconds) * 1000, text);
    }
  }

  /** A server that the command left running may still be adding to the trace. */
  finish(): void {
    if (!this.first?.ended) throw new UnreadableTraceError('it was cut short');
    for (const [thread, lines] of this.waiting) {
      const process = lines.every(({ text }) => NO_CALL.test(text)) ? this.first : this.cutShort.shift();
      if (process) this.start(thread, process);
    }
    if (this.waiting.size > 0 && [...this.processes.values()].every(({ ended }) => ended))
      throw new UnreadableTraceError('a process has no parent');
  }

  private take(thread: number, time: number, text: string): void {
    if (!this.first) {
      const { directory } = this;
      this.first = { id: thread, parent: undefined, startedAt: time, args: [], directory, ended: false };
      this.processes.set(thread, this.first);
    }
    const process = this.processes.get(thread);
    if (!process) {
      if (++this.waitingLines > MOST_WAITING_LINES) throw new UnreadableTraceError('a process has no parent');
      memo(this.waiting, thread, () => []).push({ time, text });
    } else if (/^\+\+\+ (exited|killed)/.test(text)) {
      process.ended ||= thread === process.id;
      if (CLONES_THREAD.test(this.unfinished.get(thread)?.text ?? '')) this.cutShort.push(process);
      this.processes.delete(thread);
      this.unfinished.delete(thread);
    } else if (!/^(\+\+\+|---) /.test(text)) this.takeCall(process, thread, time, text);
  }

  private takeCall(process: TracedProcess, thread: number, time: number, text: string): void {
    const resumed = RESUMED.exec(text);
    const begun = resumed ? this.unfinished.get(thread) : { time, text: '' };
    if (!begun) throw new UnreadableTraceError('a system call ends that never began');
    this.unfinished.delete(thread);
    const whole = begun.text + text.slice(resumed?.[0].length);
    if (whole.length > LONGEST_LINE) throw new UnreadableTraceError('a line is too long');
    process.ended ||= whole.startsWith('exit_group(');
    const pause = UNFINISHED.exec(whole);
    // A thread that starts a program takes the id of its process.
    if (pause) this.unfinished.set(Number(pause[1] ?? thread), { time: begun.time, text: whole.slice(0, pause.index) });
    else if (CLONES_THREAD.test(whole) && NEVER_RETURNED.test(whole)) this.cutShort.push(process);
    // strace could not learn the call of a thread that was being killed.
    else if (!whole.startsWith('???') && !whole.endsWith('<detached ...>'))
      this.apply(parseCall(whole), process, begun.time);
  }

  private apply(call: SystemCall, process: TracedProcess, time: number): void {
    for (const access of accessesOf(call, process.directory)) {
      if (access.kind === 'run') process.args = access.args;
      this.onAccess(access, process, time);
    }
    const { name, args, result } = call;
    if (result === undefined) return;
    if (name === 'chdir') process.directory = resolveAsSystem(process.directory, stringsIn(args[0])[0] ?? '.');
    else if (name === 'fchdir') process.directory = pathBehind(args[0]) ?? process.directory;
    else if (STARTS_THREAD.includes(name)) {
      const id = Number.parseInt(result, 10);
      const isThread = args.some((each) => each.includes('CLONE_THREAD'));
      this.start(id, isThread ? process : { ...process, id, parent: process, startedAt: time, ended: false });
    }
  }

  private start(thread: number, process: TracedProcess): void {
    if (this.processes.set(thread, process).size > MOST_THREADS)
      throw new UnreadableTraceError('it has too many threads');
    const lines = this.waiting.get(thread) ?? [];
    this.waiting.delete(thread);
    this.waitingLines -= lines.length;
    for (const { time, text } of lines) this.take(thread, time, text);
  }
}
