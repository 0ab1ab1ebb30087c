import { isVersioned } from '../model/paths.js';
import { isCopy, type Output, type TrackedRecord } from '../model/records.js';
import type { Observer } from '../record/observer.js';
import type { LocalStore } from '../store/local-store.js';
import { textEncodingOf } from '../workspace/files.js';
import type { Placement } from '../workspace/place.js';

/** How to put each of a record's outputs in the workspace, with copies taken from today's sources. */
export function placementsOf(record: TrackedRecord, observer: Observer, store: LocalStore): Placement[] {
  const outputs: readonly Output[] = record.outputs;
  const own = new Map(outputs.map((output) => [output.path, output]));
  const moved = observer.roots.movedFrom(record.roots).length > 0;
  return outputs.map((output): Placement => {
    const { path } = output;
    if (isCopy(output)) {
      const source = observer.contentsOf(output.from, own);
      // A package can be packed again under the same version.
      return {
        path,
        from: output.from,
        contents: isVersioned(source) ? `${source} ${observer.timeOf(source)}` : source,
      };
    }
    const read = (): Uint8Array => {
      const bytes = store.readBlob(output.blob);
      const encoding = output.rooted && moved && textEncodingOf(bytes);
      return encoding ? Buffer.from(observer.roots.adopt(bytes.toString(encoding), record.roots), encoding) : bytes;
    };
    return { path, contents: output.blob, executable: output.executable ?? false, read };
  });
}
