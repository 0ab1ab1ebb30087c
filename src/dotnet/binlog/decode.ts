import { readConflict } from './conflict.js';
import { type Cursor, UnreadableLogError } from './cursor.js';
import type {
  EventBody,
  EventContext,
  Item,
  LogEvent,
  LoggedDiagnostic,
  Pairs,
  ParameterKind,
  SkipReason,
} from './events.js';

// Numbers and field order are MSBuild's: see BuildEventArgsWriter.cs in dotnet/msbuild.
export const Kind = {
  EndOfFile: 0,
  ProjectStarted: 3,
  ProjectFinished: 4,
  TargetStarted: 5,
  TargetFinished: 6,
  TaskStarted: 7,
  TaskFinished: 8,
  Error: 9,
  Warning: 10,
  TaskCommandLine: 12,
  EvaluationFinished: 15,
  ProjectImported: 16,
  TargetSkipped: 18,
  NameValueList: 23,
  String: 24,
  TaskParameter: 25,
  /** From version 28. The other kinds up to this one are only messages. */
  AssemblyConflictWarning: 39,
} as const;

const Field = {
  Context: 1 << 0,
  HelpKeyword: 1 << 1,
  Message: 1 << 2,
  Sender: 1 << 3,
  Thread: 1 << 4,
  Time: 1 << 5,
  Arguments: 1 << 14,
  Importance: 1 << 15,
  Extended: 1 << 16,
} as const;
/** Subcategory, code, file, project, and four positions: one number each, unused here. */
const LOCATION_FIELDS = [6, 7, 8, 9, 10, 11, 12, 13].map((bit) => 1 << bit);

/** Table indexes below this one are reserved: 0 is null and 1 is the empty string. */
const FIRST_INDEX = 10;
const NO_LIST: readonly string[] = [];
const NO_CONTEXT: EventContext = { node: -1, request: -1, target: -1, task: -1, instance: -1, evaluation: -1 };
const PARAMETER_KINDS: ParameterKind[] = [
  'input',
  'output',
  'add-item',
  'remove-item',
  'skipped-input',
  'skipped-output',
];
const SKIP_REASONS: SkipReason[] = ['other', 'already-built', 'already-failed', 'up-to-date', 'condition'];
const DECODED_KINDS = new Set<number>(Object.values(Kind));

interface Header {
  context: EventContext;
  time: number;
  message: string;
  values: string[];
}

/** Turns records into events. It holds the string and list tables that later records refer to. */
export class Decoder {
  private readonly strings: string[] = [];
  /** Names and values in turn. As objects, a large solution's lists would take hundreds of megabytes. */
  private readonly lists: string[][] = [];

  addString(text: string): void {
    this.strings.push(text);
  }

  decode(kind: number, cursor: Cursor): LogEvent | undefined {
    if (!DECODED_KINDS.has(kind)) return undefined;
    if (kind === Kind.NameValueList) {
      this.lists.push(Array.from({ length: 2 * cursor.count() }, () => this.text(cursor)));
      return undefined;
    }
    const header = this.header(cursor);
    const body = this.body(kind, cursor, header);
    return body && Object.assign(body, { context: header.context, time: header.time });
  }

  private body(kind: number, cursor: Cursor, header: Header): EventBody | undefined {
    switch (kind) {
      case Kind.ProjectStarted: {
        const parent = cursor.boolean() ? readContext(cursor) : undefined;
        const project = this.text(cursor);
        cursor.integer();
        const targets = this.text(cursor);
        cursor.integer();
        return { type: 'project-started', project, parent, targets, globals: pairsOf(this.list(cursor)) };
      }
      case Kind.ProjectFinished:
        cursor.integer();
        return { type: 'project-finished', succeeded: cursor.boolean() };
      case Kind.TargetStarted: {
        const name = this.text(cursor);
        cursor.integer();
        return { type: 'target-started', name, file: this.text(cursor) };
      }
      case Kind.TargetFinished: {
        const succeeded = cursor.boolean();
        cursor.integer();
        cursor.integer();
        return { type: 'target-finished', succeeded, name: this.text(cursor), outputs: this.items(cursor) };
      }
      case Kind.TargetSkipped: {
        const file = this.text(cursor);
        const name = this.text(cursor);
        for (let field = 0; field < 3; field++) cursor.integer();
        cursor.boolean();
        cursor.integer();
        return { type: 'target-skipped', name, file, reason: SKIP_REASONS[cursor.integer()] ?? 'other' };
      }
      case Kind.TaskStarted: {
        // The task's line and column were flagged in the header, and so are read already.
        const name = this.text(cursor);
        cursor.integer();
        const file = this.text(cursor);
        return {
          type: 'task-started',
          name,
          file,
          assembly: this.optionalText(cursor),
        };
      }
      case Kind.TaskFinished:
        return { type: 'task-finished', succeeded: cursor.boolean() };
      case Kind.TaskParameter: {
        const parameterKind = PARAMETER_KINDS[cursor.integer()];
        const itemType = this.text(cursor);
        const items = this.items(cursor);
        const name = this.text(cursor) || itemType;
        return parameterKind && { type: 'parameter', kind: parameterKind, name, itemType, items };
      }
      case Kind.TaskCommandLine:
        return { type: 'command-line', text: this.text(cursor) };
      case Kind.Error:
      case Kind.Warning:
        return this.diagnostic(kind === Kind.Error ? 'error' : 'warning', cursor, header);
      case Kind.AssemblyConflictWarning: {
        const place = this.place(cursor);
        const message = readConflict(cursor, () => this.text(cursor));
        return { type: 'diagnostic', diagnostic: { severity: 'warning', message, ...place } };
      }
      case Kind.EvaluationFinished:
        return this.evaluation(cursor);
      case Kind.ProjectImported:
        cursor.boolean();
        return { type: 'import', file: this.optionalText(cursor) };
      default:
        return undefined;
    }
  }

