import { join } from 'node:path';
import type { Call } from '../call/read-call.js';
import { interruptionSignal } from '../job/interruption.js';
import { answer } from '../job/wrapped/answer.js';
import { INSIDE_A_CALL, JOB_VARIABLE, type Job } from '../job/wrapped/environment.js';
import type { CallWork } from '../job/wrapped/journal.js';
import { InterruptedError, messageOf, UsageError } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import { type Diagnostic, restoreRecord } from '../model/records.js';
import type { Environment, Settings } from '../model/settings.js';
import { annotationsOf, foldersOf } from '../report/github/annotations.js';
import { redacted, redactor } from '../report/github/redact.js';
import { terminalOn } from '../report/terminal.js';
import type { RunResult } from '../steps/build/build.js';
import { restoreOwner } from '../steps/restore/restore.js';
import { packageSetOf } from '../store/packages-cache.js';
import { dotnetsSummary } from './dotnets-lines.js';
import { supplyLogs } from './requested-logs.js';

/** Has either `status`, or `why` dotnet must do the call. */
export interface Attempt {
  status?: number;
  why?: string;
  work?: CallWork;
}

const INTERRUPTED = 130;

/** Tries a call through the engine, and prints what comes of it. No fault of futd's may fail the user's script. */
export async function attempt(job: Job, call: Call, environment: Environment): Promise<Attempt> {
  const signal = interruptionSignal();
  const terminal = terminalOn(process.stdout, { level: job.logLevel, standsIn: true });
  const diagnostics: Diagnostic[] = [];
  const emit: Emit = (event) => {
    if (event.type === 'diagnostic' || event.type === 'stored-warning') diagnostics.push(event.diagnostic);
    terminal.emit(event);
  };
  const base: Settings = {
    ...job.settings,
    directory: process.cwd(),
    environment: { ...environment, [JOB_VARIABLE]: INSIDE_A_CALL },
    logDirectory: job.settings.logDirectory && join(job.settings.logDirectory, `${Date.now()}-${call.verb}`),
  };
  try {
    const answered = await answer(job, call, base, emit, signal);
    if ('why' in answered) {
      if (answered.result) emit({ type: 'passed-on', why: answered.why });
      return { why: answered.why, work: answered.result && workOf(answered.result, diagnostics) };
    }
    const { session } = answered.result;
    const report = { ...answered.result.report, interrupted: signal.aborted || undefined };
    await supplyLogs(call, session);
    if (call.verb === 'build')
      for (const line of dotnetsSummary(report, diagnostics)) emit({ type: 'stored-line', line });
    terminal.close(report);
    return { status: signal.aborted ? INTERRUPTED : answered.status, work: workOf({ session, report }, diagnostics) };
  } catch (error) {
    terminal.emit({ type: 'dotnet-finished' });
    if (error instanceof InterruptedError) return { status: INTERRUPTED };
    // dotnet has its own words for a missing solution or SDK.
    if (!(error instanceof UsageError))
      emit({ type: 'warning', message: `${messageOf(error)}. dotnet does this call instead.` });
    return { why: redactor(Object.entries(environment))(messageOf(error).replace(/\.$/, '')) };
  }
}

function workOf({ report, session }: RunResult, diagnostics: readonly Diagnostic[]): CallWork {
  const { cache, settled, roots, setup } = session;
  const { solutionKey, contextHash, settings, args } = setup;
  const { workspace } = roots.paths;
  const annotations = annotationsOf(diagnostics, report.tests, foldersOf(workspace, settings.environment));
  // Only this process knows the step's variables and the call's properties.
  const redact = redactor([...Object.entries(settings.environment), ...args.properties]);
  const safe = redacted({ report, annotations, jobName: '' }, redact);
  const tests = report.tests.map((test) => ({
    ...test,
    failures: test.failures.map((each) => ({ ...each, name: redact(each.name), message: redact(each.message) })),
  }));
  const [restored] = args.noRestore ? [] : cache.candidates(restoreOwner(setup), restoreRecord);
  const records = settled.all().flatMap(({ project }) => {
    const entry = cache.entryOf(project);
    return entry ? [[project, entry] as const] : [];
  });
  return {
    report: { ...safe.report, tests },
    annotations: safe.annotations,
    workspace,
    subject: { solutionKey, contextHash },
    inUse: cache.entriesInUse(),
    added: cache.added.length > 0,
    records: Object.fromEntries(records),
    packages: restored?.sameContext
      ? { ...packageSetOf(restored.record), folder: restored.record.roots.packages }
      : undefined,
  };
}
