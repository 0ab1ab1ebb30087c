// Checks what a pass used (usage.ts) against today's assemblies, and names the method or type that differs.

import { posix } from 'node:path';
import type { Part } from '../../../dotnet/assembly/code/parts.js';
import type { Reason } from '../../../model/reasons.js';
import { explainTestKey } from '../key/explain-key.js';
import { filesOf, type Keyed } from '../key/key.js';
import type { TestKey, Usage } from '../records.js';
import type { TestRun } from '../runs.js';
import type { Assemblies } from './assemblies.js';
import { typesOfGroup } from './bystanders.js';

/** `then` and `now` are the keys of the pass and of today. */
export function differenceInUsage(
  usage: Usage,
  [then, now]: [TestKey, TestKey],
  { libraries, narrowed, sources }: Pick<Keyed, 'libraries' | 'narrowed' | 'sources'>,
  { group, target }: Pick<TestRun, 'group' | 'target'>,
  assemblies: Assemblies,
): Reason | undefined {
  const tests = typeof usage.tests === 'object' ? usage.tests : undefined;
  const ofTests = new Set([...filesOf([target.assembly]), ...sources, ...(tests?.sources ?? [])]);
  const rest = (key: TestKey): TestKey => key.filter(([name]) => !ofTests.has(name));
  // Of two parts with one name, the later counts.
  const keys: [TestKey, TestKey] = [
    [...then, ...usage.key],
    [...now, ...narrowed],
  ];
  const difference = explainTestKey(rest(keys[0]), rest(keys[1]));
  if (difference) return difference;
  const edit = tests && group ? undefined : explainTestKey(...keys);
  if (edit) return usage.tests ? changed(`${edit.detail}. Any edit to the tests counts, since ${usage.tests}`) : edit;

  const [file] = usage.files.find(([path, value]) => assemblies.observer.contentsOf(path) !== value) ?? [];
  if (file) return changed(`${file} changed, which these tests may read`);
  const today = new Map([...now.filter(([name]) => name === tests?.path), ...libraries]);
  for (const { path, code, parts } of [...usage.libraries, ...(tests ? [tests] : [])]) {
    if (!today.has(path)) return explainTestKey([[path, code]], []);
    for (const [kind, type, method, hash] of parts) {
      if (kind !== 'lines' && kind !== 'layout' && today.get(path) === code) continue;
      const measured = assemblies.measure(path, [kind, type, method]);
      if (measured === hash) continue;
      const added = hash === '' && `${type} was added, which these tests' code names`;
      return changed(added || explain([kind, type, method], path, measured === ''));
    }
  }
  if (!tests || !group || today.get(tests.path) === tests.code) return undefined;
  const counted = new Set(tests.parts.flatMap(([kind, type]) => (kind.endsWith('type') ? type : [])));
  const added = typesOfGroup(assemblies.partsOf(tests.path), group).find((type) => !counted.has(type));
  return added ? changed(`${nameInSource(added, '')} is new, or may now concern these tests`) : undefined;
}

const changed = (detail: string): Reason => ({ code: 'InputChanged', detail });

function explain([kind, type, method]: Part, path: string, isGone: boolean): string {
  const [name, library] = [nameInSource(type, method), posix.basename(path)];
  if (kind === 'method') return `${name} ${isGone ? 'was removed or renamed' : 'changed'}, which these tests ran`;
  if (kind === 'lines') return `${name} is on other lines, and these tests make stack traces`;
  if (kind === 'layout') return `the lines of ${name} or the code around it changed, and coverage counts by line`;
  if (kind === 'names') return `${library} has other types, and these tests list or look up types`;
  if (kind === 'outline') return `the attributes, references or resources of ${library} changed`;
  return `${isGone ? `${name} was removed` : `the declaration of ${name} changed`}, which these tests loaded`;
}

/** As in `Cart.Total`, also for that method's lambdas and state machine. */
function nameInSource(type: string, method: string): string {
  const names = type.replace(/^[^+<]*\./, '').split('+');
  const own = method.replace(/ \w+$/, '');
  const declared = names.filter((name) => !name.startsWith('<')).map((name) => name.replace(/`\d+$/, ''));
  const [madeFor] = [own, ...names.toReversed()].flatMap((name) => /^<+([^<>]+)>/.exec(name)?.[1] ?? []);
  const member = (madeFor ?? own).replace(/^(get|set|add|remove)_/, '');
  const isConstructor = /^\.c?ctor$/.test(member);
  const name = [...declared, isConstructor ? '' : member].filter(Boolean).join('.') || type || 'the module';
  return isConstructor ? `the ${member === '.ctor' ? '' : 'static '}constructor of ${name}` : name;
}
