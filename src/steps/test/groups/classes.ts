// What a test assembly's metadata says of its tests. It is the same for every shard, whatever their caches hold.
import { withAssembly } from '../../../dotnet/assembly/metadata.js';
import { ownerOf } from '../../../dotnet/assembly/owners.js';
import { attributeNameOf, decodeIndex } from '../../../dotnet/assembly/surface.js';

export interface TestClasses {
  /** By a class's full name, about how many tests it declares. A nested class counts for the one around it. */
  tests: Map<string, number>;
  hasExplicitTests: boolean;
}

const MARKS_TEST = /(Fact|Theory|Test|TestMethod|TestCase|TestCaseSource|Data|DataRow|Arguments)Attribute$/;

export function testClassesIn(bytes: Buffer): TestClasses | undefined {
  return withAssembly(bytes, (assembly) => {
    const outer = new Map(Array.from(assembly.rows('NestedClass'), ([inner, around]) => [inner, around]));
    const tests = new Map<string, number>();
    for (const [parent, attribute] of assembly.rows('CustomAttribute')) {
      const { table, row } = decodeIndex('HasCustomAttribute', parent);
      if (table !== 'MethodDef' || !MARKS_TEST.test(attributeNameOf(assembly, attribute))) continue;
      let type = ownerOf(assembly, 'MethodDef', row);
      for (let depth = 0; depth < outer.size && outer.has(type); depth++) type = outer.get(type) ?? type;
      const [, name, namespace] = assembly.row('TypeDef', type);
      const fullName = [assembly.text(namespace), assembly.text(name)].filter(Boolean).join('.');
      tests.set(fullName, (tests.get(fullName) ?? 0) + 1);
    }
    // The word is an attribute's name, or that of its argument.
    const hasExplicitTests =
      assembly.heap('#Strings').includes('ExplicitAttribute\0') || assembly.heap('#Blob').includes('\x08Explicit');
    return { tests, hasExplicitTests };
  });
}
