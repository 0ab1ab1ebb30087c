import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import type { Diagnostic } from '../../model/records.js';
import type { TestResult } from '../../model/report.js';
import type { Environment } from '../../model/settings.js';
import { isFile } from '../../workspace/files.js';
import { repositoriesAbove } from '../../workspace/git.js';
import { resolvePath, withSlashes } from '../../workspace/roots.js';
import type { Annotation } from './view.js';

export interface Folders {
  /** GitHub takes paths from here. */
  repository: string;
  /** The report's paths start here. */
  workspace: string;
}

/** Without git, actions/checkout downloads the files alone, and futd's workspace may be a folder among them. */
export function foldersOf(workspace: string, { GITHUB_WORKSPACE }: Environment): Folders {
  const inGit = repositoriesAbove(workspace).length > 0;
  return { workspace, repository: inGit ? workspace : GITHUB_WORKSPACE || workspace };
}

/** Errors, failed tests, then warnings. Each comes once, however many frameworks or projects met it. */
export function annotationsOf(
  diagnostics: readonly Diagnostic[],
  tests: readonly TestResult[],
  folders: Folders,
): Annotation[] {
  const all = [
    ...diagnostics.map((diagnostic) => ofDiagnostic(diagnostic, folders.repository)),
    ...tests.flatMap((test) => ofTest(test, folders)),
  ];
  const distinct = [...new Map(all.map((annotation) => [JSON.stringify(annotation), annotation])).values()];
  return distinct.sort((a, b) => Number(a.severity === 'warning') - Number(b.severity === 'warning'));
}

function ofDiagnostic(diagnostic: Diagnostic, repository: string): Annotation {
  const { severity, code, message, line, column } = diagnostic;
  const project = resolvePath(repository, diagnostic.project);
  const source = sourceOf(diagnostic.file, diagnostic.project ? dirname(project) : repository, repository);
  // What the SDK or a package reports from its own files is the project's problem.
  const place = source
    ? { file: source, line: line || undefined, column: (line && column) || undefined }
    : { file: fileIn(repository, project) };
  return { severity, source: 'build', title: code, message, ...place };
}

function sourceOf(file: string, projectFolder: string, repository: string): string | undefined {
  const path = resolvePath(projectFolder, file);
  if (isFile(path)) return fileIn(repository, path);
  // A mapped path: an invented root, such as /_/, stands for the repository or the project's folder.
  const parts = withSlashes(file).split('/');
  return parts
    .flatMap((_, start) => [repository, projectFolder].map((folder) => join(folder, ...parts.slice(start))))
    .map((candidate) => fileIn(repository, candidate))
    .find(Boolean);
}

function ofTest({ path, outcome, failures, error }: TestResult, { repository, workspace }: Folders): Annotation[] {
  if (outcome !== 'failed') return [];
  const locate = (file: string): string | undefined => fileIn(repository, resolvePath(workspace, file));
  const whole = { name: path, message: error ?? 'The test run failed.', file: undefined, line: undefined };
  return (failures.length > 0 ? failures : [whole]).map(({ name, message, file, line }) => {
    const source = file && locate(file);
    const place = source ? { file: source, line } : { file: locate(path) };
    return { severity: 'error', source: 'test', title: name, message, ...place };
  });
}

function fileIn(repository: string, path: string): string | undefined {
  const inside = relative(repository, path);
  return isAbsolute(inside) || inside.split(sep)[0] === '..' || !isFile(path) ? undefined : withSlashes(inside);
}
