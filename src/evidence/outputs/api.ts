import { LEVELS } from '../../dotnet/assembly/api/members.js';
import { readApi } from '../../dotnet/assembly/api/read.js';
import { viewOf } from '../../dotnet/assembly/api/views.js';
import { hashApi, hashIdentity } from '../../dotnet/assembly/surface.js';
import type { BlobOutput } from '../../model/records.js';
import { SIGHTS } from '../../model/sight.js';

/** What each kind of dependant sees of an assembly that it compiles against. If it cannot be read, every byte. */
export function describeApi(
  bytes: Buffer,
  digest: string,
  { commit, runtimeAssemblies }: { commit: string; runtimeAssemblies: ReadonlySet<string> },
): Pick<BlobOutput, 'api' | 'views' | 'identity'> {
  const api = readApi(bytes);
  if (!api) return { api: digest };
  const internal = api.friends.length > 0 ? viewOf(api, LEVELS.internal) : '';
  return {
    api: viewOf(api, LEVELS.public),
    views: {
      ...Object.fromEntries(api.friends.map((name) => [SIGHTS.of(name), internal])),
      [SIGHTS.declarations]: viewOf(api, LEVELS.private),
      [SIGHTS.file]: (api.isReferenceAssembly && hashApi(bytes, commit)) || digest,
    },
    identity: api.isReferenceAssembly ? undefined : hashIdentity(bytes, runtimeAssemblies),
  };
}
