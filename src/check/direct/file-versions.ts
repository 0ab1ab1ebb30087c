import { posix } from 'node:path';
import { splitIdentity } from '../../dotnet/assembly/surface.js';
import type { MovedVersion } from '../../dotnet/deps-file.js';
import type { Observer } from '../../inputs/observer.js';
import type { Recipe } from '../../model/recipe.js';
import type { Input, ProjectRecord } from '../../model/records.js';
import { memo } from '../../workspace/memo.js';

/**
 * The record with today's identities of the references in which only the file version moved, as it does with each
 * commit under Nerdbank.GitVersioning. It is the same object if there are none.
 */
export function withTodaysFileVersions(
  record: ProjectRecord,
  { fileVersions }: Recipe,
  observer: Observer,
): { record: ProjectRecord; movedVersions: MovedVersion[] } {
  const unchanged = { record, movedVersions: [] };
  if (!fileVersions) return unchanged;
  const moves = new Map<string, MovedVersion[]>();
  for (const [kind, path, then] of record.dependencies.flatMap(({ inputs }) => inputs)) {
    if (kind !== 'identity') continue;
    const now = observer.value(kind, path);
    const [before, after] = [splitIdentity(then), splitIdentity(now)];
    if (now !== then && (!before || before.rest !== after?.rest)) return unchanged;
    const name = posix.basename(path);
    memo(moves, name.toLowerCase(), () => []).push({
      name,
      from: before?.fileVersion ?? '',
      to: after?.fileVersion ?? '',
    });
  }

  const movedVersions: MovedVersion[] = [];
  for (const [name, namesakes] of moves) {
    const move = namesakes.find(({ from, to }) => from !== to);
    if (!move) continue;
    // deps.json names a file without its folder.
    const isAlike = namesakes.every(({ from, to }) => from === move.from && to === move.to);
    if (!isAlike || fileVersions.contested.includes(name)) return unchanged;
    movedVersions.push(move);
  }
  if (movedVersions.length === 0) return unchanged;
  const fresh = (input: Input): Input => (input[0] === 'identity' ? observer.input('identity', input[1]) : input);
  const dependencies = record.dependencies.map((each) => ({ ...each, inputs: each.inputs.map(fresh) }));
  return { record: { ...record, dependencies }, movedVersions };
}
