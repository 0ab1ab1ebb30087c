import type { Observer } from '../../../inputs/observer.js';
import { isInstalledFile, isWithinAny } from '../../../model/paths.js';
import type { ProjectRecord } from '../../../model/records.js';
import { FILE_LIST } from '../../../workspace/clean.js';
import { pathsBelow, remove } from '../../../workspace/files.js';
import { placementsOf } from '../../placements.js';
import type { Session } from '../../session.js';
import type { Graph } from '../graph/graph.js';
import type { Progress } from '../graph/progress.js';

/**
 * Copies the packages' files of projects that wait for a compiler, while the compiler runs. Such files are most of a
 * large application's folder, and do not depend on what is compiled.
 */
export class EarlyCopies {
  private readonly placed = new Map<string, string[]>();

  constructor(
    private readonly session: Pick<Session, 'signal' | 'roots' | 'cache' | 'settled' | 'placer'>,
    private readonly progress: Pick<Progress, 'notePlaced'>,
  ) {}

  async placeUntil(compiled: () => boolean, open: Graph, observer: Observer): Promise<void> {
    for (const [project, { state, record }] of open) {
      if (compiled() || this.session.signal.aborted) return;
      if (state !== 'waiting' || !record || this.placed.has(project)) continue;
      this.placed.set(project, []);
      // A failure is met again, and dealt with, when the project is placed in full.
      await this.place(record, observer).catch(() => undefined);
    }
  }

  /** Removes what no settled project turned out to have, so that MSBuild finds things as they were. */
  withdraw(): void {
    const { roots, settled } = this.session;
    for (const path of [...this.placed.values()].flat())
      if (settled.claimsOn(path).length === 0) remove(roots.locate(path));
  }

  private async place(record: ProjectRecord, observer: Observer): Promise<void> {
    const { roots, placer, cache, settled } = this.session;
    const folders = [...record.folders.intermediate, ...record.folders.output];
    // Only into empty folders, so that `withdraw` can undo the copying by deleting.
    if (folders.some((folder) => pathsBelow(roots.locate(folder)).length > 0)) return;
    const early = placementsOf(record, observer, cache.store)
      // MSBuild's list of outputs goes too: if this run is killed, the next run finds the copies through that list.
      .filter((each) => ('from' in each ? isInstalledFile(each.from) : each.path.endsWith(FILE_LIST)))
      .filter(({ path }) => isWithinAny(path, folders) && settled.claimsOn(path).length === 0);
    this.placed.set(
      record.project,
      early.map(({ path }) => path),
    );
    this.progress.notePlaced(record.project, early);
    await placer.place(early);
  }
}
