import type { Parts } from '../../../dotnet/assembly/code/parts.js';
import { ownedBy } from '../../../dotnet/assembly/owners.js';
import { memo } from '../../../workspace/memo.js';
import type { Roots } from '../../../workspace/roots.js';
import { namesFor, type ProcessUse } from './process-use.js';

/** One file that a run's processes loaded as a module. */
export interface UsedModule {
  processes: Set<ProcessUse>;
  /** The rows of the methods that were compiled by themselves. */
  compiled: Set<number>;
  /** The same methods by their types' names as events spell them, if names were asked for. */
  named: [type: string, methods: Set<string>][];
}

/** By stored path. */
export function modulesUsedBy(processes: readonly ProcessUse[], roots: Roots): Map<string, UsedModule> {
  const modules = new Map<string, UsedModule>();
  for (const process of processes)
    for (const [file, methods, names] of process.modules()) {
      const module = memo(
        modules,
        roots.store(file),
        (): UsedModule => ({ processes: new Set(), compiled: new Set(), named: [] }),
      );
      module.processes.add(process);
      for (const row of methods) module.compiled.add(row);
      for (const each of names) module.named.push(each);
    }
  return modules;
}

export function wasLoaded({ processes }: UsedModule, type: string): boolean {
  return [...processes].some(({ types }) => types.has(type));
}

/** The rows of a module's methods that may have run. An inlined one is known only by name, so its overloads count too. */
export function methodsRun({ processes, compiled }: UsedModule, { assembly, types }: Parts): number[] {
  const rows = new Set(compiled);
  for (const [type, row] of [...types, ['<Module>', 1] as const])
    for (const { inlined } of processes)
      for (const method of inlined.has(type) ? ownedBy(assembly, 'MethodDef', row) : [])
        if (inlined.get(type)?.has(assembly.text(assembly.row('MethodDef', method)[3]))) rows.add(method);
  return [...rows].sort((a, b) => a - b);
}

/**
 * Coverlet ran a rewritten copy of the module, whose rows mean nothing in the built one. This finds them again by name, so
 * overloads count too. Gives the name of a method that the built module lacks, other than coverlet's own.
 */
export function findRowsByName(module: UsedModule, { assembly, types }: Parts): string | undefined {
  module.compiled.clear();
  for (const [spelt, methods] of module.named) {
    if (spelt.startsWith('Coverlet.Core.Instrumentation.')) continue;
    const owners = namesFor(spelt).flatMap((name) => (name === '<Module>' ? 1 : (types.get(name) ?? [])));
    const rows = owners.flatMap((type) => ownedBy(assembly, 'MethodDef', type));
    const missing = new Set(methods);
    for (const row of rows) {
      const name = assembly.text(assembly.row('MethodDef', row)[3]);
      if (methods.has(name)) module.compiled.add(row);
      missing.delete(name);
    }
    const [lacking] = missing;
    if (lacking !== undefined) return `${spelt}.${lacking}`;
  }
  return undefined;
}
