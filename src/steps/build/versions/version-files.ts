import { withDefaults } from '../../../dotnet/version-properties.js';
import { versionUseOf } from '../../../evidence/version-use.js';
import { isWithinAny, rootOf } from '../../../model/paths.js';
import { Refusal } from '../../../model/reasons.js';
import type { RecipeVersions } from '../../../model/recipe.js';
import { hashedFiles } from '../direct/hashed-files.js';
import type { RecipeEvidence } from '../direct/recipe-evidence.js';
import { VERSION_ATTRIBUTES, type VersionAttribute, withRevision } from './attributes.js';

const ATTRIBUTE_FILE = /\.(AssemblyInfo|resources)\.cs$/;
/** SDK 8 takes a reference's versions from its project's properties, and later ones from its assembly. */
const FIRST_KNOWN_SDK = '9.0.200';
/** Items carry versions too: the project's own among its attributes, and its references' in their metadata. */
const READS_FROM_ITEMS =
  /@\(\s*AssemblyAttribute\b|(%\(\s*(\w+\.)?|Metadata\w*\(\s*')(\w*Version|FusionName|_Parameter1)\b/i;
const NAMES = Object.keys(VERSION_ATTRIBUTES) as VersionAttribute[];

interface Outputs {
  /** The project's stored outputs that do not come from the compiler. */
  generated: readonly string[];
  /** The files that more than the compiler reads or alters. */
  readElsewhere: ReadonlySet<string>;
  hasSatellites: boolean;
}

/** Where the build wrote the versions that it was given, if futd could write others in their place. */
export function versionsIn(
  { generated, readElsewhere, hasSatellites }: Outputs,
  { built, record, scans, observer, leadsBack }: RecipeEvidence,
): RecipeVersions | Refusal | undefined {
  const use = versionUseOf(scans, observer);
  if (!use || use instanceof Refusal) return use;
  if (record.stamps.height.length > 0) return new Refusal('it has a versioning tool');
  const { variants } = built.work;
  const sdk = variants[0]?.evaluation.property('NETCoreSdkVersion') ?? '';
  if (record.dependencies.length > 0 && sdk.localeCompare(FIRST_KNOWN_SDK, 'en', { numeric: true }) < 0)
    return new Refusal(`before ${FIRST_KNOWN_SDK} the SDK lists references in deps.json in another way`);
  const reader = scans
    .flatMap(({ customFiles }) => customFiles)
    .find(({ file }) => rootOf(file) === 'workspace' && READS_FROM_ITEMS.test(observer.textOf(file) ?? ''));
  if (reader) return new Refusal(`${reader.file} may take a version from an item`);
  const attributes = NAMES.filter((name) =>
    variants.some(({ evaluation }) =>
      ['GenerateAssemblyInfo', `Generate${VERSION_ATTRIBUTES[name]}`].every((each) => evaluation.isTrue(each)),
    ),
  );
  // Where an assembly lacks one version attribute, its satellites get the value of another.
  if (hasSatellites && attributes.length > 0 && attributes.length < NAMES.length)
    return new Refusal('its satellite assemblies mix generated and written versions');
  const texts = generated.filter((path) => ATTRIBUTE_FILE.test(path) && isWithinAny(path, record.folders.intermediate));
  const used = texts.find((path) => readElsewhere.has(path));
  if (used) return new Refusal(`another step of its build reads or alters ${used}`);

  // MSBuild hashes the attributes that it writes, which shows that they are what futd takes them for.
  const versions = withDefaults({ ...use.own, ...use.given });
  const revision = variants[0]?.evaluation.property('SourceRevisionId');
  const isAmong = (items: readonly string[], name: VersionAttribute): boolean =>
    [versions[name], withRevision(versions[name], revision || (record.stamps.commit ?? ''))].some((value) =>
      items.includes(`System.Reflection.${VERSION_ATTRIBUTES[name]}${value}`),
    );
  const hashes = [];
  for (const { effects } of attributes.length > 0 ? variants : []) {
    if (effects.compilations.length === 0) continue;
    const run = effects.hashes.find(({ target }) => target === 'CreateGeneratedAssemblyInfoInputsCacheFile');
    const files = run && attributes.every((name) => isAmong(run.items, name)) && hashedFiles(run, record, observer);
    if (!files || files.length === 0) return new Refusal('its version attributes are not as the SDK writes them');
    hashes.push(...files);
  }
  return { use, attributes, revision: revision || undefined, texts, hashes, leadsBack };
}
