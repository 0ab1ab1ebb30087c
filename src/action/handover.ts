import { fileURLToPath } from 'node:url';
import { getState, saveState } from '@actions/core';
import { ActionsCache } from '../store/actions-cache.js';

/** What the main step leaves for the post step. */
export interface Handover {
  directory: string;
  /** The key to save under; missing when there is nothing to save. */
  key?: string;
  /** Cache trouble gets one warning in a job. */
  warned?: boolean;
}

const STATE = 'futd';

export function handOver(handover: Handover): void {
  saveState(STATE, JSON.stringify(handover));
}

export function takeOver(): Handover | undefined {
  const state = getState(STATE);
  return state ? (JSON.parse(state) as Handover) : undefined;
}

export function cacheIn(directory: string): ActionsCache {
  return new ActionsCache(directory, fileURLToPath(new URL('action-cache.js', import.meta.url)));
}
