import { unescapeFromMSBuild, type XmlElement } from '../../dotnet/xml.js';
import { expand, type Scope } from './expand.js';

/** An element that adds, removes or alters items. A definition counts as an update of them all. */
export interface ItemElement<Paths = string> {
  /** The item type, in lower case. Empty for `CreateItem`. */
  type: string;
  action: 'include' | 'remove' | 'update';
  paths: Paths;
  exclude: Paths;
  /** The names of the metadata that the element sets, in lower case. */
  metadata: string[];
}

const NO_METADATA = new Set(['Include', 'Exclude', 'Remove', 'Update', 'Condition', 'Label']);

/** The element as an `ItemElement`, if it may decide what becomes of a C# source. */
export function itemElementOf({ name, attributes, children }: XmlElement, parent: string): ItemElement | undefined {
  const isItem = parent === 'ItemGroup' || parent === 'ItemDefinitionGroup';
  if (!isItem && name !== 'CreateItem') return undefined;
  const { Include, Remove, Update, Exclude = '' } = attributes;
  const type = isItem ? name.toLowerCase() : '';
  if (type !== 'compile' && !/[*?$]|\.cs\b/i.test(Include ?? '')) return undefined;
  const metadata = [...Object.keys(attributes), ...children.map((child) => child.name)];
  return {
    type,
    action: Include !== undefined ? 'include' : Remove !== undefined ? 'remove' : 'update',
    paths: Include ?? Remove ?? Update ?? '@(Compile)',
    exclude: Exclude,
    metadata: metadata.filter((each) => !NO_METADATA.has(each)).map((each) => each.toLowerCase()),
  };
}

/** Every path or pattern that a list, written in `file`, may have held. */
export function alternatives(text: string, file: string, scope: Scope): string[] {
  return expand(text, file, scope)
    .flatMap((value) => value.split(';'))
    .map((value) => unescapeFromMSBuild(value.trim()))
    .filter(Boolean);
}
