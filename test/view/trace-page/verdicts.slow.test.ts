// The page shows no more, and no less, than the verdict says.
import { describe, expect, test } from 'vitest';
import { browser } from '../../support/browser.js';
import { lacks } from '../../support/environment.js';
import { cases, run } from '../cases.js';

const { path, flood, gap, lossy, ecmp, lan, lanWithoutMacs, reflect, reflectWithGap, drops } = cases();
const open = browser();
const RED = 'rgb(200, 55, 30)';

async function pageOf(...words) {
  const file = path('trace.html');
  const result = run(...words, '--html', file, '--json').json();
  const { page, errors } = await open(file);
  expect(errors).toEqual([]);
  const { nodes, links, views } = JSON.parse(await page.locator('#data').textContent());
  const arrows = views[0].arrows.map(({ from, to, tone }) => ({
    link: `${nodes[from].name} ${nodes[to].name}`,
    tone,
    isOnLink: links.some((ends) => ends.includes(from) && ends.includes(to)),
  }));
  return {
    page,
    result,
    arrows,
    text: await page.locator('main').innerText(),
    count: (selector) => page.locator(`#map ${selector}`).count(),
    redNodes: await page.$$eval(
      '#map .node',
      (all, red) => all.filter((node) => getComputedStyle(node).fill === red).map((node) => node.textContent),
      RED,
    ),
    redArrows: await page.$$eval(
      '#map .arrow',
      (all, red) => all.filter((each) => getComputedStyle(each).fill === red).length,
      RED,
    ),
  };
}

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  test.each([[['--packet', 1]], [['--all']]])('candidates are marked and never red, with %s', async (flags) => {
    const { text, count, redNodes, redArrows } = await pageOf(...gap(), ...flags);
    expect(await count('.node.candidate')).toBe(61);
    expect([redNodes, redArrows]).toEqual([[], 0]);
    expect(text).toContain('and 49 more');
    expect(text.match(/does not record\./g)).toHaveLength(1);
  });

  test("only a flood's attackers and their paths are red", async () => {
    const { result, text, count, arrows, redNodes, redArrows } = await pageOf(...flood());
    const attackers = result.origins.filter(({ alone }) => alone > 0).map(({ origin }) => origin);
    expect(redNodes.sort()).toEqual(attackers.sort());
    expect(await count('.node.chance')).toBe(result.origins.length - attackers.length);
    const truePaths = result.traces.filter(({ paths }) => paths.length === 1);
    const trueLinks = new Set(truePaths.flatMap(({ hops }) => hops.map(({ from, to }) => `${from} ${to}`)));
    expect(new Set(arrows.filter(({ tone }) => tone === 'sure').map(({ link }) => link))).toEqual(trueLinks);
    expect(redArrows).toBe(trueLinks.size);
    expect(text).toContain('The filters are too full to be sure');
  });

  test('neither of two origins is called real, or a forger', async () => {
    const { traces } = run(...flood(), '--json').json();
    const { packet, origins } = traces.find((trace) => trace.origins.length === 2 && trace.forged);
    const { text, redNodes } = await pageOf(...flood(), '--packet', packet);
    expect(text).toContain(`One of ${origins.join(', ')}`);
    expect(text).not.toMatch(/real origin|forged the address/i);
    expect(redNodes).toEqual([]);
  });

  describe('replies and fates', () => {
    const said = (page) => page.locator('#said').innerText();
    const press = async (page, times) => {
      for (let count = 0; count < times; count++) await page.keyboard.press('ArrowRight');
    };
    const looks = (page, selector) =>
      page.$eval(`#map ${selector} path`, (line) => {
        const { stroke, strokeDasharray } = getComputedStyle(line);
        return { stroke, isSolid: strokeDasharray === 'none' };
      });

    test('a request differs from its reply in colour and line, and its queries follow the reply’s', async () => {
      const { page, result, text, count, redNodes } = await pageOf(...reflect(), '--packet', 4);
      expect(text).toContain("This is dns's answer to a request that h2 sent with your address.");
      expect(redNodes).toEqual(['h2']);
      expect(await page.locator('#map .node.reflector').textContent()).toBe('dns');
      expect([await count('.arrow.request'), await count('.arrow.reply')]).toEqual([6, 5]);
      expect(await looks(page, '.arrow.request')).toEqual({ stroke: RED, isSolid: false });
      expect(await looks(page, '.arrow.reply')).toEqual({ stroke: expect.not.stringContaining(RED), isSolid: true });
      expect(result.traces[0].request.log).toBeUndefined();

      await press(page, 4);
      expect([await count('.request.faint'), await count('.reply.faint')]).toEqual([6, 0]);
      await press(page, 1);
      expect(await said(page)).toMatch(/^Query 1 of 5 about the request, to r5/);
      expect(await count('.node.yes')).toBe(1);
    });

    test('totals blame only known forgers, and an honest reply has nothing red', async () => {
      const { page, count, redNodes } = await pageOf(...reflectWithGap(), '--all');
      expect(redNodes.sort()).toEqual(['h1', 'h3']);
      expect([await count('.node.reflector'), await count('.node.candidate')]).toEqual([4, 2]);
      // Beyond the victim's own link, requests that may be forged go the same way.
      expect(await count('.arrow.honest')).toBe(1);
      await page.selectOption('#choice', 'frame-2');
      await page.locator('h1:visible', { hasText: 'victim really sent' }).waitFor();
      expect([await count('.arrow.sure'), await count('.node.forger'), await count('.arrow.honest')]).toEqual([
        0, 0, 5,
      ]);
    });

    test('a forward page marks each end, fits a phone, and steps through a loss', async () => {
      const { page, text, count } = await pageOf(...drops(), '--all');
      expect(text).not.toMatch(/origin|\? ›/i);
      expect(await Promise.all(['.node.delivered', '.node.dropped', '.loss'].map(count))).toEqual([2, 5, 1]);
      expect(await page.locator('#map .label').allTextContents()).toEqual(
        expect.arrayContaining(['26 lost', 'r319 dropped', 'victim92 delivered']),
      );
      await page.setViewportSize({ width: 390, height: 800 });
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);

      await page.locator('.beside tr', { hasText: 'Lost on the link' }).locator('a').click();
      await page.locator('h1:visible', { hasText: 'Lost on the link from r4 to r3.' }).waitFor();
      await press(page, 2);
      expect(await count('.loss.faint')).toBe(1);
      await press(page, 1);
      expect(await said(page)).toMatch(/to r3, following r4\. Answer: no\.$/);
      expect([await count('.loss.faint'), await count('.loss')]).toEqual([0, 1]);
    });
  });

  describe('real routers', () => {
    test('no time is worked out from the delays', async () => {
      const { text } = await pageOf(...lossy(), '--packet', 43);
      expect(text).toMatch(/[\d:.]{12} to [\d:.]{12}/);
      expect(text).not.toMatch(/\s[\d:]{8}\.\d{6}|ms earlier/);
    });

    test('a loop is drawn for one packet, and marked among all', async () => {
      const { arrows } = await pageOf(...ecmp(), '--packet', 122);
      expect(arrows.filter(({ tone }) => tone === 'loop').map(({ link }) => link)).toEqual(['r4 r2', 'r2 r4']);
      expect(await (await pageOf(...ecmp(), '--all')).count('.label .loop')).toBeGreaterThan(1);
    });

    test.each([
      ['h4', lan],
      ['02:36:0a:17:9f:50', lanWithoutMacs],
    ])('arrows from %s follow the links through switches', async (origin, words) => {
      const { arrows, redNodes, count } = await pageOf(...words(), '--packet', 2);
      expect(redNodes).toEqual([origin]);
      expect(arrows.map(({ link }) => link)).toEqual([`${origin} sw2`, 'sw2 r3', 'r3 sw0', 'sw0 r1', 'r1 victim']);
      expect(await count('path.node')).toBe(2);
      expect((await pageOf(...words(), '--all')).arrows.filter(({ isOnLink }) => !isOnLink)).toEqual([]);
    });
  });
});
