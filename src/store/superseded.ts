/** An archive in the Actions cache, as the REST API lists it. */
export interface ListedArchive {
  id?: number;
  ref?: string;
  key?: string;
  /** Stands for the cached path and the compression. A look-up finds only archives of its own version. */
  version?: string;
  created_at?: string;
}

/** A snapshot's, a test archive's or a baseline's key: its series, then a time and a name that make it unique. */
const SERIES =
  /^(futd-[\w-]+-[0-9a-f]{16}-)\d{13}-\d+-[0-9a-f]{12}(?:(?:-shard)?-at-[0-9a-f]*-(?:in-[0-9a-f]*|on-[\w-]*))?$/i;

/** What every key starts with that the same job saves for the same purpose. Undefined for a key of another form. */
export function seriesOf(key: string): string | undefined {
  return SERIES.exec(key)?.[1]?.toLowerCase();
}

/**
 * The archives of a series on one ref that no look-up can find any more, since a look-up gives the newest. Jobs that
 * ask at once agree on which is newest, so they never delete the last archive.
 */
export function superseded(listed: readonly ListedArchive[], series: string, ref: string): number[] {
  const own = listed.flatMap(({ id, key = '', version, created_at: created = '', ...each }) => {
    const createdAt = Date.parse(created);
    return id !== undefined && each.ref === ref && seriesOf(key) === series ? { id, version, createdAt } : [];
  });
  return own
    .filter((each) => own.some(({ version, createdAt }) => version === each.version && createdAt > each.createdAt))
    .map(({ id }) => id);
}
