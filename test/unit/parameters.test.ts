import { expect, it } from 'vitest';
import { findingsIn } from '../../src/dotnet/sarif.ts';
import { pathsInText } from '../../src/evidence/log/tasks/paths-in-text.ts';

it.each([
  ['a.txt;my b.txt', ['a.txt', 'my b.txt']],
  ['logs/a,b.sarif', ['logs/a,b.sarif']],
  ['log.sarif,version=2.1', ['log.sarif']],
  ['--keyfile:"my keys/a.snk" --resource:b.txt,name', ['my keys/a.snk', 'b.txt']],
  ['--descriptor_set_out=../out/a.pb', ['../out/a.pb']],
  ['/win32res:C:\\res\\a.res @more.rsp', ['C:\\res\\a.res', 'more.rsp']],
])('finds the paths in %s', (text, paths) => expect(pathsInText(text)).toEqual(expect.arrayContaining(paths)));

it("compares a compiler's error log by its findings, in any order", () => {
  const log = (time, ...codes) =>
    JSON.stringify({
      $schema: 'http://json.schemastore.org/sarif-2.1.0',
      runs: [{ results: codes.map((ruleId, ruleIndex) => ({ ruleId, ruleIndex })), properties: { time } }],
    });
  expect(findingsIn(log(1, 'CS1', 'CA2'))).toEqual(findingsIn(log(2, 'CA2', 'CS1')));
  expect(findingsIn(log(1, 'CS1', 'CA2'))).not.toEqual(findingsIn(log(1, 'CS1')));
  expect([findingsIn('{ "runs": [] }'), findingsIn(log(1, 'CS1').slice(0, -3))]).toEqual([undefined, undefined]);
});
