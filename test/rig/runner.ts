import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { repository, start } from './process.ts';
import { digest } from './workspace.ts';

export const manifest = parse(readFileSync(join(repository, 'action.yml'), 'utf8'));

/** The Node that action.yml declares. It is installed apart, since in node_modules/.bin it would run every script. */
function actionNode() {
  const major = manifest.runs.using.replace('node', '');
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const system =
    { win32: 'win', darwin: process.arch === 'arm64' ? 'bin-darwin' : 'darwin' }[process.platform] ?? process.platform;
  const name = `node-${system}-${process.arch}`;
  const folder = join(repository, 'node_modules', '.cache', `node${major}`);
  const program = join(folder, 'node_modules', name, 'bin', process.platform === 'win32' ? 'node.exe' : 'node');
  if (existsSync(program)) return program;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{}');
  execSync(`npm install --ignore-scripts --prefix . ${name}@${major}`, { cwd: folder, stdio: 'pipe' });
  return program;
}

const MAIN = 'refs/heads/main';

/** What GitHub tells a job of its event, and which cache scopes it may use. */
export const events = {
  push: (ref = MAIN) => ({ name: 'push', ref, reads: [ref, MAIN], writes: ref }),
  pullRequest: (number, base = MAIN) => {
    const ref = `refs/pull/${number}/merge`;
    return { name: 'pull_request', ref, reads: [ref, base, MAIN], writes: ref };
  },
  /** The token may write, so that it is futd that declines to. */
  other: (name, ref = MAIN) => ({ name, ref, reads: [ref, MAIN], writes: ref }),
};

function readCommandFile(file) {
  return Object.fromEntries(
    [...readFileSync(file, 'utf8').matchAll(/^(.+?)<<(.+?)\r?\n([\s\S]*?)\r?\n\2$/gm)].map(([, name, , value]) => [
      name,
      value,
    ]),
  );
}

/** Runs the action's main and post steps on a fresh checkout, as a runner does. */
export async function runJob(repo, service, event, { inputs = {}, env = {}, beforePost } = {}) {
  repo.checkOut();
  const temp = mkdtempSync(join(repo.home, 'runner-'));
  const files = Object.fromEntries(
    ['OUTPUT', 'STATE', 'STEP_SUMMARY'].map((name) => [`GITHUB_${name}`, join(temp, name)]),
  );
  for (const file of Object.values(files)) writeFileSync(file, '');
  const defaults = Object.entries(manifest.inputs).map(([name, input]) => [
    name,
    input.default?.startsWith('$') ? 'null' : (input.default ?? ''),
  ]);
  const given = Object.entries({ ...Object.fromEntries(defaults), ...inputs }).map(([name, value]) => [
    `INPUT_${name.toUpperCase()}`,
    value,
  ]);
  const variables = {
    CI: 'true',
    GITHUB_ACTIONS: 'true',
    GITHUB_WORKSPACE: repo.root,
    GITHUB_WORKFLOW: 'CI',
    GITHUB_JOB: 'build',
    GITHUB_EVENT_NAME: event.name,
    GITHUB_REF: event.ref,
    RUNNER_TEMP: temp,
    ...files,
    ...Object.fromEntries(given),
    ...service.environmentFor(event),
    ...repo.env,
    ...env,
  };
  const step = (script, more) =>
    start(actionNode(), [join(repository, script)], { cwd: repo.root, env: { ...variables, ...more } }).finished;

  const main = await step(manifest.runs.main);
  await beforePost?.();
  const state = Object.entries(readCommandFile(files.GITHUB_STATE)).map(([name, value]) => [`STATE_${name}`, value]);
  const post = await step(manifest.runs.post, Object.fromEntries(state));
  const outputs = readCommandFile(files.GITHUB_OUTPUT);
  if (!outputs.report) throw new Error(`The action set no outputs:\n${main.output}`);
  const output = main.output + post.output;
  return {
    status: main.status,
    postStatus: post.status,
    output,
    outputs,
    warnings: output.match(/^::warning.*/gm) ?? [],
    summary: readFileSync(files.GITHUB_STEP_SUMMARY, 'utf8'),
    ...digest(JSON.parse(readFileSync(outputs.report, 'utf8'))),
  };
}
