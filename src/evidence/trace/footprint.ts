import { posix } from 'node:path';
import type { Access } from '../../dotnet/trace/accesses.js';
import type { TracedProcess } from '../../dotnet/trace/read.js';
import { LIMITS } from '../../model/limits.js';
import { statOf } from '../../workspace/files.js';

/** Sockets for logging and for looking up users and groups. Looking up a host makes a connection of its own. */
const LOCAL_SERVICE = /^\/(dev\/log$|(var\/)?run\/(nscd|systemd\/(userdb|journal))\/)/;
const SET_USER_OR_GROUP = 0o6000;

/** The port of an address of this machine, as `:80`. */
export function localPortOf(address: string): string | undefined {
  return /^(?:127\.[\d.]+|0\.0\.0\.0|\[::1?\])(:\d+)$/.exec(address)?.[1];
}

/** What one script or one test run did, as the trace tells it. Paths are absolute. */
export class Footprint {
  /** What the processes looked at before they had made anything there. Only the paths in `read` were opened. */
  readonly read = new Set<string>();
  readonly found = new Set<string>();
  readonly missing = new Set<string>();
  readonly listed = new Set<string>();
  /** Files, links, and folders that were moved into place with all that is in them. */
  readonly written = new Set<string>();
  readonly folders = new Set<string>();
  /** What the processes deleted or moved away, and had not made. */
  readonly removed = new Set<string>();
  readonly commands = new Map<string, { program: string; args: readonly string[] }>();
  readonly processes = new Set<TracedProcess>();
  private debugs = false;
  private readonly made = new Set<string>();
  private readonly connections = new Set<string>();
  private readonly servers = new Set<string>();

  get isTooLarge(): boolean {
    const { read, found, missing, listed, written, folders, removed, commands, processes, connections, servers } = this;
    const all = [read, found, missing, listed, written, folders, removed, commands, processes, connections, servers];
    return all.some(({ size }) => size > LIMITS.watchedPaths);
  }

  /** The addresses that the processes connected to, less those of their own servers. */
  get connectedTo(): string[] {
    return [...this.connections].filter((address) => !this.serves(address) && !LOCAL_SERVICE.test(address));
  }

  /** What the processes tried that no watched process can do, as a clause. */
  get hindrance(): string | undefined {
    const privileged = [...this.commands.values()].find(
      ({ program }) => (statOf(program)?.mode ?? 0) & SET_USER_OR_GROUP,
    );
    if (privileged) return `${privileged.program} cannot change the user`;
    return this.debugs ? 'no process can be debugged or dumped' : undefined;
  }

  add(access: Access): void {
    if (access.kind === 'debug') {
      this.debugs = true;
      return;
    }
    if ('address' in access) {
      (access.kind === 'connect' ? this.connections : this.servers).add(access.address);
      return;
    }
    const { kind, path } = access;
    if (kind === 'run') this.commands.set([path, ...access.args].join('\0'), { program: path, args: access.args });
    if (kind === 'run' || kind === 'read') this.look(this.read, path);
    else if (kind === 'stat') this.look(this.found, path);
    else if (kind === 'missing') this.look(this.missing, path);
    else if (kind === 'list') this.look(this.listed, path);
    else if (kind === 'delete') this.remove(path);
    else if (kind === 'make-link') this.put(path);
    else if (kind === 'make-folder') {
      this.made.add(path);
      this.folders.add(path);
    } else if (kind === 'move') {
      this.look(this.read, access.from);
      this.remove(access.from);
      this.put(path);
    } else if (kind === 'write') {
      if (access.keeps) this.look(this.read, path);
      if (access.creates && !this.found.has(path)) this.made.add(path);
      this.written.add(path);
    }
  }

  private put(path: string): void {
    this.made.add(path);
    this.written.add(path);
  }

  private remove(path: string): void {
    if (!this.hasMade(path)) this.removed.add(path);
  }

  private look(kind: Set<string>, path: string): void {
    if (!this.written.has(path) && !this.hasMade(path)) kind.add(path);
  }

  /** All that lies in a folder which the processes made counts as made too. */
  private hasMade(path: string): boolean {
    for (let each = path; each !== '/'; each = posix.dirname(each)) if (this.made.has(each)) return true;
    return false;
  }

  private serves(address: string): boolean {
    const port = localPortOf(address);
    return port === undefined ? this.servers.has(address) : [...this.servers].some((each) => each.endsWith(port));
  }
}
