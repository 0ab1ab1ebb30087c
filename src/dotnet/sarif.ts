interface Sarif {
  runs?: { results?: object[] }[];
}

/**
 * The findings in a compiler's error log, in a fixed order; undefined for any other text. The rest of such a log holds
 * the analyzers' timings, and analyzers report in whatever order their threads finish.
 */
export function findingsIn(text: string): string[] | undefined {
  if (!/^\W*\$schema":\s*"[^"]*sarif/.test(text.slice(0, 200))) return undefined;
  try {
    const { runs = [] }: Sarif = JSON.parse(text.slice(text.indexOf('{')));
    const results = runs.flatMap((run) => run.results ?? []);
    return results.map((result) => JSON.stringify({ ...result, ruleIndex: undefined })).sort();
  } catch {
    return undefined;
  }
}
