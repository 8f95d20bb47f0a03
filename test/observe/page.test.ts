// With TAWA_SCREENSHOTS set to a folder, these tests leave screenshots there. docs/images/status.png is four-hundred.png.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Chain } from '../../src/simulator/cluster/chain.js';
import { HotStuffCluster } from '../../src/simulator/cluster/hotstuff-cluster.js';
import { createLoad } from '../../src/simulator/measuring/load.js';
import { busySidecars, observe, peerStatistics, regions, REGIONS, rename } from './support.js';

const CHROMIUM = '/usr/bin/chromium';
const PATIENCE = { timeout: 30_000 };
let browser;

/** Fails the test over any error in the page, breach of its policy, or request that leaves the node. */
async function open({ url }, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, ...options });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Security Policy|attribute/.test(message.text()) && faults.push(message.text()),
  );
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

async function photograph(page, name) {
  const folder = process.env.TAWA_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

/** How many pairs of the elements overlap on the screen, taken as discs or as boxes. */
function overlaps(page, selector, round) {
  return page.$$eval(
    selector,
    (elements, round) => {
      const boxes = elements.map((element) => element.getBoundingClientRect());
      const touch = (a, b) => {
        const dx = Math.abs(a.left + a.right - b.left - b.right);
        const dy = Math.abs(a.top + a.bottom - b.top - b.bottom);
        return round
          ? Math.hypot(dx, dy) < a.width + b.width
          : dx < a.width + b.width && dy < a.height + b.height;
      };
      return boxes.flatMap((box, at) => boxes.slice(0, at).filter((other) => touch(box, other))).length;
    },
    round,
  );
}

const scrollsSideways = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);

/** The dots of the tree and the cells of the tables that reach beyond their cards. */
const cutOff = (page) =>
  page.$$eval('.dot, td', (elements) =>
    elements
      .filter((element) => {
        const [box, card] = [element, element.closest('.rows, .card')].map((one) =>
          one.getBoundingClientRect(),
        );
        return box.width > 0 && (box.left < card.left || box.right > card.right + 1);
      })
      .map((element) => element.outerHTML),
  );

