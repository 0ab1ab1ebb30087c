import { sum } from '../collections.js';
import type { Settings } from '../settings.js';
import { quotasOf, TIERS, type Tier, tierOf } from './quotas.js';
import type { Survey, SurveyedBlob, SurveyedEntry } from './survey.js';
import { GRACE_MILLISECONDS } from './uploads.js';

export interface Eviction {
  entries: SurveyedEntry[];
  blobs: SurveyedBlob[];
  /** What is stored afterwards. */
  keptBytes: number;
}

/**
 * Gives out room tier by tier. What a tier keeps therefore never depends on the tiers after it: no pull request can
 * push out a branch, and no branch a default branch.
 */
export function planEviction(
  survey: Survey,
  settings: Settings,
  isWaiting: (blob: SurveyedBlob) => boolean,
  now: number,
): Eviction {
  const quotas = quotasOf(settings);
  const kept = new Set<SurveyedBlob>();
  const usage = new Map<string, { all: number; pullRequests: number }>();
  const entries: SurveyedEntry[] = [];
  let keptBytes = 0;
  for (const { entry, tier } of inOrderOfClaim(survey.entries, settings)) {
    const used = usage.get(entry.repository) ?? { all: 0, pullRequests: 0 };
    const cost = entry.ownBytes + sum(entry.blobs, (blob) => (kept.has(blob) ? 0 : blob.size));
    const next = { all: used.all + cost, pullRequests: used.pullRequests + (tier === 'pull requests' ? cost : 0) };
    const fits =
      keptBytes + cost <= quotas.total && next.all <= quotas.repository && next.pullRequests <= quotas.pullRequests;
    if (!fits || now - entry.usedAt > quotas.maxAge) {
      entries.push(entry);
      continue;
    }
    usage.set(entry.repository, next);
    keptBytes += cost;
    for (const blob of entry.blobs) kept.add(blob);
  }

  // A new blob that no entry has named may be part of an upload through another replica.
  const freed = new Set(entries.flatMap(({ blobs }) => blobs));
  const blobs: SurveyedBlob[] = [];
  for (const blob of survey.blobs.filter((each) => !kept.has(each)).sort((a, b) => b.writtenAt - a.writtenAt)) {
    const mayBeInFlight = !freed.has(blob) && now - blob.writtenAt < GRACE_MILLISECONDS;
    if (isWaiting(blob) || (mayBeInFlight && keptBytes + blob.size <= settings.maxSize)) keptBytes += blob.size;
    else blobs.push(blob);
  }
  return { entries, blobs, keptBytes };
}

/**
 * Within a tier, each repository's entries come most recently used first, and the repositories advance byte for byte.
 * So each gets an equal share, and what one does not need goes to the others.
 */
function inOrderOfClaim(entries: readonly SurveyedEntry[], settings: Settings): { entry: SurveyedEntry; tier: Tier }[] {
  const byTier = (a: { tier: Tier }, b: { tier: Tier }): number => TIERS.indexOf(a.tier) - TIERS.indexOf(b.tier);
  const counted = new Set<SurveyedBlob>();
  const claimed = new Map<string, number>();
  return entries
    .map((entry) => ({ entry, tier: tierOf(settings, entry) }))
    .sort((a, b) => byTier(a, b) || b.entry.usedAt - a.entry.usedAt)
    .map(({ entry, tier }) => {
      const account = `${entry.repository} ${tier}`;
      const cost = entry.ownBytes + sum(entry.blobs, (blob) => (counted.has(blob) ? 0 : blob.size));
      const runningTotal = (claimed.get(account) ?? 0) + cost;
      claimed.set(account, runningTotal);
      for (const blob of entry.blobs) counted.add(blob);
      return { entry, tier, runningTotal };
    })
    .sort((a, b) => byTier(a, b) || a.runningTotal - b.runningTotal);
}
