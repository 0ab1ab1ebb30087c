// Runs `dotnet test` so as to learn what the tests read and whether they reach a service. strace shows both. Without it,
// the runtime's own events show the connections, and the key keeps its guesses about files. Those events also show
// which methods ran.

import { basename } from 'node:path';
import { type DotnetOptions, runDotnetForStatus } from '../../dotnet/process.js';
import { tracing } from '../../dotnet/trace/strace.js';
import { UnreadableTraceError } from '../../dotnet/trace/syntax.js';
import { remove } from '../../workspace/files.js';
import { WHILE_WATCHED } from '../msbuild.js';
import type { Session } from '../session.js';
import type { WantedEvents } from './event-folder.js';
import { EventFolder } from './event-folder.js';
import type { ProcessUse } from './methods/process-use.js';
import type { TestTrace } from './record/read-trace.js';
import { traceOfTests } from './record/read-trace.js';
import { UNREAD_TRACE } from './records.js';
import type { TestRun } from './runs.js';

export interface WatchedRun {
  status: number | null;
  /** With strace, all that the tests did. */
  trace?: TestTrace;
  /** Why a pass may depend on more than its key holds, as a clause about the tests. */
  doubt?: string | undefined;
  /** What each .NET process used, if that was asked for; or why it is not known. */
  processes?: ProcessUse[] | string | undefined;
}

/** These test frameworks would report their own use to a service. */
const NO_TELEMETRY = { TESTINGPLATFORM_TELEMETRY_OPTOUT: '1', REQNROLL_TELEMETRY_ENABLED: '0' };
/** VSTest gives a test host 100 ms to end. A watched one needs longer to write its events, or coverlet's counts. */
const TIME_TO_END = { VSTEST_TESTHOST_SHUTDOWN_TIMEOUT: '5000' };
const OWN_EVENTS = 'they may reach a service unseen, since DOTNET_EnableEventPipe takes the events that would show it';

type Needs = Pick<Session, 'setup' | 'roots' | 'scratch' | 'watcher'>;

/** How closely a run may be watched. */
export type Watching = 'traced' | 'by events' | 'not';

/** `onRepeat` is called before a run that watching spoilt is made again. */
export async function runWatched(
  args: readonly string[],
  options: DotnetOptions & { onRepeat?: () => void; watching: Watching; methods: WantedEvents['methods'] },
  run: TestRun,
  session: Needs,
): Promise<WatchedRun> {
  if (session.setup.settings.watch === false || options.watching === 'not')
    return { status: await runDotnetForStatus(args, options) };
  const quiet = {
    ...options,
    environment: { ...TIME_TO_END, ...options.environment, ...WHILE_WATCHED, ...NO_TELEMETRY },
  };
  const hasOwnEvents = Object.entries(options.environment).some(
    ([name, value]) => /^(DOTNET|COMPlus)_EnableEventPipe$/i.test(name) && Number(value ?? 0) !== 0,
  );
  const methods = hasOwnEvents ? undefined : options.methods;
  if (options.watching === 'traced' && (await session.watcher.canWatch())) {
    const traced = await withEvents({ methods }, quiet, (given) => runTraced(args, given, run, session));
    const footprint = traced.trace?.footprint;
    // A process is dumped because it crashed or hung, and a second try could pass.
    const isFinal = !footprint || footprint.programs.some((program) => basename(program) === 'createdump');
    if (isFinal || !session.watcher.hindered([footprint])) {
      if (traced.status !== 0) session.watcher.adviseOfFailure();
      return traced;
    }
    options.onRepeat?.();
  }
  const start = async (given: DotnetOptions): Promise<WatchedRun> => ({
    status: await runDotnetForStatus(args, given),
  });
  if (hasOwnEvents) return { ...(await start(options)), doubt: OWN_EVENTS };
  return withEvents({ methods, connections: true }, quiet, start);
}

async function withEvents(
  wanted: WantedEvents,
  options: DotnetOptions,
  start: (options: DotnetOptions) => Promise<WatchedRun>,
): Promise<WatchedRun> {
  if (!wanted.methods && !wanted.connections) return start(options);
  const events = new EventFolder(wanted);
  try {
    const run = await start({ ...options, environment: { ...options.environment, ...events.variables } });
    const { outside, processes, unread } = events.read();
    const doubt = wanted.connections ? (unread ? unseen(unread) : connectingTo(outside)) : run.doubt;
    const lacking = unread && `the events of one of their processes prove nothing, since ${unread.message}`;
    return { ...run, doubt, processes: wanted.methods ? (lacking ?? processes) : undefined };
  } finally {
    events.remove();
  }
}

async function runTraced(
  args: readonly string[],
  options: DotnetOptions,
  run: TestRun,
  { scratch, roots }: Needs,
): Promise<WatchedRun> {
  const file = scratch.file('.trace');
  const status = await runDotnetForStatus(tracing(file, args), { ...options, program: 'strace' });
  try {
    const trace = await traceOfTests(file, options.directory, run, roots);
    const { footprint } = trace;
    const assembly = roots.locate(run.target.assembly);
    if (!footprint.read.has(assembly) && !footprint.written.has(assembly))
      throw new UnreadableTraceError('it does not show their assembly');
    return { status, trace, doubt: connectingTo(footprint.connectedTo[0]) };
  } catch (error) {
    return { status, doubt: unseen(error) };
  } finally {
    remove(file);
  }
}

function connectingTo(address: string | undefined): string | undefined {
  return address && `they reach ${address}, outside their own processes`;
}

function unseen(error: unknown): string {
  if (!(error instanceof UnreadableTraceError)) throw error;
  return `${UNREAD_TRACE}, since ${error.message}`;
}
