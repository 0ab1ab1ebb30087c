import * as z from 'zod/mini';
import { addUp, dateOf, totals } from '../cache/runs.js';
import { type SurveyedEntry, survey } from '../cache/survey.js';
import { groupBy, sum } from '../collections.js';
import type { Service } from '../service.js';
import { repositoryKeyOf } from '../storage/layout.js';
import { DAY } from '../units.js';

const refStatus = z.object({
  ref: z.string(),
  entries: z.int(),
  /** A blob that several refs name counts for each. */
  bytes: z.int(),
  usedAt: z.number(),
  lastWriter: z.string(),
});

export const status = z.object({
  /** Missing when the status covers every repository. */
  repository: z.optional(z.string()),
  storedBytes: z.int(),
  maxBytes: z.int(),
  totals,
  /** The oldest first. */
  days: z.array(z.extend(totals, { date: z.string() })),
  repositories: z.array(z.object({ name: z.string(), bytes: z.int(), totals, refs: z.array(refStatus) })),
});
export type Status = z.infer<typeof status>;

const DAYS_SHOWN = 30;
const largestFirst = (a: { bytes: number }, b: { bytes: number }): number => b.bytes - a.bytes;

export async function statusOf(service: Service, repository: string | undefined, now: number): Promise<Status> {
  const { maxSize, repositoryQuota = maxSize } = service.settings;
  const only = repository ? repositoryKeyOf(repository) : undefined;
  const [{ entries, blobs }, runs] = await Promise.all([survey(service.documents, only), service.runs.read(only)]);
  const dates = Array.from({ length: DAYS_SHOWN }, (_, at) => dateOf(now - (DAYS_SHOWN - 1 - at) * DAY));
  const days = dates.map((date) => ({ date, ...addUp(runs.flatMap((file) => file.days[date] ?? [])) }));

  const stored = groupBy(entries, (entry) => entry.repository);
  const repositories = [...new Set([...stored.keys(), ...runs.map((file) => file.repository)])].map((name) => {
    const own = stored.get(name) ?? [];
    const file = runs.find((each) => each.repository === name);
    return {
      name,
      bytes: bytesOf(own),
      totals: addUp(dates.flatMap((date) => file?.days[date] ?? [])),
      refs: [...groupBy(own, ({ ref }) => ref)].map(([ref, group]) => refStatusOf(ref, group)).sort(largestFirst),
    };
  });
  return {
    repository,
    storedBytes: sum(blobs, ({ size }) => size) + sum(entries, ({ ownBytes }) => ownBytes),
    maxBytes: repository ? Math.min(maxSize, repositoryQuota) : maxSize,
    totals: addUp(days),
    days,
    repositories: repositories.sort(largestFirst),
  };
}

function refStatusOf(ref: string, entries: SurveyedEntry[]): z.infer<typeof refStatus> {
  return {
    ref,
    entries: entries.length,
    bytes: bytesOf(entries),
    usedAt: entries.reduce((latest, { usedAt }) => Math.max(latest, usedAt), 0),
    lastWriter: entries.reduce((last, entry) => (entry.savedAt > last.savedAt ? entry : last)).writer,
  };
}

function bytesOf(entries: SurveyedEntry[]): number {
  const blobs = new Set(entries.flatMap((entry) => entry.blobs));
  return sum(blobs, ({ size }) => size) + sum(entries, ({ ownBytes }) => ownBytes);
}
