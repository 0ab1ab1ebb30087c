/** Turns Ctrl-C and a runner's cancellation into an orderly stop: dotnet ends first, and temporary files go. */
export function interruptionSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(name, () => controller.abort());
  return controller.signal;
}
