// @module-tag quick
import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { DiskStore } from '../../server/storage/disk.ts';
import { LAYOUT, repositoryKeyOf } from '../../server/storage/layout.ts';
import { needsTool, onPath } from '../rig/needs.ts';
import { openSite } from '../rig/server.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const executablePath = onPath('chromium', 'chromium-browser', 'google-chrome');
const MARKUP = '<img/src=x/onerror=document.title=1>"\'&amp;';
const DAY = 24 * 60 * 60 * 1000;

it.runIf(needsTool('Chromium', executablePath))(
  'shows hits, savings, reasons and storage to those with a token',
  async () => {
    const site = await openSite();
    const [shop, other] = [site.repository('example/shop'), site.repository('example/other')];
    const earlier = {
      runs: 1,
      skipped: 1,
      built: 3,
      savedMilliseconds: 600_000,
      reasons: [{ code: 'FirstRun', count: 3 }],
    };
    const days = { [new Date(Date.now() - 5 * DAY).toISOString().slice(0, 10)]: earlier };
    const history = Buffer.from(JSON.stringify({ version: 1, repository: shop.name, days }));
    await new DiskStore(site.folder).swap(LAYOUT.runs(repositoryKeyOf(shop.name)), undefined, history);
    const main = await shop.as();
    await main.ok('POST', '/v1/runs', {
      skipped: 15,
      built: 1,
      savedMilliseconds: 1_200_000,
      reasons: { ApiChanged: 1 },
    });
    await main.save('P', 'a', { blobs: [Buffer.alloc(300 * 1024)] });
    await (await shop.as({ ...jobs.push(MARKUP), actor: MARKUP })).save('P', 'b');
    await main.put(Buffer.alloc(100 * 1024, 1));
    await (await other.as(jobs.pullRequest(7))).save('P', 'a');

    const browser = await chromium.launch({
      executablePath,
      args: ['--disable-gpu', '--disable-quic', '--no-proxy-server'],
    });
    onTestFinished(() => browser.close());
    const complaints = [];
    const visit = async (password, width = 1200) => {
      const page = await browser.newPage({
        httpCredentials: { username: '', password },
        viewport: { width, height: 900 },
      });
      page.on('console', (message) => complaints.push(message.text()));
      return [page, (await page.goto(site.server.url)).status()];
    };

    const [page] = await visit((await site.administrator()).token);
    const texts = async (selector) =>
      (await page.locator(selector).allTextContents()).map((text) => text.replace(/\s+/g, ' ').trim());
    expect(await texts('.figure')).toEqual(['80%', '30 min', '2', expect.stringMatching(/^40\d\.\d KiB$/)]);
    expect(await texts('.line .mark')).toEqual([
      expect.stringContaining('25%, 1 skipped'),
      expect.stringContaining('94%, 15 skipped'),
    ]);
    const [older, newer] = await Promise.all((await page.locator('.bars .mark').all()).map((bar) => bar.boundingBox()));
    expect([older.x < newer.x, Math.round(newer.height / older.height)]).toEqual([true, 2]);
    expect(await texts('#reasons tbody tr')).toEqual([
      'The cache had no earlier build 375%',
      "A reference's API changed 125%",
    ]);
    expect(await texts('#runs tbody tr')).toEqual(['example/shop 2 80% 30 min']);
    const bytesOf = (size) => Number.parseFloat(size) * (size.endsWith('KiB') ? 1024 : 1);
    const sizes = await texts('#storage :is(tbody, tfoot) th + td');
    expect(sizes.slice(2)).toEqual(['100.0 KiB', (await texts('.figure')).at(-1)]);
    const [total, ...parts] = sizes.toReversed().map(bytesOf);
    expect(Math.abs(parts.reduce((sum, part) => sum + part) - total)).toBeLessThan(110);
    expect(await texts('#storage .ref')).toEqual(['main', MARKUP, 'pull request 7']);
    expect([await page.locator('img').count(), await page.title()]).toEqual([0, 'All repositories · futd']);
    await page.getByRole('link', { name: other.name }).click();
    await page.getByText('No run has been reported').waitFor();
    expect(await texts('#storage .ref')).toEqual(['pull request 7']);

    const [phone] = await visit(main.token, 360);
    expect(await phone.content()).not.toContain(other.name);
    expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    expect(complaints).toEqual([]);
    expect((await visit('wrong'))[1]).toBe(401);
  },
);
