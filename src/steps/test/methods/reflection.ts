// The ways in which code depends on an assembly without running its methods, and the calls that give each away.
import { posix } from 'node:path';
import { bodyAt } from '../../../dotnet/assembly/code/body.js';
import type { Parts } from '../../../dotnet/assembly/code/parts.js';
import type { Assembly } from '../../../dotnet/assembly/metadata.js';
import { membersUsedBy } from '../../../dotnet/assembly/versions.js';
import { methodsRun, type UsedModule } from './used-modules.js';

const CALLS = {
  'reads IL':
    /^(Method(Base|Info)\.GetMethodBody|AssemblyExtensions\.TryGetRawMetadata|Marshal\.GetHINSTANCE|Module(Handle)?\.(Resolve\w+|get_ModuleVersionId))$/,
  /** No event tells of a type that was not found. */
  'looks up types': /^((Type|Assembly|Module)\.GetType|Assembly\.CreateInstance|Activator\.CreateInstanceFrom)$/,
  'lists types': /^(\w*Assembly\w*|Module)\.(Get|Find|get_)(Exported|Defined)?Types$/,
  /** Such a list may hold the lambdas and local functions of methods that never ran. */
  'lists members':
    /^(Type|TypeInfo|TypeExtensions|RuntimeReflectionExtensions)\.(Get|Find|get_Declared|GetRuntime)(Methods|Members|NestedTypes)$/,
  'lists references': /^Assembly\.GetReferencedAssemblies$/,
  'starts programs': /^Process\.Start$/,
  'parses assemblies':
    /^(PEReader|MetadataReader|MetadataLoadContext)\.\.ctor$|^MetadataReaderProvider\.|^AssemblyLoadContext\.LoadFromStream$/,
  'locates assemblies':
    /^(Assembly\.(get_Location|get_(Escaped)?CodeBase|GetFiles?)|Module\.get_FullyQualifiedName|Environment\.GetCommandLineArgs)$/,
  'lists files': /^(Directory(Info)?\.(Get|Enumerate)File\w*|Matcher(Extensions)?\.\w+|ZipFile\.CreateFromDirectory)$/,
  'opens files':
    /^((File|FileInfo)\.(Read|Open|Copy|get_Length)\w*|(FileStream|StreamReader)\.\.ctor|MemoryMappedFile\.\w+)$/,
} as const;
export type Deed = keyof typeof CALLS;

/** These run the tests and report on them. They do all of the above, and no verdict rests on it. */
const RUNNER =
  /^(testhost(\.\w+)?|datacollector|coverlet\.collector|xunit\.(?!assert|v3\.assert).*|nunit\.(framework|engine.*)|NUnit3\.TestAdapter|testcentric\..*|MSTest.*|TUnit\.(Core|Engine)|Microsoft\.(TestPlatform|Testing|VisualStudio\.TestPlatform|ApplicationInsights).*)\.(dll|exe)$/i;
const MEMBER_REFERENCE = 0x0a;

export function isRunner(path: string): boolean {
  return RUNNER.test(posix.basename(path));
}

/** What the methods that ran may have done. Of precompiled code, all may have run. */
export function deedsOf(module: UsedModule, assembly: Assembly, partsOf: () => Parts): Set<Deed> {
  const deeds = Object.keys(CALLS) as Deed[];
  const byRow = membersUsedBy(assembly).map((member) => deeds.find((deed) => CALLS[deed].test(member)));
  const possible = byRow.flatMap((deed) => deed ?? []);
  if (possible.length === 0 || assembly.isPrecompiled) return new Set(possible);
  const calledBy = (method: number): Deed[] => {
    const [address] = assembly.row('MethodDef', method);
    const body = address ? bodyAt(assembly, address) : undefined;
    return (body?.tokens() ?? []).flatMap(
      (at) => (body?.bytes[at + 3] === MEMBER_REFERENCE && byRow[body.bytes.readUIntLE(at, 3) - 1]) || [],
    );
  };
  return new Set(methodsRun(module, partsOf()).flatMap(calledBy));
}
