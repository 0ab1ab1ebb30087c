import type { Item } from '../../dotnet/binlog/events.js';
import type { Declaration } from '../../model/records.js';
import { memo, sortedSet } from '../../workspace/memo.js';
import type { Roots } from '../../workspace/roots.js';
import type { Instance } from './activity.js';
import { metadataOf } from './evaluation.js';

/** What a project tells Visual Studio's up-to-date check. All are stored paths. */
export interface Declared {
  inputs: Map<string, Declaration>;
  /** Declared outputs, kept whatever their kind: a fresh checkout needs them back. */
  outputs: string[];
  /** Inputs of a kind that this build was told to ignore. */
  ignored: Set<string>;
}

function listIn(item: Pick<Item, 'metadata'>, name: string): string[] {
  return metadataOf(item, name)
    .split(/;|%3b/i)
    .map((part) => part.trim())
    .filter(Boolean);
}

export function declaredBy(instances: readonly Instance[], roots: Roots): Declared {
  const declared: Declared = { inputs: new Map(), outputs: [], ignored: new Set() };
  for (const { evaluation, globals } of instances) {
    const stored = (text: string): string => roots.store(evaluation.resolve(text));
    // As in Visual Studio, a project cannot set the ignored kinds for itself.
    const ignoredKinds = listIn({ metadata: globals }, 'fastuptodatecheckignoreskinds');
    const isIgnored = (item: Item): boolean =>
      listIn(item, 'kind').some((kind) => ignoredKinds.some((each) => each.toLowerCase() === kind.toLowerCase()));
    const declare = (path: string, item: Item): Declaration => {
      if (!isIgnored(item)) return memo(declared.inputs, path, () => ({}));
      declared.ignored.add(path);
      return {};
    };

    for (const item of evaluation.itemsOf('UpToDateCheckInput')) {
      const declaration = declare(stored(item.spec), item);
      const sets = sortedSet([...(declaration.sets ?? []), ...listIn(item, 'set')]);
      if (sets.length > 0) declaration.sets = sets;
    }
    for (const item of evaluation.itemsOf('UpToDateCheckBuilt'))
      for (const original of listIn(item, 'original')) declare(stored(original), item).becomes = stored(item.spec);
    for (const type of ['UpToDateCheckOutput', 'UpToDateCheckBuilt'])
      declared.outputs.push(...evaluation.itemsOf(type).map(({ spec }) => stored(spec)));
  }
  for (const path of declared.inputs.keys()) declared.ignored.delete(path);
  return declared;
}
