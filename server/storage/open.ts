import { messageOf, UsageError } from '../../src/model/errors.js';
import { asOutage, Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { DiskStore } from './disk.js';
import { LAYOUT, STORAGE_VERSION } from './layout.js';
import type { ObjectStore } from './object-store.js';

const FORMAT = Buffer.from(`${JSON.stringify({ version: STORAGE_VERSION })}\n`);

/**
 * Opens the folder or bucket. With `create`, it marks a new one with its format.
 * Throws UsageError if it cannot be used, and another error if it may be usable later.
 */
export async function openStore(
  settings: Settings,
  { create }: { create: boolean },
): Promise<{ store: ObjectStore; isNew: boolean }> {
  const store = settings.s3Bucket ? await bucketOf(settings.s3Bucket, settings) : new DiskStore(settings.dataDir ?? '');
  try {
    const isNew = !(await store.get(LAYOUT.format));
    if (isNew && !create) throw new Error(`no server has used it, for it has no ${LAYOUT.format}`);
    if (isNew) await store.swap(LAYOUT.format, undefined, FORMAT);
    const { version } = JSON.parse(String((await store.get(LAYOUT.format))?.bytes));
    if (version !== STORAGE_VERSION)
      throw new Error(`it has format ${version}, and this release knows only ${STORAGE_VERSION}`);
    if (!(await honoursConditions(store)))
      throw new Error('it ignores If-Match or If-None-Match, so concurrent uploads would lose entries');
    return { store, isNew };
  } catch (error) {
    const passing = error instanceof Refusal ? error : asOutage(error);
    const cause = passing?.cause ?? error;
    const why = messageOf(cause).split('\n')[0] || String(cause);
    // A service manager starts the server again after status 1, and not after 2.
    throw passing
      ? new Error(`${store.description} cannot be used now: ${why}`)
      : new UsageError(`${store.description} cannot be used: ${why}`);
  }
}

/** Both writes must be declined. Trying them also shows whether this user may write at all. */
async function honoursConditions(store: ObjectStore): Promise<boolean> {
  try {
    return !(await store.swap(LAYOUT.format, undefined, FORMAT)) && !(await store.swap(LAYOUT.format, '"0"', FORMAT));
  } catch (error) {
    // A full store can still serve, and be purged.
    if (error instanceof Refusal && error.kind === 'no-room') return true;
    throw error;
  }
}

async function bucketOf(name: string, { s3Prefix, s3Endpoint, s3Region }: Settings): Promise<ObjectStore> {
  // The SDK's notice about future versions of Node is for those who install it, and this copy is bundled.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { S3Store } = await import('./s3.js');
  return new S3Store({ name, prefix: s3Prefix, endpoint: s3Endpoint, region: s3Region });
}
