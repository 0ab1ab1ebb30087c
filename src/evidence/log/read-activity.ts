import { readBinaryLog } from '../../dotnet/binlog/read.js';
import type { Roots } from '../../workspace/roots.js';
import type { Activity } from './activity.js';
import { Collector } from './collector.js';

/** Reads a binary log into what each project did. `injected` is the folder of futd's own files, which never count. */
export async function readActivity(log: string, roots: Roots, injected?: string): Promise<Activity> {
  const collector = new Collector(roots, injected);
  await readBinaryLog(log, (event) => collector.add(event));
  return collector.activity;
}

/** Reads the log while `writer` runs MSBuild, on idle cores. Undefined after any trouble: then use `readActivity`. */
export function followActivity(
  log: string,
  writer: Promise<unknown>,
  onImport: (path: string) => void,
  roots: Roots,
  injected?: string,
): Promise<Activity | undefined> {
  const collector = new Collector(roots, injected, onImport);
  return readBinaryLog(log, (event) => collector.add(event), writer).then(
    () => collector.activity,
    () => undefined,
  );
}
