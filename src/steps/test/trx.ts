import { descendantsOf, MalformedXmlError, parseXml, type XmlElement } from '../../dotnet/xml.js';
import type { TestCounts } from '../../model/report.js';

export interface TrxFailure {
  name: string;
  message: string;
  /** The places in the failure's stack trace, innermost first. */
  frames: { file: string; line: number }[];
}

export interface Trx {
  counts: TestCounts;
  failures: TrxFailure[];
}

const PASSED = /^(Passed|PassedButRunAborted|Warning|Completed)$/;
const FAILED = /^(Failed|Error|Timeout|Aborted)$/;
/** The words around the path are in the runtime's language. */
const FRAME = /\s((?:[A-Za-z]:[\\/]|\/)[^:\r\n]*\.(?:cs|fs|vb|razor|cshtml)):\D{0,12}(\d+)/g;

/** Undefined if the file is not a test report, as when its writer was killed. */
export function parseTrx(text: string): Trx | undefined {
  let root: XmlElement;
  try {
    root = parseXml(text);
  } catch (error) {
    if (error instanceof MalformedXmlError) return undefined;
    throw error;
  }
  if (root.name !== 'TestRun') return undefined;
  // A data-driven test may hold one result for each row.
  const results = descendantsOf(root, 'UnitTestResult').filter(
    (each) => descendantsOf(each, 'UnitTestResult').length === 0,
  );
  const having = (outcome: RegExp): XmlElement[] =>
    results.filter(({ attributes }) => outcome.test(attributes.outcome ?? ''));
  const [passed, failed] = [having(PASSED).length, having(FAILED)];
  const textOf = (result: XmlElement, name: string): string =>
    descendantsOf(result, 'ErrorInfo').flatMap((info) => descendantsOf(info, name))[0]?.text ?? '';
  return {
    counts: { passed, failed: failed.length, skipped: results.length - passed - failed.length },
    failures: failed.map((result) => ({
      name: result.attributes.testName ?? '',
      message: textOf(result, 'Message'),
      frames: [...textOf(result, 'StackTrace').matchAll(FRAME)].map(([, file = '', line]) => ({
        file,
        line: Number(line),
      })),
    })),
  };
}
