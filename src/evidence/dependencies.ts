// What a project takes from its dependencies, which decides where a change stops.
//
// Editing a method's body changes an assembly, but no dependant would compile any differently. So a dependant does not
// record all of a dependency's bytes. It records each file as deeply as it read it: as much of an API as its compiler
// sees (steps/build/reach/sight.ts), the identity (name and versions) of an assembly that it resolved, and every byte
// of anything else. It also records the dependency's `surface`: a hash of what else MSBuild hands from project to
// project, which is its packages, its MSBuild files, the names of its outputs and its answers to dependants.
//
// Together these must cover all that a dependant's build can see. Plain copies are the exception, since placing takes
// them from today's files. Where that is in doubt, as when a task may run the dependency, every byte counts. Leaving
// something out would skip a dependant that a clean build compiles differently.
import type { Observer } from '../inputs/observer.js';
import { isWithinAny } from '../model/paths.js';
import type { Dependency, InputKind } from '../model/records.js';
import { SIGHTS, seenAs } from '../model/sight.js';
import { memo, sortedSet } from '../workspace/memo.js';
import type { ReadDepth } from './log/tasks/effects.js';

interface Use {
  variants: string[];
  files: Map<string, Set<ReadDepth>>;
  /** Every byte of the project matters, not only its `surface` hash. */
  whole: boolean;
  builtFirst?: boolean;
}

const KIND_OF_READ: Record<ReadDepth, InputKind> = { api: 'api', identity: 'identity', bytes: 'output' };

/** What one project's build took from other projects, as it is gathered. */
export class DependencySet {
  private readonly uses = new Map<string, Use>();

  constructor(
    private readonly project: string,
    private readonly observer: Observer,
  ) {}

  add(project: string, variants: Iterable<string> = []): void {
    this.use(project).variants.push(...variants);
  }

  addWhole(project: string): void {
    this.use(project).whole = true;
  }

  addWholeOfAll(): void {
    for (const use of this.uses.values()) use.whole = true;
  }

  /** The other project that wrote a file, preferring one that is already a dependency. */
  ownerOf(path: string): string | undefined {
    const others = this.observer.surroundings.settled.claimsOn(path).filter(({ project }) => project !== this.project);
    const owner = (others.find(({ project }) => this.uses.has(project)) ?? others[0])?.project;
    return owner && !this.mayBeReadFirst(path, owner) ? owner : undefined;
  }

  /** The dependencies that build into a folder that holds `path`. */
  buildingInto(path: string): string[] {
    return [...this.uses.keys()].filter((project) => {
      const folders = this.observer.surroundings.settled.get(project)?.folders;
      return folders && isWithinAny(path, [...folders.output, ...folders.intermediate]);
    });
  }

  addRead(owner: string, path: string, depth: ReadDepth): void {
    memo(this.use(owner).files, path, () => new Set()).add(depth);
  }

  compiledAgainst(): Set<string> {
    const reads = [...this.uses.values()].flatMap(({ files }) => [...files]);
    return new Set(reads.flatMap(([path, depths]) => (depths.has('api') ? path : [])));
  }

  /** `onlyLists`: the project builds its dependencies only for their own sake. `sights`: how its compiler sees them. */
  build(onlyLists: boolean, sights: readonly string[] = [SIGHTS.file]): Dependency[] {
    const { observer } = this;
    return sortedSet(this.uses.keys()).map((project) => {
      const { variants, files, whole } = this.use(project);
      const reads = sortedSet(files.keys()).flatMap((path) =>
        [...(files.get(path) ?? [])].sort().map((depth) => ({ path, depth })),
      );
      const compiledAgainst = reads.filter(({ depth }) => depth === 'api');
      // A project that is built first and never compiled against is there for some other use, such as running it.
      const everyByte = whole || (variants.length > 0 && compiledAgainst.length === 0 && !onlyLists);
      return {
        project,
        variants: sortedSet(variants),
        inputs: [
          ...reads.flatMap(({ path, depth }) =>
            (depth === 'api' ? sights.map((sight) => seenAs(path, sight)) : [path]).map((name) =>
              observer.input(KIND_OF_READ[depth], name),
            ),
          ),
          observer.input('surface', project),
          ...(everyByte ? [observer.input('contents', project)] : []),
        ],
        // A PDB names the MVID of each reference, so equal bytes need equal stamps in the references too.
        exact: compiledAgainst.map(({ path }) => observer.input('output', path)),
      };
    });
  }

  /** A committed file exists before its writer runs. Unless the writer is built first, it is an ordinary source. */
  private mayBeReadFirst(path: string, owner: string): boolean {
    const { settled } = this.observer.surroundings;
    const folders = settled.get(owner)?.folders;
    if (!folders || isWithinAny(path, [...folders.output, ...folders.intermediate])) return false;
    return !this.builtEarlier().has(owner) && this.observer.isTracked(path);
  }

  /** A project whose outputs this one uses without having it built first. */
  stray(): string | undefined {
    const earlier = this.builtEarlier();
    return sortedSet(this.uses.keys()).find((project) => !earlier.has(project));
  }

  private builtEarlier(): Set<string> {
    const { settled } = this.observer.surroundings;
    const earlier = new Set([...this.uses].flatMap(([project, { builtFirst }]) => (builtFirst ? project : [])));
    for (const each of earlier) for (const { project } of settled.get(each)?.dependencies ?? []) earlier.add(project);
    return earlier;
  }

  /** Call this when exactly the projects that MSBuild builds before this one have been added. */
  markBuiltFirst(): void {
    for (const use of this.uses.values()) use.builtFirst = true;
  }

  private use(project: string): Use {
    return memo(this.uses, project, () => ({ variants: [], files: new Map(), whole: false }));
  }
}
