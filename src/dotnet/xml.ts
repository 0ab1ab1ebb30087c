import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { messageOf } from '../model/errors.js';

export interface XmlElement {
  name: string;
  attributes: Readonly<Record<string, string>>;
  text: string;
  children: XmlElement[];
}

export class MalformedXmlError extends Error {}

type ParsedNode = Record<string, unknown>;

// The library's defaults would turn 1.10 into a number, drop attributes and regroup siblings.
const parser = new XMLParser({
  preserveOrder: true,
  parseTagValue: false,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  ignoreDeclaration: true,
  ignorePiTags: true,
  htmlEntities: true,
});

export function parseXml(text: string): XmlElement {
  // The parser alone accepts mismatched tags.
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new MalformedXmlError(`line ${verdict.err.line}: ${verdict.err.msg}`);
  let root: XmlElement | undefined;
  try {
    [root] = toElements(parser.parse(text));
  } catch (error) {
    throw new MalformedXmlError(messageOf(error));
  }
  if (!root) throw new MalformedXmlError('it has no root element');
  return root;
}

export function descendantsOf(element: XmlElement, name: string): XmlElement[] {
  return element.children.flatMap((child) => [...(child.name === name ? [child] : []), ...descendantsOf(child, name)]);
}

function toElements(nodes: ParsedNode[]): XmlElement[] {
  return nodes.flatMap((node) => {
    const name = Object.keys(node).find((key) => key !== ':@');
    if (name === undefined || name === '#text') return [];
    const content = node[name] as ParsedNode[];
    const attributes = (node[':@'] ?? {}) as Record<string, string>;
    return {
      name,
      attributes,
      text: content.map((child) => child['#text'] ?? '').join(''),
      children: toElements(content),
    };
  });
}

/** Text that MSBuild will take literally, inside an XML attribute or element. */
export function escapeForMSBuild(text: string): string {
  return text.replace(/[%*?@$();',&<>"]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function unescapeFromMSBuild(text: string): string {
  return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
