import type { Report } from '../model/report.js';
import { writeAtomically } from '../workspace/files.js';
import type { LocalStore } from './local-store.js';

/** The report of a workspace's last call or wrapped job, for `futd explain`. */
export const lastRunFile = (store: LocalStore, workspace: string): string =>
  store.workspaceFile(workspace, 'last-run.json');

export function saveLastRun(store: LocalStore, workspace: string, report: Report): void {
  writeAtomically(lastRunFile(store, workspace), JSON.stringify(report));
}
