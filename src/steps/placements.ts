import type { Observer } from '../inputs/observer.js';
import { isVersioned } from '../model/paths.js';
import { isCopy, type Output, type TrackedRecord } from '../model/records.js';
import type { LocalStore } from '../store/local-store.js';
import type { Placement } from '../workspace/place.js';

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
      const stats = isBuilt && !isVersioned(source) ? undefined : observer.statsOf(isBuilt ? source : output.from);
      return {
        path,
        from: output.from,
        executable: output.executable ?? false,
        contents: `${source} ${(isVersioned(source) ? stats?.ctimeMs : stats?.mode) ?? ''}${output.executable ? ' +x' : ''}`,
      };
    }
    const read = (): Uint8Array => {
      const bytes = store.readBlob(output.blob);
      return output.rooted ? observer.roots.adoptText(bytes, record.roots) : bytes;
    };
    return { path, contents: output.blob, executable: output.executable ?? false, read };
  });
}
