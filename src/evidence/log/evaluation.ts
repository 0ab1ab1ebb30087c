import { dirname } from 'node:path';
import type { Item } from '../../dotnet/binlog/events.js';
import { memo } from '../../workspace/memo.js';
import { resolvePath } from '../../workspace/roots.js';

/** The only item types that are looked at afterwards; the rest are dropped to save memory. */
const KEPT_ITEMS = new Set(
  ['ProjectReference', 'CompilerVisibleProperty', 'IntermediateRefAssembly']
    .concat('UpToDateCheckInput', 'UpToDateCheckOutput', 'UpToDateCheckBuilt')
    .map((type) => type.toLowerCase()),
);

/** Items that only the build reads, and those that futd adds to a wave. */
const NO_DATA = /^(_Futd\w*|ProjectReference|Compile|\w*(Editor|Analyzer)ConfigFiles)$/i;
const MAY_LEAVE_FOLDER = /\.\.|^([A-Za-z]:)?[\\/]/;

/** Metadata names ignore case; give `name` in lower case. */
export function metadataOf({ metadata }: Pick<Item, 'metadata'>, name: string): string {
  const key = Object.keys(metadata).find((each) => each.toLowerCase() === name);
  return key ? (metadata[key] ?? '') : '';
}

const PASSES_PROPERTIES = [
  'setconfiguration',
  'setplatform',
  'settargetframework',
  'properties',
  'additionalproperties',
  'globalpropertiestoremove',
  'undefineproperties',
];

/** What a project reference says of the global properties that it sets or removes. Empty if nothing. */
export function propertiesPassedBy(reference: Item): string {
  return PASSES_PROPERTIES.flatMap((name) => metadataOf(reference, name).split(';'))
    .filter((each) => each.trim())
    .join(';');
}

/** Projects have much the same thousand properties, so all share one table of names, in any spelling. */
const slots = new Map<string, number>();
let slotCount = 0;

function slotOf(name: string): number {
  return (
    slots.get(name) ?? memo(slots, name, () => (name === name.toUpperCase() ? slotCount++ : slotOf(name.toUpperCase())))
  );
}

/** A project as MSBuild evaluated it for one set of global properties. */
export class Evaluation {
  /** The files that `dotnet publish` is told to copy. */
  readonly published: string[];
  /** In a test project, the items that may be its data and lie outside its folder. */
  readonly outsideItems: string[];
  private readonly items = new Map<string, Item[]>();
  private readonly values: (string | undefined)[] = [];

  constructor(
    /** Absolute, as are `imports`. */
    readonly project: string,
    readonly imports: readonly string[],
    /** Names and values in turn. */
    properties: readonly string[],
    items: ReadonlyMap<string, readonly Item[]>,
  ) {
    for (let index = 0; index < properties.length; index += 2) {
      const slot = slotOf(properties[index] as string);
      while (this.values.length < slot) this.values.push(undefined);
      this.values[slot] = properties[index + 1];
    }
    for (const [type, list] of items) this.addItems(type, list);
    this.published = ['None', 'Content']
      .flatMap((type) => items.get(type) ?? [])
      .filter((item) => !/^(never)?$/i.test(metadataOf(item, 'copytopublishdirectory')))
      .map(({ spec }) => this.resolve(spec));
    const mayHaveTests = this.isTrue('IsTestProject') || this.isTrue('IsTestingPlatformApplication');
    this.outsideItems = (mayHaveTests ? [...items] : [])
      .flatMap(([type, list]) => (NO_DATA.test(type) ? [] : list))
      .filter((item) => MAY_LEAVE_FOLDER.test(item.spec) && metadataOf(item, 'pack').toLowerCase() !== 'true')
      .map(({ spec }) => this.resolve(spec));
  }

  /** False if the log did not show the evaluation. */
  get isKnown(): boolean {
    return this.values.length > 0;
  }

  property(name: string): string | undefined {
    return this.values[slots.get(name.toUpperCase()) ?? -1];
  }

  isTrue(name: string): boolean {
    return this.property(name)?.trim().toLowerCase() === 'true';
  }

  isFalse(name: string): boolean {
    return this.property(name)?.trim().toLowerCase() === 'false';
  }

  /** The absolute path that a property names. */
  path(name: string): string | undefined {
    const value = this.property(name)?.trim();
    return value ? this.resolve(value) : undefined;
  }

  itemsOf(type: string): readonly Item[] {
    return this.items.get(type.toLowerCase()) ?? [];
  }

  pathsOf(type: string): string[] {
    return this.itemsOf(type).map(({ spec }) => this.resolve(spec));
  }

  /** Called for evaluated items, and for items that targets add. */
  addItems(type: string, items: readonly Item[]): void {
    if (KEPT_ITEMS.has(type.toLowerCase())) this.items.set(type.toLowerCase(), this.itemsOf(type).concat(items));
  }

  resolve(path: string): string {
    return resolvePath(dirname(this.project), path);
  }
}
