import { accessSync, chmodSync, constants, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LauncherPlan } from './plan.js';

const BASHES = ['/bin/bash', '/usr/bin/bash', '/usr/local/bin/bash'];

export function installScript({ folder, dotnet, verbs, program }: LauncherPlan): void {
  // dash drops variables with names such as INPUT_A-B. With -p, bash runs no BASH_ENV and imports no functions.
  const bash = BASHES.find(canRun);
  const lines = [
    bash ? `#!${bash} -p` : '#!/bin/sh',
    ...verbs.map((verb) => `case \${1-} in ${quote(verb)}) exec ${program.map(quote).join(' ')} "$@" ;; esac`),
    `exec ${quote(dotnet)} "$@"`,
  ];
  const script = join(folder, 'dotnet');
  writeFileSync(script, `${lines.join('\n')}\n`);
  chmodSync(script, 0o755);
  // A search of the PATH would pass over it in silence.
  if (!canRun(script)) throw new Error('programs may not run from that folder. Is it mounted with noexec?');
}

function canRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}
