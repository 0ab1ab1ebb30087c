// Runs a TypeScript program of this repository, which Node 20 cannot do by itself.
import { renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const [entry] = process.argv.splice(2, 1);
const program = join('node_modules', '.cache', `${basename(entry)}.mjs`);
// .ci/run starts one program several times at once, so its bundle appears whole, by rename.
const outfile = `${program}.${process.pid}`;
await build({ entryPoints: [entry], outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
renameSync(outfile, program);
await import(pathToFileURL(program).href);
