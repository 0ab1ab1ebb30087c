// A report of tests or coverage has times, ids and an order that differ on every run. What it says does not.
import { descendantsOf, MalformedXmlError, parseXml, type XmlElement } from '../../dotnet/xml.js';

type Reader = (root: XmlElement) => string[];

const covered = (hits: string | undefined): string => (Number(hits) > 0 ? 'covered' : 'not covered');

/** One fact for each element of this name. */
const each =
  (name: string, fact: (attributes: XmlElement['attributes'], element: XmlElement) => string): Reader =>
  (root) =>
    descendantsOf(root, name).map((element) => fact(element.attributes, element));

const junit = each('testcase', ({ classname, name }, { children }) => {
  const outcome = children.find((child) => /^(failure|error|skipped)$/.test(child.name))?.name ?? 'passed';
  return `${classname}.${name}: ${outcome}`;
});

/** By the name of the root element. */
const READERS: Readonly<Record<string, Reader>> = {
  TestRun: each('UnitTestResult', ({ testName, outcome }) => `${testName}: ${outcome}`),
  testsuites: junit,
  testsuite: junit,
  // NUnit's and xUnit's own formats.
  'test-run': each('test-case', ({ fullname, result }) => `${fullname}: ${result}`),
  assemblies: each('test', ({ name, result }) => `${name}: ${result}`),
  // Cobertura. A class lists its lines once more under its methods.
  coverage: (root) =>
    descendantsOf(root, 'class').flatMap(({ attributes: { filename }, children }) =>
      children
        .filter(({ name }) => name === 'lines')
        .flatMap(each('line', ({ number, hits }) => `${filename}, line ${number}: ${covered(hits)}`)),
    ),
  // OpenCover.
  CoverageSession: (root) =>
    descendantsOf(root, 'Method').flatMap((method) => {
      const name = descendantsOf(method, 'Name')[0]?.text;
      return each('SequencePoint', ({ sl, vc }) => `${name}, line ${sl}: ${covered(vc)}`)(method);
    }),
  // Microsoft's coverage as XML.
  results: (root) =>
    descendantsOf(root, 'function').flatMap((method) => {
      const { type_name, name } = method.attributes;
      return each(
        'range',
        (range) => `${type_name}.${name}, line ${range.start_line}: covered ${range.covered}`,
      )(method);
    }),
};

/** Each test's outcome, or whether each line was covered. Undefined for any other text. */
export function factsInReport(text: string): string[] | undefined {
  if (/^(TN:.*\r?\n)?SF:/.test(text)) return factsInLcov(text);
  const name = /^\s*(?:<[?!][^>]*>\s*)*<([\w-]+)/.exec(text.slice(0, 2000))?.[1] ?? '';
  try {
    const facts = Object.hasOwn(READERS, name) ? READERS[name]?.(parseXml(text)) : undefined;
    // Any file may have a root such as <results>.
    return facts?.length || /^(TestRun|CoverageSession|testsuites?)$/.test(name) || text.includes(' line-rate=')
      ? facts
      : undefined;
  } catch (error) {
    if (error instanceof MalformedXmlError) return undefined;
    throw error;
  }
}

function factsInLcov(text: string): string[] {
  return text.split('end_of_record').flatMap((record) => {
    const file = /^SF:(.*)/m.exec(record)?.[1];
    return [...record.matchAll(/^DA:(\d+),(\d+)/gm)].map(([, line, hits]) => `${file}, line ${line}: ${covered(hits)}`);
  });
}
