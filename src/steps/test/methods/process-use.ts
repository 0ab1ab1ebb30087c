// What one .NET process used, from its runtime's events: modules, compiled methods, inlined methods and loaded types.
//
// A method of an assembly that is only IL cannot run unless it is compiled, by itself or into a caller. So these events
// give every method that ran, and a few that did not.
import { UnreadableTraceError } from '../../../dotnet/trace/syntax.js';
import { memo } from '../../../workspace/memo.js';
import { type RuntimeEvent, textsAt } from '../nettrace.js';

const RUNTIME = 'Microsoft-Windows-DotNETRuntime';
/** The loader's, the compiler's, inlining, exceptions and type loads, in full detail. */
export const METHOD_EVENTS = `${RUNTIME}:0x8000009018:5`;

const Id = { TypeLoadStart: 73, TypeLoadStop: 74, Thrown: 80, Compiling: 145, ModuleLoad: 152, Inlined: 185 } as const;
const IS_DYNAMIC = 4;
const METHOD_TABLE = 6;
const MOST_NAMES = 1_000_000;

export class ProcessUse {
  /** Each name that a loaded type may have in its assembly. */
  readonly types = new Set<string>();
  /** By the same names, those of each type's methods that were inlined. */
  readonly inlined = new Map<string, Set<string>>();
  /** A module's id may go to another once it is unloaded. */
  private readonly paths = new Map<string, Set<string>>();
  private readonly compiled = new Map<string, Set<number>>();
  /** By module, the type and name of each method that was compiled, if names were asked for. */
  private readonly named = new Map<string, Map<string, Set<string>>>();
  /** The thread on which coverlet's collector lists every type, once the tests have ended. */
  private listingThread: number | undefined;
  /** By thread. A type that fails to load is not named, and its load does not finish. Nor does one at the process's end. */
  private readonly unfinishedLoads = new Map<number, number>();
  /** A thread threw an exception after a load that it had not finished. */
  hasFailedLoads = false;
  /** A type was sought by name in vain, perhaps by the framework, whose calls futd does not read. */
  hasMissedTypes = false;
  inlinings = 0;
  private size = 0;

  constructor(private readonly keepsNames = false) {}

  add({ provider, id, thread, fields }: RuntimeEvent): void {
    if (provider !== RUNTIME) return;
    const unfinished = this.unfinishedLoads.get(thread) ?? 0;
    if (thread === this.listingThread && (id === Id.TypeLoadStart || id === Id.TypeLoadStop)) return;
    if (id === Id.TypeLoadStart) this.unfinishedLoads.set(thread, unfinished + 1);
    else if (id === Id.Thrown) {
      this.hasFailedLoads ||= unfinished > 0;
      this.hasMissedTypes ||= textsAt(fields, 0, 1)[0] === 'System.TypeLoadException';
    } else if (id === Id.TypeLoadStop) {
      if (unfinished > 1) this.unfinishedLoads.set(thread, unfinished - 1);
      else this.unfinishedLoads.delete(thread);
      for (const name of namesFor(textsAt(fields, 16, 1)[0])) this.types.add(name);
    } else if (id === Id.Inlined) {
      this.inlinings++;
      // The method being compiled, the caller and the callee each have a type, a name and a signature.
      const [type, method = ''] = textsAt(fields, 0, 8).slice(6);
      for (const name of namesFor(type)) memo(this.inlined, name, () => new Set()).add(method);
    } else if (id === Id.Compiling && fields[19] === METHOD_TABLE) {
      memo(this.compiled, fields.toString('hex', 8, 16), () => new Set()).add(fields.readUIntLE(16, 3));
      this.size++;
      if (this.keepsNames) this.addName(fields, thread);
    } else if (id === Id.ModuleLoad && !((fields[16] ?? 0) & IS_DYNAMIC))
      memo(this.paths, fields.toString('hex', 0, 8), () => new Set()).add(textsAt(fields, 24, 1).join());
    if (this.size + this.types.size + this.inlined.size + this.paths.size > MOST_NAMES)
      throw new UnreadableTraceError('it names too many types and methods');
  }

  get hasUnfinishedLoads(): boolean {
    return this.unfinishedLoads.size > 0;
  }

  /** Each module's path, and its methods that were compiled. One that was loaded from bytes has only a name. */
  *modules(): Generator<[path: string, rows: Iterable<number>, names: Iterable<[type: string, Set<string>]>]> {
    for (const [id, paths] of this.paths)
      for (const path of paths) yield [path, this.compiled.get(id) ?? [], this.named.get(id) ?? []];
  }

  private addName(fields: Buffer, thread: number): void {
    const [type = '', method = ''] = textsAt(fields, 24, 2);
    if (type.endsWith('.CoverletInProcDataCollector') && method === 'TestSessionEnd') this.listingThread = thread;
    const types = memo(this.named, fields.toString('hex', 8, 16), () => new Map<string, Set<string>>());
    memo(types, type, () => new Set()).add(method);
  }
}

/**
 * An event names a generic type with its arguments, and a name that the compiler made may hold brackets of its own. So
 * this gives the name up to each bracket that could open the arguments. A name too many only adds to a key.
 */
export function namesFor(spelt = ''): string[] {
  const name = spelt.replace(/\\(.)/g, '$1');
  const ends = Array.from(name.matchAll(/(?<![+<])[<[]/g), ({ index }) => index).slice(0, 4);
  // A state machine is named after its method, which may implement an interface with any number of brackets.
  const machine = />d(__\d+)?(?=[<[])/.exec(name);
  if (machine) ends.push(machine.index + machine[0].length);
  // A slice would keep the whole event's text alive.
  return [...ends, name.length].flatMap((end) => (end > 0 && end < 1_100 ? ` ${name.slice(0, end)}`.slice(1) : []));
}
