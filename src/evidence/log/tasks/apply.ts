import { isAbsolute } from 'node:path';
import { isInstalledFile, isWithin, ROOT_MARKERS } from '../../../model/paths.js';
import {
  addAll,
  addWrite,
  describeCall,
  type Effects,
  pathsOf,
  type TaskRule,
  type TaskRun,
  textsOf,
} from './effects.js';
import { packageOf, packageRulesFor } from './package-tasks.js';
import { pathsInText } from './paths-in-text.js';
import { passesOver, SDK_TASKS, UNTRACKED_SDK_TASKS } from './sdk-tasks.js';

/** Workloads lie elsewhere in the installation, and their tasks use tools from outside it. */
const SDK_FOLDER = `${ROOT_MARKERS.dotnet}/sdk`;
const LONGEST_PATH = 4096;

/** Adds what one task did to its project's effects. */
export function applyTask(task: TaskRun, effects: Effects): void {
  const known = ruleFor(task);
  const unseen = known ? known.unseen?.(task) : `it runs ${describeCall(task)}`;
  if (unseen) noteUntracked(task, unseen, effects);
  // An unknown task's parameters count too, since the user may declare the project cacheable.
  const rule = known ?? {};
  if (task.assembly && !isInstalledFile(task.assembly) && task.assembly.endsWith('.dll'))
    effects.loaded.add(task.assembly);

  const { reads = 'bytes', writes = [], fills = [], edits = [], except = [], compiles } = rule;
  for (const path of writes.flatMap((parameter) => pathsOf(task, parameter))) addWrite(effects, path);
  for (const parameter of fills) addAll(effects.writtenFolders, pathsOf(task, parameter));
  for (const parameter of edits)
    for (const path of pathsOf(task, parameter)) effects.edits.set(path, describeCall(task));
  if (reads !== 'names') {
    for (const [parameter, items] of task.inputs) {
      if (writes.includes(parameter) || except.includes(parameter)) continue;
      for (const { spec } of items) {
        for (const text of pathsInText(spec)) {
          const path = text.length > LONGEST_PATH || text.includes('\n') ? undefined : task.locate(text);
          if (!path || isInstalledFile(path)) continue;
          effects.reads[reads].add(path);
          if (compiles || passesOver(task, path, effects)) continue;
          (reads === 'identity' ? effects.identifiedByOthers : effects.readByOthers).add(path);
        }
      }
    }
  }
  rule.also?.(task, effects);
}

function noteUntracked(task: TaskRun, description: string, effects: Effects): void {
  const [directory] = textsOf(task, 'WorkingDirectory');
  const texts = [...task.inputs].flatMap(([name, items]) =>
    name === 'WorkingDirectory' ? [] : items.map(({ spec }) => spec),
  );
  const words = texts
    .flatMap((text) => text.match(/"[^"\n]+"|[^\s"<>|&;=]+/g) ?? [])
    .map((word) => word.replaceAll('"', ''));
  const paths = words.map((word) => task.locate(directory && !isAbsolute(word) ? `${directory}/${word}` : word));
  const { name, target, file, assembly, node, startedAt, endedAt, overlaps } = task;
  const answers = [...task.outputs.values()].flat();
  effects.untrackedCalls.push({
    task: name,
    ...{ target, file, assembly, node, startedAt, endedAt, overlaps, description },
    parameters: [...texts, directory ?? ''],
    answers: answers.map(({ spec }) => spec),
    answerMetadata: answers.flatMap(({ metadata }) => Object.entries(metadata).flat()),
    paths: [...paths, ...pathsOf(task, 'WorkingDirectory')],
  });
}

function ruleFor({ name, target, file, assembly }: TaskRun): TaskRule | undefined {
  // The repository's own task may have any name.
  if (assembly !== undefined && !isInstalledFile(assembly)) return undefined;
  const tasks = packageRulesFor(file)?.tasks;
  const key = name === 'Exec' ? `Exec:${target}` : name;
  if (tasks && Object.hasOwn(tasks, key)) return tasks[key];
  if (UNTRACKED_SDK_TASKS.has(name)) return undefined;
  // Microsoft's packages call the SDK's web and publishing tasks as the SDK itself does.
  const fromSdk =
    isWithin(file, SDK_FOLDER) || (packageOf(file)?.startsWith('microsoft.') && assembly?.includes('/Sdks/'));
  return SDK_TASKS.get(name) ?? (fromSdk ? {} : undefined);
}
