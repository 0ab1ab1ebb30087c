import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { readArguments } from '../../../dotnet/arguments.js';
import { type Api, readApi } from '../../../dotnet/assembly/api/read.js';
import { levelFor } from '../../../dotnet/assembly/api/views.js';
import { usesOf } from '../../../dotnet/assembly/uses.js';
import { includesDocumentation } from '../../../dotnet/documentation.js';
import { explainInput } from '../../../inputs/explain-input.js';
import type { Observer } from '../../../inputs/observer.js';
import { DamagedCacheError } from '../../../model/errors.js';
import type { Reason } from '../../../model/reasons.js';
import {
  type BlobOutput,
  type Input,
  isCopy,
  type Output,
  type ProjectRecord,
  projectRecord,
} from '../../../model/records.js';
import { differsOnlyInHiddenTypes, splitSight } from '../../../model/sight.js';
import { decodeText, isFile } from '../../../workspace/files.js';
import { sha256 } from '../../../workspace/hash.js';
import { memo } from '../../../workspace/memo.js';
import type { Session } from '../../session.js';
import { crefWordsOf, firstChange, type Mentions, type ReachVerdict, type Reference, wordsOf } from './reach.js';

/** An `api` input of a record, with its value today. */
interface View {
  project: string;
  input: Input;
  path: string;
  sight: string;
  now: string;
}

/** Finds what reach.ts compares: a dependant's words, and its references as they were and as they are. */
export class ReachJudge {
  /** The APIs by digest, since every dependant meets the same references. */
  private readonly apis = new Map<string, Api | undefined>();

  constructor(private readonly session: Pick<Session, 'setup' | 'roots' | 'cache' | 'settled'>) {}

  /** Judges a record that differs only in APIs, the first of which `difference` names. */
  judge(record: ProjectRecord, difference: Reason, observer: Observer): ReachVerdict {
    const views = record.dependencies.flatMap(({ project, inputs }) =>
      inputs.flatMap((input): View[] =>
        input[0] === 'api' ? [{ project, input, ...splitSight(input[1]), now: observer.value('api', input[1]) }] : [],
      ),
    );
    const moved = views.find(({ input, now }) => !differsOnlyInHiddenTypes(input[2], now));
    const unreached = moved && { ...explainInput(moved.input, moved.now), via: moved.project };
    const unsure = (why: string): ReachVerdict => {
      const reason = unreached ?? difference;
      return { stale: { ...reason, detail: `${reason.detail}, and ${why}` } };
    };
    const untried = record.reach?.untried;
    if (moved && untried && (untried.failsOnWarnings || this.failsOnWarnings()))
      return unsure(`the analyzer ${untried.analyzer} may read any type, and fail the build`);
    const mentions = this.mentionsOf(record);
    if (typeof mentions === 'string') return unsure(mentions);
    const { words } = mentions;
    const trigger = moved && record.reach?.triggers.find((word) => words.has(word) || words.has(`${word}Attribute`));
    if (trigger) return unsure(`the generator for ${trigger} may read any type`);

    const before: Reference[] = [];
    const after: Reference[] = [];
    for (const { project, input, path, sight, now } of views) {
      const today = blobBehind(path, (each) => this.session.settled.claimsOn(each)[0]?.output);
      // The dependant passed over a reference assembly for this file, so it may need more than an API.
      if (input[2] !== now && today && today.api === undefined) {
        const detail = `${posix.basename(path)} changed, and is compiled against in place of its reference assembly`;
        return { stale: { code: 'DependencyChanged', detail, via: project } };
      }
      const earlier = input[2] === now ? today : this.earlierBlob(project, path, sight, input[2]);
      const [was, is] = [earlier, today].map((output) => output && this.apiOf(output));
      if (!was || !is) return unsure(`the cache has no earlier ${posix.basename(path)} to compare type by type`);
      before.push({ path: input[1], api: was, level: levelFor(was, sight) });
      after.push({ path: input[1], api: is, level: levelFor(is, sight) });
    }
    const change = firstChange(before, after, mentions);
    if (change) {
      const { path, project } = views.find(({ input }) => input[1] === change.path) as View;
      const detail = `${change.subject} in ${posix.basename(path)} ${change.verb}`;
      return { stale: { code: 'ApiChanged', detail, via: project } };
    }
    const fresh = (input: Input): Input => (input[0] === 'api' ? observer.input('api', input[1]) : input);
    const dependencies = record.dependencies.map((each) => ({ ...each, inputs: each.inputs.map(fresh) }));
    const reach = moved && record.reach ? { ...record.reach, applied: true } : record.reach;
    return { current: { ...record, dependencies, reach }, unreached };
  }

