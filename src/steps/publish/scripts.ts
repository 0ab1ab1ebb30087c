import type { RunScripts, ScriptsJudged } from '../../evidence/run-scripts.js';
import { Places } from '../../evidence/trace/places.js';
import type { Witness } from '../../evidence/trace/trust.js';
import type { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { isWithinAny } from '../../model/paths.js';
import { Refusal } from '../../model/reasons.js';
import type { Output } from '../../model/records.js';
import { WATCHED_SHIPMENT } from '../../model/shipping.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { statOf } from '../../workspace/files.js';
import type { ShippedFiles } from './shipped.js';

interface Evidence {
  shipped: ShippedFiles;
  outputs: readonly Output[];
  /** The folders that the shipment made. */
  directories: readonly string[];
  inputs: InputSet;
  earlier: readonly Witness[];
  start: Moment;
}

/** Unlike a build, a shipment is not cleaned first, so its scripts see whatever the user has left in `bin` and `obj`. */
export function judgeShipmentScripts(scripts: RunScripts, evidence: Evidence, observer: Observer): ScriptsJudged {
  const { shipped, outputs, directories, inputs, earlier, start } = evidence;
  const { roots, surroundings } = observer;
  const takesBuilt = (path: string): boolean =>
    shipped.files.has(path) ||
    isWithinAny(path, shipped.destinations) ||
    surroundings.settled.claimsOn(path).length > 0;
  const judged = scripts.judge(outputs, earlier, { folders: directories, takesBuilt });
  if (judged.watched) inputs.add('resolved', 'setting', WATCHED_SHIPMENT);

  for (const { path, call } of scripts.rewritten()) {
    const stats = observer.statsOf(path);
    if (stats && stats.birthtimeMs < start.timeFor(stats)) {
      const detail = `${call.description}, which rewrote ${path}, a file that was there before it ran`;
      return { ...judged, watched: undefined, doubt: { code: 'NotRecorded', detail } };
    }
    // A script may add to a file that it finds, or leave it alone. A publish folder is emptied, or else it is a miss.
    if (!isWithinAny(path, shipped.destinations)) inputs.addAbsent('resolved', path);
  }
  // A script that deploys to the temporary folder has done more than a hit would.
  const places = new Places(observer);
  for (const { call, footprint } of scripts.seen) {
    const left = [...footprint.written].find((file) => places.of(roots.store(file)) === 'temporary' && statOf(file));
    if (left) return { ...judged, doubt: new Refusal(`${call.description}, which leaves ${left} behind`) };
  }
  return judged;
}
