import { accessSync, constants, readFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { Environment, Settings } from '../../model/settings.js';
import type { Shard } from '../../model/shard.js';
import type { LogLevel } from '../../report/terminal.js';
import { isFile } from '../../workspace/files.js';
import type { JobBaseline } from '../baseline.js';

/** What job.json holds. folder.ts describes the folder. */
export interface WrappedJob {
  folder: string;
  /** The real program. */
  dotnet: string;
  /** The variables that the job sets, besides the PATH. */
  added: Record<string, string>;
  settings: Omit<Settings, 'environment' | 'server'>;
  logLevel: LogLevel;
  /** The refs that a server lets the job read, if one answered. */
  readableLabels?: string[] | undefined;
  /** Where the courier listens, if the job has a shared cache. */
  courier?: string | undefined;
  baseline?: JobBaseline | undefined;
  /** The part of each call's tests that this job runs. */
  shard?: Shard | undefined;
  /** A report to bring up to date after each call. */
  report?: string;
}

export const JOB_FILE = 'job.json';
/** Names the job's folder. */
export const JOB_VARIABLE = 'FUTD_WRAP';
/** The variable's value for what a call starts. That call holds the job's lock, so a second one could only wait for ever. */
export const INSIDE_A_CALL = 'inside a call';

const IS_WINDOWS = process.platform === 'win32';

export const shimFolderOf = ({ folder }: WrappedJob): string => join(folder, 'bin');

export function readJob(folder: string): WrappedJob {
  return JSON.parse(readFileSync(join(folder, JOB_FILE), 'utf8')) as WrappedJob;
}

/** The job that a process is part of, if any. */
export function jobOf(environment: Environment): WrappedJob | undefined {
  const folder = environment[JOB_VARIABLE];
  return folder && isFile(join(folder, JOB_FILE)) ? readJob(folder) : undefined;
}

export function wrapped(environment: Environment, job: WrappedJob): Environment {
  const name = pathNameIn(environment);
  return { ...environment, ...job.added, [name]: [shimFolderOf(job), environment[name]].join(delimiter) };
}

/** The variables as they would be with no job, so that `dotnet` is the real one and no key holds the job's folder. */
export function unwrapped(environment: Environment, job = jobOf(environment)): Environment {
  if (!job) return environment;
  const bin = shimFolderOf(job);
  const shim = join(bin, IS_WINDOWS ? 'dotnet.exe' : 'dotnet');
  const pathName = pathNameIn(environment);
  const restored = (name: string, value: string): string => {
    // Scripts note where they found dotnet, as in DOTNET_EXE.
    if (name !== pathName) return isSame(value, shim) ? job.dotnet : isSame(value, bin) ? dirname(job.dotnet) : value;
    const folders = value.split(delimiter).filter((folder) => !isSame(folder, bin));
    const isFound = isSame(findOnPath('dotnet', { PATH: folders.join(delimiter) }) ?? '', job.dotnet);
    return [...(isFound ? [] : [dirname(job.dotnet)]), ...folders].join(delimiter);
  };
  return Object.fromEntries(
    Object.entries({ [pathName]: '', ...environment }).flatMap(([name, value = '']) =>
      job.added[name] === value ? [] : [[name, restored(name, value)]],
    ),
  );
}

export function findOnPath(name: string, environment: Environment): string | undefined {
  const folders = (environment[pathNameIn(environment)] ?? '').split(delimiter).filter(Boolean);
  return folders
    .map((folder) => resolve(folder.replace(/^"|"$/g, ''), IS_WINDOWS ? `${name}.exe` : name))
    .find(isProgram);
}

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}

/** Windows spells it `Path`, and a copy of its variables no longer ignores case. */
function pathNameIn(environment: Environment): string {
  return (IS_WINDOWS && Object.keys(environment).find((name) => name.toUpperCase() === 'PATH')) || 'PATH';
}

function isSame(a: string, b: string): boolean {
  const plain = (path: string): string =>
    (IS_WINDOWS ? path.toLowerCase().replaceAll('\\', '/') : path).replace(/\/$/, '');
  return plain(a) === plain(b);
}
