import { execFile } from 'node:child_process';
import { createServer } from 'node:net';
import { join } from 'node:path';

const number = (value) => Buffer.from(Int32Array.of(value).buffer);

function partsOf(bytes) {
  const parts = [];
  for (let start = 0; start < bytes.length; start += 4 + parts.at(-1).length)
    parts.push(bytes.subarray(start + 4, start + 4 + bytes.readInt32LE(start)));
  return parts;
}

/** Runs Linux's git for each call of git-relay.c in the Wine prefix `prefix`. */
export async function startGitRelay(prefix) {
  const onLinux = (text) =>
    text.replace(/^(file:\/\/)?\/?([A-Za-z]:)([\\/].*)/, (_, scheme = '', drive, path) =>
      scheme.concat(join(prefix, 'dosdevices', drive.toLowerCase(), path.replaceAll('\\', '/'))),
    );
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    const chunks = [];
    socket.on('error', () => socket.destroy());
    socket.on('data', (chunk) => chunks.push(chunk));
    socket.on('end', () => {
      const parts = partsOf(Buffer.concat(chunks));
      const input = parts.pop();
      const [cwd, ...args] = parts.map((part) => onLinux(part.toString('utf16le')));
      const git = execFile('git', args, { cwd, encoding: 'buffer' }, (_, stdout, stderr) => {
        const status = git.exitCode ?? 128;
        socket.end(Buffer.concat([number(stdout.length), stdout, number(stderr.length), stderr, number(status)]));
      });
      git.stdin.on('error', () => undefined).end(input);
    });
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return server;
}
