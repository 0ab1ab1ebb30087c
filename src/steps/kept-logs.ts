import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { requestedLog } from '../dotnet/arguments.js';
import type { Moment } from '../workspace/drive-clock.js';
import { isFile, uniqueName } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';
import type { Setup } from './setup/setup.js';

/** Copies futd's own binary logs to where the user wants them. */
export class KeptLogs {
  private count = 0;

  constructor(private readonly setup: Setup) {}

  keep(log: string, name: string, start: Moment): void {
    const { settings, switches } = this.setup;
    const copy = (to: string): void => {
      mkdirSync(dirname(to), { recursive: true });
      copyFileSync(log, to);
    };
    if (!isFile(log)) return;
    if (settings.logDirectory) copy(join(settings.logDirectory, `${++this.count}-${name}.binlog`));
    // Before version 18.4, MSBuild writes only the last log that it is asked for, which is futd's.
    const requested = requestedLog(switches)?.replace('{}', uniqueName());
    const file = requested && resolvePath(settings.directory, requested);
    if (file && !start.precedesChangeOf(file)) copy(file);
  }
}
