// A new version on the command line changes no package. So restore is not run for it: the projects' versions are
// rewritten in the files of the last restore.

import { parseAssets } from '../../dotnet/assets.js';
import { normalised, versionChange } from '../../dotnet/version-properties.js';
import type { Today } from '../../inputs/check.js';
import { differInVersions } from '../../inputs/context-hash.js';
import { Refusal } from '../../model/reasons.js';
import type { RestoreRecord } from '../../model/records.js';
import type { LocalStore } from '../../store/local-store.js';
import { sha256 } from '../../workspace/hash.js';
import { restoredWith, withoutMetadata } from './restored-files.js';

export interface RewrittenRestore {
  record: RestoreRecord;
  readBlob: (digest: string) => Buffer;
}

/** The record that a restore with today's versions would give. Undefined if none changed, or only NuGet can tell. */
export function withTodaysVersions(
  last: RestoreRecord,
  today: Today,
  store: Pick<LocalStore, 'readBlob'>,
): RewrittenRestore | undefined {
  const context = [...today.observer.surroundings.settings];
  if (last.unusable || last.watched || !differInVersions(last.inputs.context, context)) return undefined;
  const texts = new Map(last.outputs.map(({ path, blob }) => [path, store.readBlob(blob).toString('utf8')]));
  const versions = new Map<string, string>();
  const projects: RestoreRecord['projects'] = [];
  const warnings = last.warnings.map(({ message }) => message).join('\n');
  for (const project of last.projects) {
    const change = project.versions && versionChange(project.versions.use, today.versions);
    const restored = parseAssets(texts.get(project.versions?.assets ?? '') ?? '')?.project;
    const name = restored?.restore?.projectName;
    if (!project.versions || !change || change instanceof Refusal || !name) return undefined;
    const before = normalised(change.then.PACKAGEVERSION);
    const isNamedInWarning = warnings.includes(`${name} ${withoutMetadata(before)}`);
    if (restored.version !== before || versions.has(name.toLowerCase()) || isNamedInWarning) return undefined;
    versions.set(name.toLowerCase(), normalised(change.now.PACKAGEVERSION));
    projects.push({ ...project, versions: { ...project.versions, use: change.use } });
  }

  const blobs = new Map<string, Buffer>();
  const outputs: RestoreRecord['outputs'] = [];
  for (const output of last.outputs) {
    const text = restoredWith(output.path, texts.get(output.path) ?? '', versions);
    if (text === undefined) return undefined;
    const bytes = Buffer.from(text);
    const blob = sha256(bytes);
    blobs.set(blob, bytes);
    outputs.push({ ...output, blob });
  }
  return {
    record: { ...last, inputs: { ...last.inputs, context }, projects, outputs },
    readBlob: (digest) => blobs.get(digest) ?? store.readBlob(digest),
  };
}
