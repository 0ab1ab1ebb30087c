import type { RunView } from './view.js';

const SECRET_NAME = /token|secret|passw|credential|connection_?string|key$|(^|_)pat$/i;
/** A shorter value is more likely a switch, and would blank out ordinary words. */
const SHORTEST_SECRET = 8;

export type Redact = (text: string) => string;

/**
 * The runner masks secrets in logs and summaries, but not in what is sent to the API, and does not say which they are.
 * This hides the values of variables and properties that are named like secrets, and credentials in addresses.
 */
export function redactor(named: readonly (readonly [string, string | undefined])[]): Redact {
  const secrets = named
    .flatMap(([name, value = '']) => (SECRET_NAME.test(name) ? [value, ...value.split(/\r?\n/)] : []))
    .map((value) => value.trim())
    .filter((value) => value.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);
  return (text) =>
    secrets
      .reduce((result, secret) => result.replaceAll(secret, '***'), text)
      .replace(/(?<=:\/\/)[^\s/]+@/g, '***@')
      .replace(/([?&](?:sig|code|\w*token|\w*key)=)[^\s&'"]+/gi, '$1***');
}

/** Covers the text that builds and tests write. Reasons hold no values. */
export function redacted<View extends Pick<RunView, 'report' | 'annotations' | 'jobName'>>(
  view: View,
  redact: Redact,
): View {
  const { report, annotations, jobName } = view;
  // The value from the cache is not among today's secrets.
  const held = report.held?.map((each) => {
    if (!SECRET_NAME.test(each.name)) return { ...each, value: redact(each.value), asked: redact(each.asked) };
    return { ...each, value: each.value === each.asked ? '***' : 'an earlier value', asked: '***' };
  });
  const differences = report.differences?.map((each) => ({ ...each, detail: each.detail && redact(each.detail) }));
  return {
    ...view,
    jobName: redact(jobName),
    report: { ...report, error: report.error && redact(report.error), held, differences },
    annotations: annotations.map((each) => ({ ...each, title: redact(each.title), message: redact(each.message) })),
  };
}
