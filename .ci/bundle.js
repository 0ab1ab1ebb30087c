// Builds dist/. With --check, builds in memory and fails if the committed files differ.
// Its npm script is not named "build": npm would then fetch every tool to install the package from git.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');

const options = {
  absWorkingDir: root,
  outdir: dist,
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 200,
  legalComments: 'none',
  // The CommonJS build of jsonc-parser loads its parts by names that a bundler cannot follow.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: "#!/usr/bin/env node\nimport { createRequire as futdRequire } from 'node:module';const require = futdRequire(import.meta.url);",
  },
  metafile: true,
  write: false,
};

/** A call that is only passed on should not pay for reading the engine, which is therefore a file of its own. */
const engineApart = {
  name: 'engine-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\/attempt\.js$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: './shim-engine.js', external: true } : undefined,
    ),
};

const results = await Promise.all([
  build({
    ...options,
    entryPoints: {
      cli: 'src/cli/main.ts',
      action: 'src/action/main.ts',
      'action-post': 'src/action/post.ts',
      shim: 'src/shim/main.ts',
      'shim-engine': 'src/shim/attempt.ts',
    },
    plugins: [engineApart],
  }),
  // @actions/cache and the AWS SDK tell errors apart by class name. Keeping names slows every closure, so only they do.
  build({
    ...options,
    keepNames: true,
    entryPoints: { server: 'server/main.ts', 'action-cache': 'src/action/cache-worker.ts' },
  }),
]);
const outputFiles = results.flatMap((result) => result.outputFiles);

function notices() {
  const folders = results
    .flatMap(({ metafile }) => Object.keys(metafile.inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const entries = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
    const text = file
      ? readFileSync(join(root, folder, file), 'utf8')
          .replaceAll('\r\n', '\n')
          .trim()
      : '';
    return `${name} ${version} (${license})\n\n${text}\n`;
  });
  return `The bundles in this folder contain these packages.\n\n${entries.join(`\n${'-'.repeat(80)}\n`)}`;
}

const files = new Map([
  ...outputFiles.map(({ path, text }) => [basename(path), text]),
  ['THIRD-PARTY-NOTICES.txt', notices()],
  // So that the bundles load as modules wherever the folder is copied.
  ['package.json', '{ "type": "module" }\n'],
]);

// shim.sh builds that one, so that bundling needs no C compiler.
const present = existsSync(dist) ? readdirSync(dist).filter((name) => name !== 'shim.exe') : [];

if (process.argv.includes('--check')) {
  const differs = (name) => !present.includes(name) || readFileSync(join(dist, name), 'utf8') !== files.get(name);
  const outdated = [...new Set([...files.keys(), ...present])].filter(differs);
  if (outdated.length > 0) {
    console.error(`dist/ is out of date (${outdated.join(', ')}). Run "npm run bundle" and commit it.`);
    process.exit(1);
  }
} else {
  mkdirSync(dist, { recursive: true });
  for (const name of present) if (!files.has(name)) rmSync(join(dist, name), { recursive: true });
  const programs = ['cli.js', 'server.js'];
  for (const [name, text] of files)
    writeFileSync(join(dist, name), text, { mode: programs.includes(name) ? 0o755 : 0o644 });
}
