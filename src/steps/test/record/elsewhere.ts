import type { Footprint } from '../../../evidence/trace/footprint.js';
import { fileHandedOn } from '../../../evidence/trace/handed-on.js';
import { GIT_INDEX } from '../../../evidence/trace/scripts.js';
import { isWithin } from '../../../model/paths.js';
import { statOf } from '../../../workspace/files.js';
import type { Scene } from './scene.js';

/** A change outside the workspace, which a hit could not repeat. */
export function changeElsewhere(footprint: Footprint, scene: Scene): string | undefined {
  const { observer, start } = scene.facts;
  const { written, removed, folders, read, kept } = footprint;
  for (const file of [...written, ...removed, ...folders]) {
    const path = observer.roots.store(file);
    const [place, stats] = [scene.places.of(path), statOf(file)];
    if (place === 'noise' || place === 'workspace' || scene.isIgnored(path) || isWithin(path, scene.resultsFolder))
      continue;
    if (place === 'git' && GIT_INDEX.test(path)) continue;
    if (place === 'temporary') {
      const isOld = stats !== undefined && stats.size > 0 && stats.birthtimeMs < start.timeFor(stats);
      const wasRead =
        read.has(file) && (!kept.has(file) || (isOld && ['open', 'read-back'].includes(kept.get(file) ?? '')));
      if (wasRead) return `they read ${path} and then change it`;
    } else if (stats) return `they write ${path}, outside the workspace's own files`;
    else if (removed.has(file)) return `they delete ${path}`;
  }
  const handedOn = fileHandedOn(footprint, [], observer);
  return handedOn && !scene.isIgnored(handedOn)
    ? `they leave ${handedOn}, where a later step may look for it`
    : undefined;
}
