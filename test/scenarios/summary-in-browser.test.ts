import { expect, it } from 'vitest';
import { markdownOf } from '../../src/report/github/summary.ts';
import { openBrowser } from '../rig/browser.ts';
import { HOSTILE, result, thousand, viewOf } from '../rig/made-up-runs.ts';

it('is drawn in a browser with hostile names as text, and with 1,000 projects', { tags: ['quick'] }, async (test) => {
  const { page, show } = await openBrowser(test);
  const projects = HOSTILE.map((text, index) => ({
    ...result('', 'built', { detail: text, notSaved: { detail: text } }),
    path: `${text.replaceAll('/', '')}.csproj`,
    references: index > 0 ? [] : undefined,
  }));
  const spared = { ...result('Spared', 'cached'), references: projects.map(({ path }) => path) };
  const annotations = HOSTILE.map((text) => ({
    severity: 'error',
    source: 'build',
    title: text,
    message: text,
    file: text,
  }));
  const rest = { annotations, jobName: HOSTILE.join(), filesUrl: 'http://github.localhost/' };
  const { nodes } = await show(
    markdownOf(viewOf([...projects, spared], { error: HOSTILE.join('\n') }, rest), 'summary', HOSTILE),
  );
  expect(nodes).toHaveLength(2 * HOSTILE.length + 1);
  const seen = (texts) => texts.map((text) => text.replaceAll('\u2060', ''));
  expect(seen(nodes)).toEqual(expect.arrayContaining(HOSTILE));
  const markup = page.locator('main :is(img, i, ol, pre, code *, math, a:not([href^="http://github.localhost/"]))');
  expect(await markup.evaluateAll((all) => all.map((each) => each.outerHTML))).toEqual([]);
  expect(seen(await page.locator('td').allTextContents())).toEqual(expect.arrayContaining(HOSTILE));
  expect(await page.locator('li > code').allTextContents()).toEqual(HOSTILE);

  const large = await show(markdownOf(viewOf(thousand()), 'comment'));
  expect(large.nodes).toHaveLength(23);
  expect(large.nodes).toEqual(
    expect.arrayContaining([
      '45 stale projects',
      '212 more stale projects',
      '596 more skipped projects',
      '5 more changes',
    ]),
  );
});
