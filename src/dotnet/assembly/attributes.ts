import { withAssembly } from './metadata.js';
import { assemblyAttributeName, splitVersion, textArgumentOf } from './surface.js';

const COPIED =
  /^System\.Reflection\.Assembly(Company|Copyright|Description|(File|Informational)Version|Product|Title|Trademark)Attribute$/;

/**
 * All that the SDK may copy from an assembly into its satellites: its name, its version, and attributes such as its
 * title, which are spelt as in C#. Undefined if it cannot be read.
 */
export function satelliteTemplateOf(bytes: Buffer): string | undefined {
  return withAssembly(bytes, (assembly) => {
    const own = [...assembly.rows('Assembly')]
      .map((row) => splitVersion(assembly, row))
      .map(({ version, rest }) => `${rest} AssemblyVersionAttribute("${version}")`);
    const attributes = [...assembly.rows('CustomAttribute')].flatMap((row) => {
      const name = assemblyAttributeName(assembly, row) ?? '';
      return COPIED.test(name) ? `${name}("${textArgumentOf(assembly, row)}")` : [];
    });
    return [...own, ...attributes].join('\n');
  });
}
