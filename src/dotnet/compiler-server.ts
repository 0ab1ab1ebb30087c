import { createHash } from 'node:crypto';
import { lstatSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { memo } from '../workspace/memo.js';

// The numbers and layouts are Roslyn's: see BuildProtocol.cs and BuildServerConnection.cs in dotnet/roslyn.
const CSHARP = 0x44532521;
const ARGUMENT = { directory: 0x51147221, commandLine: 0x51147222, temporaryFolder: 0x51147226 } as const;
const COMPLETED = 1;
/** A response's length, its kind, the exit status, a flag, and the length of the text. */
const RESPONSE_HEADER_BYTES = 17;

export interface CompilerAnswer {
  succeeded: boolean;
  lines: string[];
}

const commits = new Map<string, string | undefined>();

/** The socket of the server for the compiler in `folder`, if this user has one. On Windows, Node cannot tell who owns a pipe. */
export function serverSocket(folder: string): string | undefined {
  if (process.platform === 'win32') return undefined;
  try {
    const { username, uid } = userInfo();
    const name = createHash('sha256').update(`${username}.False.${folder.toLowerCase()}`).digest('base64');
    const path = `/tmp/${name.replaceAll('/', '_').replaceAll('=', '')}`;
    const stats = lstatSync(path);
    return stats.isSocket() && stats.uid === uid ? path : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Sends a compile to a running compiler server. Starting its usual client takes longer than compiling a small project.
 * Undefined if there is no server or it declines; that client then knows what to do.
 */
export async function askCompilerServer(
  folder: string,
  directory: string,
  args: readonly string[],
  signal: AbortSignal,
): Promise<CompilerAnswer | undefined> {
  const path = serverSocket(folder);
  const commit = path && memo(commits, folder, () => commitOf(join(folder, 'VBCSCompiler.dll')));
  if (!path || !commit) return undefined;
  let received = Buffer.alloc(0);
  const socket = connect(path);
  const cancel = (): void => void socket.destroy();
  signal.addEventListener('abort', cancel);
  try {
    socket.write(request(commit, directory, args));
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk as Buffer]);
      if (received.length >= 4 && received.length >= 4 + received.readUInt32LE(0)) break;
    }
  } catch {
    return undefined;
  } finally {
    signal.removeEventListener('abort', cancel);
  }
  if (received.length < RESPONSE_HEADER_BYTES || received.readInt32LE(4) !== COMPLETED) return undefined;
  const end = RESPONSE_HEADER_BYTES + 2 * received.readInt32LE(RESPONSE_HEADER_BYTES - 4);
  if (end < RESPONSE_HEADER_BYTES || end > received.length) return undefined;
  return {
    succeeded: received.readInt32LE(8) === 0,
    lines: received.toString('utf16le', RESPONSE_HEADER_BYTES, end).split(/\r?\n/),
  };
}

/** The commit that the server was built from, if certain: the server exits when a request names another. */
function commitOf(assembly: string): string | undefined {
  // The value of an attribute that takes one string of 40 characters.
  const found = new Set(readFileSync(assembly, 'latin1').match(/(?<=\0\()[0-9a-f]{40}(?=\0\0)/g));
  return found.size === 1 ? [...found][0] : undefined;
}

function request(commit: string, directory: string, args: readonly string[]): Buffer {
  const integer = (value: number): Buffer => Buffer.from(Int32Array.of(value).buffer);
  const shortText = (text: string): Buffer[] => [Buffer.of(2 * text.length), Buffer.from(text, 'utf16le')];
  const argument = (kind: number, index: number, text: string): Buffer =>
    Buffer.concat([integer(kind), integer(index), integer(text.length), Buffer.from(text, 'utf16le')]);
  const all = [
    argument(ARGUMENT.directory, 0, directory),
    argument(ARGUMENT.temporaryFolder, 0, tmpdir()),
    ...args.map((text, index) => argument(ARGUMENT.commandLine, index, text)),
  ];
  const body = Buffer.concat([
    ...shortText('futd'),
    integer(CSHARP),
    ...shortText(commit),
    integer(all.length),
    ...all,
  ]);
  return Buffer.concat([integer(body.length), body]);
}
