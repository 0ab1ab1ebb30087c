// Runs tests on another system or SDK: `npm run test:tier -- TIER [arguments for vitest]`.
// With no arguments it runs the tier's sample, which is the tests that carry its tag.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { olderSdk } from './tools.ts';
import { runWindowsNode } from './wine.ts';

const VITEST = ['node_modules/vitest/vitest.mjs', 'run'];

/** Files are named too, since loading one that has nothing to run takes seconds under Wine. */
function tagged(tag) {
  const files = readdirSync('test/scenarios').map((name) => `test/scenarios/${name}`);
  return ['--tags-filter', tag, ...files.filter((file) => readFileSync(file, 'utf8').includes(`'${tag}'`))];
}

function withSdk(major, args) {
  const root = olderSdk(major);
  const env = { ...process.env, FUTD_TEST_SDK: major, DOTNET_ROOT: root, PATH: root + delimiter + process.env.PATH };
  const chosen = args.length > 0 ? args : tagged('older-sdks');
  return spawnSync(process.execPath, [...VITEST, ...chosen], { env, stdio: 'inherit' }).status ?? 1;
}

async function onWindows(args) {
  const attempt = (chosen) => runWindowsNode(process.cwd(), [...VITEST, ...chosen]);
  const vitest = async (chosen) => {
    const status = await attempt(chosen);
    if (status === undefined) console.log("Wine's server crashed, which says nothing of futd. Starting once more.");
    return status ?? (await attempt(chosen)) ?? 1;
  };
  if (args.length > 0) return vitest(args);
  return (await vitest(['--project', 'unit'])) || vitest(tagged('windows'));
}

const TIERS = { windows: onWindows, 'sdk-8': (args) => withSdk('8', args), 'sdk-9': (args) => withSdk('9', args) };

const [name, ...args] = process.argv.slice(2);
if (!Object.hasOwn(TIERS, name)) throw new Error(`Name one of these tiers: ${Object.keys(TIERS).join(', ')}.`);
process.exitCode = await TIERS[name](args);