describe.skipIf(!existsSync(CHROMIUM))(`the status page (skipped without Debian's ${CHROMIUM})`, () => {
  beforeAll(async () => {
    // It can resolve no name, so whatever it is shown, it talks to loopback alone.
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'];
    browser = await chromium.launch({ executablePath: CHROMIUM, args });
  });
  afterAll(() => browser.close());

  test('follows a committee of 13 live, from health to a dead relay to a node that is gone', async () => {
    const { cluster, tree } = busySidecars({ topology: regions([5, 4, 4], 3) });
    const observer = await observe(cluster, tree.root);
    await cluster.runFor(12_000);
    const page = await open(observer);
    expect(await page.locator('.member').count()).toBe(13);
    expect(await page.locator('.tile strong').allInnerTexts()).toEqual([
      '128 KB/s',
      '4/s',
      expect.stringMatching(/ ms$/),
      '100%',
    ]);
    expect(await page.innerText('#troubles')).toContain('Nobody');
    expect(await overlaps(page, '.tree .name', false)).toBe(0);

    const relay = tree.levels[1].find((member) => tree.heightOf(member) > 0);
    cluster.crash(relay);
    await cluster.runFor(6000);
    await expect.poll(() => page.locator('.member.missing').count(), PATIENCE).toBe(1);
    expect(await page.innerText('#troubles tr')).toMatch(new RegExp(`^member-${relay}\\s.*missing$`));
    expect(await page.locator('.member.late').count()).toBe(tree.childrenOf(relay).length);
    expect(await page.locator('.tree .detour').count()).toBeGreaterThan(0);
    expect(await page.innerText('#fallbacks')).toContain('Second chance for');
    await photograph(page, 'thirteen');

    expect(await page.isVisible('#stale')).toBe(false);
    await observer.close();
    await expect.poll(() => page.isVisible('#stale'), PATIENCE).toBe(true);
  });

  test('stays readable at 400 members', async () => {
    const { cluster, tree } = busySidecars({ topology: regions([90, 70, 50, 80, 60, 50], 20) }, 500);
    const leaves = tree.levels.at(-1);
    const dead = [tree.levels[1][7], leaves[3], leaves[200]];
    const observer = await observe(cluster, tree.root);
    await cluster.runFor(2000);
    cluster.crash(...dead);
    await cluster.runFor(5000);
    const page = await open(observer, { colorScheme: 'dark' });
    await photograph(page, 'four-hundred');

    expect(await page.locator('.member').count()).toBe(400);
    expect(await page.locator('.member.missing').count()).toBe(3);
    const listed = await page.locator('#troubles .label').allInnerTexts();
    expect(new Set(listed.slice(0, 3))).toEqual(new Set(dead.map((member) => `member-${member}`)));
    expect(new Set(await page.locator('.zone-name').allTextContents())).toEqual(new Set(REGIONS));
    expect(await overlaps(page, '.dot', true)).toBe(0);
    expect(await overlaps(page, '.zone-name', false)).toBe(0);
    const widths = await page.$$eval('.dot', (dots) => dots.map((dot) => dot.getBoundingClientRect().width));
    expect(Math.min(...widths)).toBeGreaterThan(6);
    expect(await scrollsSideways(page)).toBe(false);
    await page.setViewportSize({ width: 320, height: 1500 });
    await photograph(page, 'four-hundred-phone');
    expect([await scrollsSideways(page), await cutOff(page)]).toEqual([false, []]);
  });

  test("shows a HotStuff member the log's throughput and who its certificates lack", async () => {
    const cluster = await HotStuffCluster.start({
      topology: regions([3, 2, 2], 2),
      overlay: { depth: 2 },
      hotstuff: ({ id }) => ({ load: createLoad(1000, 100, id) }),
    });
    const [dead, watched] = cluster.overlay(0).status().tree.levels.at(-1);
    const observer = await observe(cluster, watched);
    cluster.crash(dead);
    await cluster.runFor(3000);
    const page = await open(observer);
    await photograph(page, 'hotstuff');

    const [transactions, blocks, latency, inclusion] = await page.locator('.tile strong').allInnerTexts();
    expect(parseFloat(blocks) / (cluster.height(watched) / 3)).toBeCloseTo(1, 1);
    expect(parseFloat(transactions.replace(',', '')) / parseFloat(blocks)).toBeCloseTo(10, 0);
    expect([latency, inclusion]).toEqual([expect.stringMatching(/^\d+ ms$/), '85.7%']);
    expect(await page.locator('#troubles .label').allInnerTexts()).toEqual([`member-${dead}`]);
  });

  test('names from files and peers stay text, and long ones fit a phone', async () => {
    const hostile = `"'><img src=x onerror=alert(1)></title></svg><script>alert(1)</script>&amp;`;
    const chain = new Chain({ topology: regions([4, 3], 2, [hostile, 'z'.repeat(200)]) });
    const { cluster, tree } = busySidecars({ chain: rename(chain, (_, index) => `${hostile}${index}`) });
    const statistics = () => [peerStatistics(chain.genesis.committee.peerOf(1), { mismatch: hostile })];
    const problems = [
      { code: 'wrong-file', severity: 'fault', members: [], cause: hostile, remedy: hostile },
    ];
    const diagnosis = () => ({ quorum: 'reachable', reached: [], unreachable: [], approvals: [], problems });
    const observer = await observe(cluster, tree.root, { transport: { statistics }, diagnosis });
    cluster.crash(tree.levels[1][0]);
    await cluster.runFor(5000);
    const page = await open(observer, { viewport: { width: 390, height: 1500 } });
    await photograph(page, 'phone');

    expect(await page.textContent('h1')).toBe(`${hostile}${tree.root}`);
    expect(await page.textContent('#peers .alarm')).toBe(hostile);
    expect(await page.getAttribute('#zones .label', 'title')).toBe(hostile);
    expect(await page.locator('main img, body script').count()).toBe(0);
    expect(await page.textContent('#problems .cause')).toBe(hostile);
    expect(await scrollsSideways(page)).toBe(false);
    expect(await cutOff(page)).toEqual([]);
    const policy = (await fetch(observer.url)).headers.get('content-security-policy');
    expect(policy).toMatch(/^default-src 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|https?:/);
  });
});
