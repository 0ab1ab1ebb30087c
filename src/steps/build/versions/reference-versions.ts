import { posix } from 'node:path';
import { splitIdentity } from '../../../dotnet/assembly/surface.js';
import type { MovedVersion } from '../../../dotnet/deps-file.js';
import type { Observer } from '../../../inputs/observer.js';
import { resolutionIn } from '../../../inputs/resolution.js';
import type { Recipe } from '../../../model/recipe.js';
import type { Input, ProjectRecord } from '../../../model/records.js';
import { hashValue } from '../../../workspace/hash.js';
import { memo } from '../../../workspace/memo.js';

/**
 * The record with today's identities of its references, if futd can answer for all that differs in them; else the same
 * object. futd can for a file version, which moves with each commit under Nerdbank.GitVersioning; for a reference's own
 * references, if they resolve as before; and with `anyVersion`, for an assembly version.
 */
export function withTodaysReferenceVersions(
  record: ProjectRecord,
  { fileVersions, resolution, compilations }: Recipe,
  observer: Observer,
  anyVersion: boolean,
): { record: ProjectRecord; movedVersions: MovedVersion[] } {
  const unchanged = { record, movedVersions: [] };
  if (!fileVersions || !resolution) return unchanged;
  let resolve: ((path: string) => string) | undefined;
  const moves = new Map<string, MovedVersion[]>();
  let differs = false;
  for (const [kind, path, then] of record.dependencies.flatMap(({ inputs }) => inputs)) {
    if (kind !== 'identity') continue;
    const now = observer.value(kind, path);
    const name = posix.basename(path);
    const namesakes = memo(moves, name.toLowerCase(), () => []);
    const [from, to] = [splitIdentity(then), splitIdentity(now)];
    if (from && to) namesakes.push({ name, from, to });
    if (now === then) continue;
    if (!from || !to || from.rest !== to.rest) return unchanged;
    if (!anyVersion && from.assembly !== to.assembly) return unchanged;
    if (from.references !== to.references) {
      resolve ??= resolutionIn(record, compilations, resolution.sought, observer);
      if (resolve(path) !== resolution.hashes[path]) return unchanged;
    }
    differs = true;
  }

  const movedVersions: MovedVersion[] = [];
  const versionsOf = ({ from, to }: MovedVersion): string =>
    hashValue([from.file, from.assembly, to.file, to.assembly]);
  for (const [name, namesakes] of moves) {
    const move = namesakes.find(({ from, to }) => from.file !== to.file || from.assembly !== to.assembly);
    if (!move) continue;
    // deps.json names a file without its folder.
    const isAlike = namesakes.every((each) => versionsOf(each) === versionsOf(move));
    if (!isAlike || !move.from.file || !move.to.file || fileVersions.contested.includes(name)) return unchanged;
    movedVersions.push(move);
  }
  if (!differs) return unchanged;
  const fresh = (input: Input): Input => (input[0] === 'identity' ? observer.input('identity', input[1]) : input);
  const dependencies = record.dependencies.map((each) => ({ ...each, inputs: each.inputs.map(fresh) }));
  return { record: { ...record, dependencies }, movedVersions };
}