  private failsOnWarnings(): boolean {
    return readArguments(this.session.setup.switches).some(({ option }) => option?.name === 'warnaserror');
  }

  /** What the project's code mentions, or why that is unknown. The check has shown that the sources are unchanged. */
  private mentionsOf({ reach, inputs, outputs }: ProjectRecord): Mentions | string {
    const own = new Map(outputs.map((output) => [output.path, output]));
    const read = (path: string): Buffer | undefined => {
      const output = blobBehind(path, (each) => own.get(each) ?? this.session.settled.claimsOn(each)[0]?.output);
      const file = this.session.roots.locate(path);
      return output ? this.bytesOf(output) : isFile(file) ? readFileSync(file) : undefined;
    };
    const documents = reach?.writesDocumentation;
    const [words, crefs] = [new Set<string>(), new Set<string>()];
    const [types, supertypes, namespaces] = [new Set<string>(), new Set<string>(), new Set<string>()];
    const files = Object.values(inputs).flatMap((each) => each.filter(([kind, , value]) => kind === 'file' && value));
    const sources = files.flatMap(([, path]) => (/\.cs$/i.test(path) ? path : []));
    for (const path of [...sources, ...(reach?.otherSources ?? [])]) {
      const bytes = read(path);
      if (!bytes) return `${path} cannot be read`;
      const text = decodeText(bytes);
      if (documents && includesDocumentation(text)) return `${path} includes documentation that may name any type`;
      for (const word of wordsOf(text)) words.add(word);
      for (const word of documents ? crefWordsOf(text) : []) crefs.add(word);
    }
    for (const path of reach?.assemblies ?? []) {
      const bytes = read(path);
      const uses = bytes && usesOf(bytes);
      if (!uses) return `${path} cannot be read`;
      for (const name of uses.names) words.add(name);
      for (const name of uses.types) types.add(name);
      for (const name of uses.supertypes) supertypes.add(name);
      for (const name of uses.namespaces) namespaces.add(name);
    }
    return { words, crefs, types, supertypes, namespaces };
  }

  /** Any build of the dependency that looked the same to this dependant will do. */
  private earlierBlob(project: string, path: string, sight: string, value: string): BlobOutput | undefined {
    for (const { outputs } of this.session.cache.history(project, projectRecord)) {
      const found = blobBehind(path, (each) => outputs.find((output) => output.path === each));
      if (found && (found.views?.[sight] ?? found.api ?? found.blob) === value && this.apiOf(found)) return found;
    }
    return undefined;
  }

  private apiOf(output: BlobOutput): Api | undefined {
    return memo(this.apis, output.blob, () => {
      const bytes = this.bytesOf(output);
      return bytes && readApi(bytes);
    });
  }

  /** A run that only reads the cache has its new outputs in the workspace alone. */
  private bytesOf({ path, blob }: BlobOutput): Buffer | undefined {
    try {
      return this.session.cache.store.readBlob(blob);
    } catch (error) {
      if (!(error instanceof DamagedCacheError)) throw error;
      const file = this.session.roots.locate(path);
      const bytes = isFile(file) ? readFileSync(file) : undefined;
      return bytes && sha256(bytes) === blob ? bytes : undefined;
    }
  }
}

function blobBehind(path: string, outputAt: (path: string) => Output | undefined): BlobOutput | undefined {
  const seen = new Set<Output>();
  let output = outputAt(path);
  while (output && isCopy(output) && !seen.has(output)) {
    seen.add(output);
    output = outputAt(output.from);
  }
  return output && !isCopy(output) ? output : undefined;
}
