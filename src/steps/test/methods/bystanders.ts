// Finds the classes of a test assembly whose members cannot matter to one group: the bystanders.
//
// A runner loads every class, so the events do not show which of them a group needs. A bystander is a plain test class
// that the group's filter cannot select, of which no method ran, and which nothing that counts names. Every other type
// counts, so a new fixture, hook or helper runs all groups. If a class of the group were taken for a bystander, a new test
// in it would run nowhere.
import { isGenerated } from '../../../dotnet/assembly/code/declarations.js';
import type { Part, Parts } from '../../../dotnet/assembly/code/parts.js';
import { memo } from '../../../workspace/memo.js';
import type { Group } from '../groups/partition.js';

const MARKS_TEST = /(Fact|Theory|\.(Test|TestCase|(Data)?TestMethod))Attribute$/;
/** These concern only the tests that they are on, and start no code while tests are being found. */
const LOCAL_ATTRIBUTE =
  /^System\.|^(Xunit|NUnit\.Framework|Microsoft\.VisualStudio\.TestTools\.UnitTesting)\.(InlineData|Trait|Collection|TestFixture|(OneTime)?(SetUp|TearDown)|Values|Range|(Test)?Category|TestOf|Description|Author|Owner|Ignore|Timeout|Retry|Repeat|Order|Platform|Set(UI)?Culture|(Non)?Parallelizable|TestClass|DataRow|(Test|Class)(Initialize|Cleanup)|ExpectedException)Attribute$/;
const ATTRIBUTE = /^[^:]*?([\w.+]*)::\.ctor /;
/** NUnit can give a class's tests any other name. */
const RENAMES_CLASS = /TestFixtureAttribute::\.ctor .*TestName/s;
const FILE_LOCAL = /^<\w*>F[\dA-F]+__[^<]*$/;

/** A type that is nested in no other, with all that are declared in it. */
interface Outermost {
  types: string[];
  words: string[];
}

const known = new WeakMap<Parts, Map<string, Outermost>>();

export const outermostOf = (type: string): string => type.split('+', 1).join();

/** The declared types that count for a group whatever it ran. */
export function typesOfGroup(parts: Parts, group: Group): string[] {
  const all = [...declaredIn(parts)];
  const renames = all.some(([, { words }]) => words.some((word) => RENAMES_CLASS.test(word)));
  const mayCount = ([name, each]: [string, Outermost]): boolean =>
    renames || !isPlainTestClass(name, each) || mayBeSelected(name, each, group);
  return all.filter(mayCount).flatMap(([, { types }]) => types);
}

/** `ran` are the methods of the test assembly that ran. */
export function bystandersOf(parts: Parts, group: Group, ran: readonly Part[]): Set<string> {
  const declared = declaredIn(parts);
  const bystanders = new Set(declared.keys());
  let found = [...typesOfGroup(parts, group), ...ran.map(([, type]) => type)].map(outermostOf);
  for (let words = ran.flatMap((part) => parts.wordsOf(part)); found.length > 0; words = []) {
    const added = found.filter((name) => bystanders.delete(name)).flatMap((name) => declared.get(name)?.words ?? []);
    const text = [...new Set([...words, ...added])].join('\n');
    found = [...bystanders].filter((name) => text.includes(name));
  }
  return bystanders;
}

function declaredIn(parts: Parts): Map<string, Outermost> {
  const declared = known.get(parts) ?? new Map<string, Outermost>();
  if (known.has(parts)) return declared;
  for (const type of parts.types.keys()) {
    if (isGenerated(type) && !FILE_LOCAL.test(type)) continue;
    const each = memo(declared, outermostOf(type), (): Outermost => ({ types: [], words: [] }));
    each.types.push(type);
    each.words = [...new Set([...each.words, ...parts.wordsOf(['type', type, ''])])];
  }
  known.set(parts, declared);
  return declared;
}

function isPlainTestClass(name: string, { words }: Outermost): boolean {
  const attributes = words.flatMap((word) => ATTRIBUTE.exec(word)?.[1] ?? []);
  const isLocal = (each: string): boolean =>
    MARKS_TEST.test(each) || (each.endsWith('Attribute') && LOCAL_ATTRIBUTE.test(each));
  return /^[\w.]+$/.test(name) && attributes.some((each) => MARKS_TEST.test(each)) && attributes.every(isLocal);
}

/** VSTest seeks a prefix anywhere in a test's name, which under NUnit has the test's arguments too. */
function mayBeSelected(name: string, { types, words }: Outermost, { own, earlier }: Group): boolean {
  if (earlier.some((prefix) => name.startsWith(prefix))) return false;
  const inNames = words.filter((word) => !word.includes('.') || ATTRIBUTE.test(word));
  const text = [...types, ...inNames].join('\n').toLowerCase();
  const beforeMethod = `${name.replace(/.*\./, '')}.`.toLowerCase();
  const mayMatch = (prefix: string): boolean => text.includes(prefix) || prefix.includes(beforeMethod);
  return own.length === 0 || own.some((prefix) => mayMatch(prefix.toLowerCase()));
}
