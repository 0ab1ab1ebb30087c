import { setMaxListeners } from 'node:events';

/** Turns Ctrl-C and a runner's cancellation into an orderly stop: dotnet ends first, and temporary files go. */
export function interruptionSignal(): AbortSignal {
  const controller = new AbortController();
  // One listener for each process that runs, and as many run as there are cores.
  setMaxListeners(0, controller.signal);
  // A Windows runner follows Ctrl-C with Ctrl-Break.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const) process.on(name, () => controller.abort());
  return controller.signal;
}
