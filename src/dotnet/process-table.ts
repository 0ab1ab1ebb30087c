import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { hasCode } from '../model/errors.js';

export interface RunningProcess {
  id: number;
  parent: number;
  group: number;
  /** Tells the process from a later one with the same id. */
  started: string;
  /** The process that traces this one, or 0. Only Linux tells. */
  tracer: number;
}

const IS_LINUX = process.platform === 'linux';

/** This machine's processes by id, less those that have ended and wait for their parent. Empty on Windows. */
export function processTable(): Map<number, RunningProcess> {
  const all = process.platform === 'win32' ? [] : IS_LINUX ? listProc() : listWithPs();
  return new Map(all.map((each) => [each.id, each]));
}

/** This process's parent, that one's, and so on. On Windows only the parent is known. */
export function ancestors(): number[] {
  const table = IS_LINUX ? undefined : processTable();
  const found = new Set<number>();
  for (let id = process.ppid; id > 0 && !found.has(id); id = (table ? table.get(id) : readProc(id))?.parent ?? 0)
    found.add(id);
  return [...found];
}

export function isRunning(id: number): boolean {
  try {
    process.kill(id, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
  // A container's first process may never collect the orphans that have ended.
  return !IS_LINUX || !/\) [ZX] [^)]*$/.test(procFile(id, 'stat'));
}

function listProc(): RunningProcess[] {
  try {
    return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && readProc(Number(name))) || []);
  } catch {
    // A sandbox may have no /proc.
    return [];
  }
}

function readProc(id: number): RunningProcess | undefined {
  const stat = procFile(id, 'stat');
  // The program's name, in brackets, may hold anything.
  const [state = '', parent, group, ...rest] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (/^[ZX]?$/.test(state)) return undefined;
  const tracer = Number(/^TracerPid:\s*(\d+)/m.exec(procFile(id, 'status'))?.[1] ?? 0);
  return { id, parent: Number(parent), group: Number(group), started: rest[16] ?? '', tracer };
}

/** Empty for a process that has gone. */
function procFile(id: number, name: string): string {
  try {
    return readFileSync(`/proc/${id}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

function listWithPs(): RunningProcess[] {
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'lstart'].flatMap((name) => ['-o', `${name}=`]);
  const { stdout } = spawnSync('/bin/ps', ['-A', ...columns], { encoding: 'utf8' });
  return [...(stdout ?? '').matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.*)/gm)].map(
    ([, id, parent, group, started = '']) => ({
      id: Number(id),
      parent: Number(parent),
      group: Number(group),
      started,
      tracer: 0,
    }),
  );
}
