// The calls that are left to dotnet at a glance, as Node tells them and as the Windows launcher does.
import { ANALYSED_BY, CODEQL_VARIABLES, SONAR_TARGETS, whyAnalysed } from '../../dotnet/analysis-tools.js';
import {
  type Call,
  DEPLOYING_PROPERTIES,
  deploysWith,
  type LeftToDotnet,
  readCall,
  type Verb,
  whyDeploys,
} from '../../dotnet/command-line.js';
import type { Rule, Shortcut, Sign } from '../../dotnet/launcher/plan.js';
import { rulesForAnyWord, rulesForEachWord, rulesForProperty } from '../../dotnet/launcher/rules.js';
import { expandResponseFiles } from '../../dotnet/response-files.js';
import type { Environment } from '../../model/settings.js';
import { FILE_BASED_APP, whyNoProject } from '../pass-on.js';
import { INSIDE_A_CALL, JOB_VARIABLE, type Job } from './environment.js';
import { journalForms } from './journal.js';
import { MERGES_COVERAGE, whyResultsEscape } from './test-results.js';

const SHIPPERS: readonly Verb[] = ['publish', 'pack'];

/** Reads a call, and makes those of the engine's checks that need neither the solution nor the SDK. */
export function glanceAt(
  verb: Verb,
  args: readonly string[],
  { settings }: Job,
  environment: Environment,
  directory: string,
): Call | LeftToDotnet {
  const call = readCall(verb, expandResponseFiles(args, directory));
  if ('why' in call) return call;
  try {
    const why =
      whyNoProject({ ...settings, environment, directory, solution: call.target }) ??
      whyAnalysed([directory], environment) ??
      (verb === 'test' ? whyResultsEscape(call) : undefined) ??
      (SHIPPERS.includes(verb) ? whyDeploys(call) : undefined);
    return why ? { why } : call;
  } catch {
    // The engine meets the same error, and words it.
    return call;
  }
}

export function shortcutFor(job: Job): Shortcut {
  return {
    unreported: [JOB_VARIABLE, INSIDE_A_CALL],
    forAnyWord: rulesForAnyWord(),
    forEachWord: [...propertyRules(), ...rulesForEachWord()],
    signs: signs(),
    added: job.added,
    journal: journalForms(job),
  };
}

function propertyRules(): Rule[] {
  return [
    ...rulesForProperty('test', 'MergeWith', MERGES_COVERAGE),
    ...SHIPPERS.flatMap((verb) =>
      DEPLOYING_PROPERTIES.flatMap((name) => rulesForProperty(verb, name, deploysWith('$1'))),
    ),
  ];
}

/** In the order of `glanceAt`. */
function signs(): Sign[] {
  return [
    { kind: 'target-file', subject: String.raw`.*[^/\\][.][cC][sS]$`, why: FILE_BASED_APP },
    ...CODEQL_VARIABLES.map((subject): Sign => ({ kind: 'variable', subject, why: ANALYSED_BY.codeQl })),
    { kind: 'file-above', subject: SONAR_TARGETS, why: ANALYSED_BY.sonar },
  ];
}
