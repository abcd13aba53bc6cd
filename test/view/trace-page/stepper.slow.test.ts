// Stepping through a trace, as a class would.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { browser } from '../../support/browser.js';
import { expectDrawnBits } from '../../support/drawn-bits.js';
import { lacks, ROOT } from '../../support/environment.js';
import { cases, run } from '../cases.js';

const { path, reflect, drops, lan, flood } = cases();
const open = browser();
const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true };

function written(...words) {
  const file = path('trace.html');
  run(...words, '--html', file);
  return file;
}

/** Checks the bits of the page that a trace writes, and that the pages which say yes are those that the log lists. */
async function checked(...words) {
  const file = path('trace.html');
  const [trace] = run(...words, '--html', file, '--json', '--log').json().traces;
  const { page, errors, requests } = await open(file);
  const queries = await expectDrawnBits(page, words[1]);
  const seriesOf = (pages) => new Set(pages.filter(({ answer }) => answer === 'yes').map(({ series }) => series)).size;
  expect(queries.map(({ pages }) => [pages.at(0)?.router, pages.at(0)?.key, seriesOf(pages)])).toEqual(
    [...trace.log, ...(trace.request?.log ?? [])].map(({ answer, router, key, sightings }) =>
      answer === 'yes' || answer === 'no'
        ? [router, key, new Set(sightings.map(({ series }) => series)).size]
        : [undefined, undefined, 0],
    ),
  );
  expect([errors, requests]).toEqual([[], []]);
  return { page, queries, pages: queries.flatMap(({ pages }) => pages) };
}

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  const [background, forged] = [path('background.pcap'), path('forged.pcap')];
  let tiny;
  function replayed(captures, ...flags) {
    const [archive, delivered] = [path('archive'), path('delivered.pcapng')];
    run(
      'replay',
      ...captures,
      '--topology',
      'classroom',
      '--seed',
      1,
      '--out',
      archive,
      '--delivered',
      delivered,
      ...flags,
    );
    return ['trace', archive, '--capture', delivered, '--port', 31337];
  }
  beforeAll(() => {
    run('generate', 'background', '--out', background);
    run('generate', 'single', '--source', 'h4', '--port', 31337, '--start', '2026-01-01T00:00:02.5Z', '--out', forged);
    tiny = replayed([background, `${forged}@h2`], '--bits', 512, '--hashes', 3);
  });

  describe('the drawn bits are the archive’s', () => {
    test('in the tutorial’s tiny filters, where a no exposes a false yes', async () => {
      const { page, queries } = await checked(...tiny);
      expect(queries.map(({ answer }) => answer)).toEqual(['yes', 'yes', 'yes', 'already-asked', 'no']);
      expect(await page.locator('#said').innerText()).toContain('r4’s yes for eth2 was probably a false positive');
      await page.locator('.pages button').first().click();
      expect(await page.locator('#filter').innerText()).toMatch(/went out on eth0, to r4[^]*No, for certain/);
    });

    test.each([
      [8, 2, 'sha256'],
      [2 ** 26, 20, 'blake3'],
    ])('in filters of %d bits', async (bits, hashes, hash) => {
      const { pages } = await checked(
        ...replayed([`${forged}@h2`], '--bits', bits, '--hashes', hashes, '--hash', hash),
      );
      expect(new Set(pages.map((page) => +page.bits))).toEqual(new Set([bits]));
    });

    test('with a clock’s offset', () => checked(...tiny, '--clock-offset', 'r3=1s'));
    test('for a request', () => checked(...reflect(), '--packet', 4));
    test('on a LAN', () => checked(...lan(), '--packet', 2));
    test('going forward', () => checked(...drops(), '--packet', 20));

    test('in an archive of v2', () => {
      const [archive, capture] = ['test/archive/samples/v2/recorded', 'captures/linux-lan/victim.pcap'];
      return checked('trace', join(ROOT, archive), '--capture', join(ROOT, capture), '--packet', 10);
    });

    test.each(['v1', 'v3'])('through a NAT, in an archive of %s', async (version) => {
      const [archive, capture] = [`test/archive/samples/${version}/recorded`, 'captures/linux-nat/victim.pcap'];
      const { pages } = await checked('trace', join(ROOT, archive), '--capture', join(ROOT, capture), '--packet', 20);
      expect(new Set(pages.map(({ key }) => key)).size).toBe(2);
    });
  });

  test('names the interfaces on the path, and then those of the router that is asked', async () => {
    const { page } = await open(written(...replayed([background, `${forged}@h2`])));
    const ports = async () => (await page.locator('#map .port').allTextContents()).sort();
    expect(await ports()).toEqual(['eth0', 'eth0', 'eth1', 'eth1', 'eth2', 'eth3']);
    await page.locator('.query').nth(1).click();
    expect(await ports()).toEqual(['eth0 out', 'eth1 in', 'eth2']);
    expect(await page.locator('#said').innerText()).toContain('came in on eth1, from r4');
  });

  test.each([
    ['a press', (page) => page.getByRole('button', { name: 'Hide the answer' }).press('Enter')],
    ['a link', (page) => page.goto(`${page.url()}#steps`).then(() => page.reload())],
  ])('%s hides the answer until the end', async (_, hide) => {
    const { page, errors } = await open(written(...tiny));
    const seen = async () => `${await page.title()} ${await page.locator('body').innerText()}`;
    const verdict = /origin|forged|claimed|›|entered/i;
    expect(await seen()).toMatch(verdict);
    await hide(page);
    await page.getByText('Where did this packet come from?').waitFor();
    for (let step = 0; step <= 5; step++) {
      expect(await seen()).not.toMatch(verdict);
      expect(await page.locator('.query:visible').count()).toBe(step);
      expect(await page.locator('#map :is(.arrow:not(.asking), .possible, .passed)').count()).toBe(0);
      await page.keyboard.press('ArrowRight');
    }
    expect(await page.locator('h1').innerText()).toContain('Origin: one of h2, h3');
    expect(await page.locator('.query:visible').count()).toBe(5);
    expect(errors).toEqual([]);
  });

  test.each([
    ['a packet', () => tiny],
    ['a flood', flood],
    ['replies', () => [...reflect(), '--all']],
    ['fates', () => [...drops(), '--all']],
  ])('on a phone, the page of %s cuts off no table, and has targets for a finger', async (_, words) => {
    const { page } = await open(written(...words()), PHONE);
    if (await page.locator('#next').isVisible()) await page.locator('#next').tap();
    await page.$$eval('details', (all) => all.forEach((each) => (each.open = true)));
    const cut = await page.$$eval('html, .scroll', (all) =>
      all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.innerText.slice(0, 60)),
    );
    const small = await page.$$eval('button, select, summary, a', (all) =>
      all
        .filter((each) => each.offsetWidth > 0 && Math.min(each.offsetWidth, each.offsetHeight) < 44)
        .map((each) => each.outerHTML),
    );
    expect([cut, small]).toEqual([[], []]);
  });
});
