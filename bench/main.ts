// `npm run bench -- [build|server|soak] [options]`. Each benchmark reads its own options, and has --help.
const BENCHMARKS: Record<string, () => Promise<unknown>> = {
  build: () => import('./build/main.js'),
  server: () => import('./server/main.js'),
  soak: () => import('./soak/main.js'),
};
const [first = ''] = process.argv.slice(2);
const isNamed = Object.hasOwn(BENCHMARKS, first);
if (isNamed) process.argv.splice(2, 1);
await BENCHMARKS[isNamed ? first : 'build']?.();
