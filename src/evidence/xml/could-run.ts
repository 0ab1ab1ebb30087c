// Whether a property's value can matter to a build.
//
// A package may compute a random id or the time in every project, for a target that runs in few. So the value is
// followed through the properties that are made from it. It matters once anything but a property or a message reads one
// of them, in the parts of the files that MSBuild visited.
import { parseXml, type XmlElement } from '../../dotnet/xml.js';
import { namesIn, type Place } from './scan-file.js';

/** Names of properties, in upper case. */
export interface Flow {
  /** For each property that is read, those that it helps to set. */
  sets: Map<string, string[]>;
  used: Set<string>;
}

/** `texts` are a project's own files and its packages'. */
export function flowIn(texts: readonly string[], visited: (place: Place) => boolean): Flow {
  const flow: Flow = { sets: new Map(), used: new Set() };
  const readBy = ({ attributes, text }: XmlElement): string[] => [...Object.values(attributes), text].flatMap(namesIn);
  const visit = (element: XmlElement, place: Place): void => {
    if (element.name === 'PropertyGroup') {
      for (const property of element.children)
        for (const name of [element, ...withDescendants(property)].flatMap(readBy))
          flow.sets.set(name, [...(flow.sets.get(name) ?? []), property.name.toUpperCase()]);
    } else if (element.name !== 'Message') {
      for (const name of readBy(element)) flow.used.add(name);
      // Generators are handed the properties that this item names.
      if (element.name === 'CompilerVisibleProperty')
        for (const name of element.attributes.Include?.split(';') ?? []) flow.used.add(name.trim().toUpperCase());
      if (visited({ ...place, onlyWhenRun: true })) for (const child of element.children) visit(child, place);
    }
  };
  for (const element of texts.flatMap((text) => parseXml(text).children)) {
    const target = element.name === 'Target' ? (element.attributes.Name?.toLowerCase() ?? '') : undefined;
    // A target's own attributes may decide whether MSBuild visits it at all, so they always count.
    visit(element, { target, onlyWhenRun: false });
  }
  return flow;
}

export function matters(property: string, { sets, used }: Flow, sdkReads: (name: string) => boolean): boolean {
  const affected = new Set([property]);
  for (const name of affected) for (const next of sets.get(name) ?? []) affected.add(next);
  return [...affected].some((name) => used.has(name) || sdkReads(name));
}

function withDescendants(element: XmlElement): XmlElement[] {
  return [element, ...element.children.flatMap(withDescendants)];
}
