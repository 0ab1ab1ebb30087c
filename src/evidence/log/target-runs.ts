import { readBinaryLog } from '../../dotnet/binlog/read.js';
import { type Roots, resolvePath } from '../../workspace/roots.js';

/** One run of a target, for `futd doctor`. Paths are stored paths. */
export interface TargetRun {
  project: string;
  name: string;
  file: string;
  /** The types of the items that the target added. */
  added: Set<string>;
  errors: string[];
  tasks: { name: string; milliseconds: number }[];
}

/** The time of these tasks is that of the targets that they call. */
const WAITS_FOR_OTHERS = /^(MSBuild|CallTarget)$/;

export async function readTargetRuns(log: string, roots: Roots): Promise<TargetRun[]> {
  const runs: TargetRun[] = [];
  const projects = new Map<number, string>();
  const targets = new Map<string, TargetRun>();
  const tasks = new Map<string, { name: string; startedAt: number }>();
  const stored = (path: string): string => roots.store(resolvePath('', path));
  const start = (project: string, name: string, file: string): TargetRun => {
    runs.push({ project, name, file: stored(file), added: new Set(), errors: [], tasks: [] });
    return runs.at(-1) as TargetRun;
  };

  await readBinaryLog(log, (event) => {
    const { request, target, task } = event.context;
    const [targetKey, taskKey] = [`${request} ${target}`, `${request} ${task}`];
    const run = targets.get(targetKey);
    if (event.type === 'project-started') projects.set(request, stored(event.project));
    else if (event.type === 'target-started')
      targets.set(targetKey, start(projects.get(request) ?? '', event.name, event.file));
    else if (event.type === 'task-started') tasks.set(taskKey, { name: event.name, startedAt: event.time });
    else if (event.type === 'task-finished') {
      const { name = '', startedAt = event.time } = tasks.get(taskKey) ?? {};
      if (!WAITS_FOR_OTHERS.test(name)) run?.tasks.push({ name, milliseconds: Math.max(0, event.time - startedAt) });
    } else if (event.type === 'parameter') {
      if ((event.kind === 'add-item' || event.kind === 'output') && event.items.length > 0)
        run?.added.add(event.itemType);
    } else if (event.type === 'diagnostic' && event.diagnostic.severity === 'error') {
      const { code, message, file, project } = event.diagnostic;
      // An error in evaluation, or a missing target, belongs to no running target.
      const failed = run ?? start(projects.get(request) ?? stored(project || file), '', file);
      failed.errors.push(roots.mask(code ? `${code}: ${message}` : message).replaceAll('<workspace>/', ''));
    }
  });
  return runs;
}