  private evaluation(cursor: Cursor): EventBody {
    const project = this.text(cursor);
    this.list(cursor);
    const properties = this.list(cursor);
    const items = new Map<string, Item[]>();
    for (let type = this.text(cursor); type !== ''; type = this.text(cursor)) {
      items.set(type, (items.get(type) ?? []).concat(this.items(cursor)));
    }
    return { type: 'evaluated', project, properties, items };
  }

  private diagnostic(severity: 'error' | 'warning', cursor: Cursor, { message: template, values }: Header): EventBody {
    const message =
      values.length === 0
        ? template
        : template.replace(/\{\{|\}\}|\{(\d+)[^}]*\}/g, (match, index?: string) =>
            index === undefined ? match.charAt(0) : (values[Number(index)] ?? ''),
          );
    return { type: 'diagnostic', diagnostic: { severity, message, ...this.place(cursor) } };
  }

  /** The fields that every kind of error and warning starts with. */
  private place(cursor: Cursor): Omit<LoggedDiagnostic, 'severity' | 'message'> {
    cursor.integer();
    const code = this.text(cursor);
    const file = this.text(cursor);
    const project = this.text(cursor);
    const line = cursor.integer();
    const column = cursor.integer();
    // The end line and end column.
    cursor.integer();
    cursor.integer();
    return { code, file, project, line, column };
  }

  private header(cursor: Cursor): Header {
    const flags = cursor.integer();
    const message = flags & Field.Message ? this.text(cursor) : '';
    const context = flags & Field.Context ? readContext(cursor) : NO_CONTEXT;
    if (flags & Field.Thread) cursor.integer();
    if (flags & Field.HelpKeyword) cursor.integer();
    if (flags & Field.Sender) cursor.integer();
    const time = flags & Field.Time ? cursor.time() : 0;
    if (flags & Field.Extended) for (let field = 0; field < 3; field++) cursor.integer();
    for (const field of LOCATION_FIELDS) if (flags & field) cursor.integer();
    const values: string[] = [];
    if (flags & Field.Arguments) for (let left = cursor.count(); left > 0; left--) values.push(this.text(cursor));
    if (flags & Field.Importance) cursor.integer();
    return { context, time, message, values };
  }

  private items(cursor: Cursor): Item[] {
    const items: Item[] = [];
    for (let left = cursor.count(); left > 0; left--) items.push(new LoggedItem(this.text(cursor), this.list(cursor)));
    return items;
  }

  private optionalText(cursor: Cursor): string | undefined {
    return this.text(cursor) || undefined;
  }

  private text(cursor: Cursor): string {
    const index = cursor.integer();
    return index === 0 || index === 1 ? '' : lookUp(this.strings, index);
  }

  private list(cursor: Cursor): readonly string[] {
    const index = cursor.integer();
    return index === 0 ? NO_LIST : lookUp(this.lists, index);
  }
}

/** Few items' metadata is ever read. */
class LoggedItem implements Item {
  constructor(
    readonly spec: string,
    private readonly list: readonly string[],
  ) {}

  get metadata(): Pairs {
    return pairsOf(this.list);
  }
}

function pairsOf(list: readonly string[]): Pairs {
  const pairs: Record<string, string> = Object.create(null);
  for (let index = 0; index < list.length; index += 2) pairs[list[index] as string] = list[index + 1] as string;
  return pairs;
}

function lookUp<T>(table: T[], index: number): T {
  const value = table[index - FIRST_INDEX];
  if (value === undefined) throw new UnreadableLogError('a record names a value that the log does not hold');
  return value;
}

function readContext(cursor: Cursor): EventContext {
  const node = cursor.integer();
  const request = cursor.integer();
  const target = cursor.integer();
  const task = cursor.integer();
  cursor.integer();
  return { node, request, target, task, instance: cursor.integer(), evaluation: cursor.integer() };
}
