import { join } from 'node:path';
import type { Call } from '../dotnet/call.js';
import { interruptionSignal } from '../job/interruption.js';
import type { CallWork } from '../job/work.js';
import type { WrappedJob } from '../job/wrapped/environment.js';
import { INSIDE_A_CALL, JOB_VARIABLE } from '../job/wrapped/environment.js';
import type { NotedCall } from '../job/wrapped/journal.js';
import { runWrappedCall } from '../job/wrapped/wrapped-call.js';
import { InterruptedError, messageOf, UsageError } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import { Refusal } from '../model/reasons.js';
import type { Diagnostic } from '../model/records.js';
import type { Report } from '../model/report.js';
import type { Environment, Settings } from '../model/settings.js';
import { annotationsOf, foldersOf } from '../report/github/annotations.js';
import { redacted, redactor } from '../report/github/redact.js';
import { terminalOn } from '../report/terminal.js';
import type { Session } from '../steps/session.js';
import type { Setup } from '../steps/setup/setup.js';
import { dotnetsLines, dotnetsSummary } from './dotnets-lines.js';
import { supplyLogs } from './requested-logs.js';

/** Has either `status`, or the `refusal` that leaves the call to dotnet. */
export interface Attempt extends Pick<NotedCall, 'work' | 'annotations'> {
  status?: number;
  /** As plain data, since this file is bundled apart from its caller. */
  refusal?: Refusal;
}

const INTERRUPTED = 130;

/** Tries a call through futd's steps, and prints what comes of it. No fault of futd's may fail the user's script. */
export async function attempt(job: WrappedJob, call: Call, environment: Environment): Promise<Attempt> {
  const signal = interruptionSignal();
  const terminal = terminalOn(process.stdout, { level: job.logLevel, inShim: true });
  const diagnostics: Diagnostic[] = [];
  const emit: Emit = (event) => {
    if (event.type === 'diagnostic' || event.type === 'stored-warning') diagnostics.push(event.diagnostic);
    terminal.emit(event);
  };
  const print = (lines: string[]): void => {
    for (const line of lines) emit({ type: 'stored-line', line });
  };
  const settings: Settings = {
    ...job.settings,
    directory: process.cwd(),
    environment: { ...environment, [JOB_VARIABLE]: INSIDE_A_CALL },
    logDirectory: job.settings.logDirectory && join(job.settings.logDirectory, `${Date.now()}-${call.verb}`),
  };
  try {
    const onBuilt = (report: Report, session: Session): void => print(dotnetsLines(report, session));
    const done = await runWrappedCall(job, call, settings, { emit, signal, onBuilt });
    if (done instanceof Refusal) return { refusal: done };
    const { report, session, refusal, status = report.success ? 0 : 1 } = done;
    const noted = withoutSecrets(done.work, diagnostics, session.setup);
    if (refusal) {
      emit({ type: 'passed-on', why: refusal.detail });
      return { ...noted, refusal };
    }
    await supplyLogs(call, session);
    if (call.verb === 'build') print(dotnetsSummary(report, diagnostics));
    terminal.close(report);
    return { ...noted, status: signal.aborted ? INTERRUPTED : status };
  } catch (error) {
    terminal.emit({ type: 'dotnet-finished' });
    if (error instanceof InterruptedError) return { status: INTERRUPTED };
    // dotnet has its own words for a missing solution or SDK.
    if (!(error instanceof UsageError))
      emit({ type: 'warning', message: `${messageOf(error)}. dotnet does this call instead.` });
    return { refusal: new Refusal(redactor(Object.entries(environment))(messageOf(error).replace(/\.$/, ''))) };
  }
}

/** Only this process knows the variables of the call's workflow step, and the call's properties. */
function withoutSecrets(work: CallWork, diagnostics: readonly Diagnostic[], { settings, args }: Setup): Attempt {
  const { report } = work;
  const annotations = annotationsOf(diagnostics, report.tests, foldersOf(work.workspace, settings.environment));
  const redact = redactor([...Object.entries(settings.environment), ...args.properties]);
  const safe = redacted({ report, annotations, jobName: '' }, redact);
  const tests = report.tests.map((test) => ({
    ...test,
    failures: test.failures.map((each) => ({ ...each, name: redact(each.name), message: redact(each.message) })),
  }));
  return { work: { ...work, report: { ...safe.report, tests } }, annotations: safe.annotations };
}
