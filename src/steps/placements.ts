import { readFileSync } from 'node:fs';
import type { Observer } from '../inputs/observer.js';
import { isInstalledFile } from '../model/paths.js';
import { isCopy, type Output, type TrackedRecord } from '../model/records.js';
import type { LocalStore } from '../store/local-store.js';
import { sha256 } from '../workspace/hash.js';
import type { Placement } from '../workspace/place.js';
import type { Roots } from '../workspace/roots.js';

/** How to put each of a record's outputs in the workspace, with copies taken from today's sources. */
export function placementsOf(
  record: TrackedRecord,
  observer: Observer,
  store: Pick<LocalStore, 'readBlob'>,
): Placement[] {
  const outputs: readonly Output[] = record.outputs;
  const own = new Map(outputs.map((output) => [output.path, output]));
  return outputs.map((output): Placement => {
    const { path } = output;
    if (isCopy(output)) {
      const source = observer.contentsOf(output.from, own);
      const isBuilt = own.has(output.from) || observer.surroundings.settled.claimsOn(output.from).length > 0;
      // A package can be packed again under the same version, and a script can be made executable.
      const stats = isBuilt && !isInstalledFile(source) ? undefined : observer.statsOf(isBuilt ? source : output.from);
      return {
        path,
        from: output.from,
        executable: output.executable ?? false,
        contents: `${source} ${(isInstalledFile(source) ? stats?.ctimeMs : stats?.mode) ?? ''}${output.executable ? ' +x' : ''}`,
      };
    }
    const read = (): Uint8Array => {
      const bytes = store.readBlob(output.blob);
      return output.rooted ? observer.roots.adoptText(bytes, record.roots) : bytes;
    };
    return { path, contents: output.blob, executable: output.executable ?? false, read };
  });
}

/** Supplies a record's blobs: `texts`, and its outputs from the workspace, where the build has just left them. */
export function blobSource(record: TrackedRecord, texts: readonly string[], roots: Roots): (digest: string) => Buffer {
  const paths = new Map(
    record.outputs.flatMap((output) => (isCopy(output) ? [] : [[output.blob, output.path] as const])),
  );
  return (digest) => {
    const path = paths.get(digest);
    const bytes =
      path === undefined
        ? Buffer.from(texts.find((text) => sha256(text) === digest) ?? '')
        : readFileSync(roots.locate(path));
    if (sha256(bytes) !== digest) throw new Error(`${path} changed while it was being saved`);
    return bytes;
  };
}
