import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

export type Metrics = ReturnType<typeof createMetrics>;

/** Anyone who can connect to the port may read the metrics, so no label names a repository, a ref or a person. */
export function createMetrics() {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const named = <Label extends string>(name: string, help: string, ...labelNames: Label[]) => ({
    name: `futd_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  return {
    registry,
    requests: new Counter(named('http_requests_total', 'Requests answered.', 'method', 'route', 'status')),
    seconds: new Histogram(named('http_request_duration_seconds', 'Time to answer a request.', 'method', 'route')),
    blobBytes: new Counter(named('blob_bytes_total', 'Bytes of blobs moved, before compression.', 'direction')),
    projects: new Counter(named('projects_total', 'Projects that clients skipped or built.', 'outcome')),
    savedSeconds: new Counter(named('saved_seconds_total', 'Recorded time of what clients skipped.')),
    savedEntries: new Counter(named('saved_entries_total', 'Entries saved.')),
    evictedEntries: new Counter(named('evicted_entries_total', 'Entries evicted for their age or for room.')),
    failedSweeps: new Counter(named('failed_sweeps_total', 'Evictions that ended in an error.')),
    damaged: new Counter(named('damaged_objects_total', 'Times that a stored file was found damaged.')),
    storedBytes: new Gauge(named('stored_bytes', 'Bytes stored after the last sweep.')),
    storedEntries: new Gauge(named('stored_entries', 'Entries stored after the last sweep.')),
  };
}
