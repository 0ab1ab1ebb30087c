import fc from 'fast-check';
import { HELP, OPTIONS, SWITCHES, TEST_EXTENSIONS, VERBS } from '../../src/dotnet/command-line.ts';

const VALUES = ['', 'Release', 'TRUE', 'false', 'A.sln', '/abs/A.csproj', 'C:\\a b\\', 'say "hi"', '/t:A', 'é\n😀'];
const UNKNOWN = ['-', '--', '---t', '-T', '--target', '/t', '-t.x', '-tt', '--api-key', '/getItem', '--coveragex'];
const PROPERTIES = ['A', 'publishProfile', 'PublishProfileName', 'Container', 'ContainerImageTag', 'MergeWith'];

/** A verb and its arguments: known options, near misses and values, in any order. */
export const calls = fc.constantFrom(...VERBS).chain((verb) => {
  const spellings = (rows) => rows.flatMap(([names]) => names.split(' '));
  const oneOf = (words) => fc.constantFrom(...words);
  const joined = (...parts) => fc.tuple(...parts.map(oneOf)).map((texts) => texts.join(''));
  const endings = ['', '', '', ':1', '=hunter2', ':', '.x'];
  const word = fc.oneof(
    { weight: 8, arbitrary: joined(spellings(OPTIONS.filter(([, , verbs]) => verbs.includes(verb))), endings) },
    { weight: 6, arbitrary: oneOf(VALUES) },
    { weight: 3, arbitrary: joined(['-', '--', '/'], [...SWITCHES, 'WarnAsError', 'M', 'fl10'], endings) },
    { weight: 2, arbitrary: joined(['-p:', '/p:', '--property:', '-property:'], PROPERTIES, ['=hunter2']) },
    { weight: 2, arbitrary: joined(UNKNOWN, endings) },
    joined(spellings(OPTIONS), endings),
    joined(['--'], TEST_EXTENSIONS, ['', '-trx', '-'], endings),
    oneOf(['--', '--', '--', '@a.rsp', '--project=-x', ...HELP]),
  );
  return fc.array(word, { minLength: 1, maxLength: 5 }).map((args) => [verb, ...args]);
});
