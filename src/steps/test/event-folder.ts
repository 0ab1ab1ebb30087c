import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UnreadableTraceError } from '../../dotnet/trace/syntax.js';
import { hasCode, LOCKED_CODES } from '../../model/errors.js';
import { namesIn, remove } from '../../workspace/files.js';
import { CONNECTION_EVENTS, Connections } from './connections.js';
import { METHOD_EVENTS, ProcessUse } from './methods/process-use.js';
import { readNetTrace } from './nettrace.js';

export interface WantedEvents {
  connections?: boolean;
  /** Asks which methods run. A coverage tool gives them other rows, so then only their names tell. */
  methods: 'by row' | 'by name' | undefined;
}

/** A temporary folder into which each .NET process of one test run writes its runtime's events. */
export class EventFolder {
  private readonly folder = mkdtempSync(join(tmpdir(), 'futd-'));

  constructor(private readonly wanted: WantedEvents) {}

  get variables(): Record<string, string> {
    const { connections, methods } = this.wanted;
    return {
      DOTNET_EnableEventPipe: '1',
      DOTNET_EventPipeOutputPath: join(this.folder, '{pid}.nettrace'),
      DOTNET_EventPipeConfig: [connections && CONNECTION_EVENTS, methods && METHOD_EVENTS].filter(Boolean).join(),
      DOTNET_EventPipeOutputStreaming: '1',
      DOTNET_EventPipeRundown: '0',
      DOTNET_EventPipeEnableStackwalk: '0',
    };
  }

  /** `outside` is a service that the processes reached. With `unread`, the rest is incomplete. */
  read(): { outside: string | undefined; processes: ProcessUse[]; unread: UnreadableTraceError | undefined } {
    const connections = new Connections();
    let unread: UnreadableTraceError | undefined;
    const processes = namesIn(this.folder).map((name) => {
      const use = new ProcessUse(this.wanted.methods === 'by name');
      try {
        readNetTrace(join(this.folder, name), (event) => {
          connections.add(event);
          use.add(event);
        });
      } catch (error) {
        if (hasCode(error, ...LOCKED_CODES)) unread = new UnreadableTraceError('its process is still running');
        else if (error instanceof UnreadableTraceError) unread = error;
        else throw error;
      }
      return use;
    });
    return { outside: connections.outside, processes, unread };
  }

  /** On Windows, a process that the tests left running holds its file. */
  remove(): void {
    try {
      remove(this.folder);
    } catch (error) {
      if (!hasCode(error, ...LOCKED_CODES, 'ENOTEMPTY')) throw error;
    }
  }
}
