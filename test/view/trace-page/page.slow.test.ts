import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatCount } from '../../../src/io/units.js';
import { browser } from '../../support/browser.js';
import { bloomtrace, lacks, noShared, ROOT, scratch, shared } from '../../support/environment.js';

const path = scratch();
const open = browser();
const NAT = join(ROOT, 'captures/linux-nat');
const IMAGE = '<img src=x onerror=alert(1)>';
const SCRIPT = '</script><script>alert(2)</script><!--';

function run(...words) {
  const result = bloomtrace(words);
  expect(result.status, result.stderr).toBeLessThan(2);
  return result;
}

/** Generates traffic and replays it. Returns the words that start a trace of what was delivered. */
function replayed(topology, traffic, entry = '') {
  const [made, archive, delivered] = ['made.pcap', 'archive', 'delivered.pcapng'].map(path);
  run('generate', ...traffic, '--topology', topology, '--out', made);
  run('replay', made + entry, '--topology', topology, '--out', archive, '--delivered', delivered, '--seed', 1);
  return ['trace', archive, '--capture', delivered];
}

function written(...words) {
  const file = path('trace.html');
  return { file, result: run(...words, '--html', file, '--json').json() };
}

function topologyFile(topology) {
  const file = path('topology.yaml');
  writeFileSync(file, JSON.stringify(topology));
  return file;
}

const host = (number) => ({ kind: 'host', prefixes: [`10.${number}.0.0/24`] });
const labels = (page) =>
  page.$$eval('#map .label', (all) => all.map((label) => [...label.children].map((row) => row.textContent).join('|')));
const shown = (page, selector) => page.locator(`${selector} >> visible=true`).allInnerTexts();
const boxes = (page, selector) => page.$$eval(selector, (all) => all.map((each) => each.getBoundingClientRect()));

async function expectLabelsApart(page) {
  const all = await boxes(page, '#map .label');
  const depth = (a, b) =>
    Math.min(
      Math.min(a.right, b.right) - Math.max(a.left, b.left),
      Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top),
    );
  expect(all.length).toBeGreaterThan(3);
  // A line's box is a little taller than its letters.
  expect(all.filter((a, at) => all.slice(at + 1).some((b) => depth(a, b) > 2))).toEqual([]);
}

let demo;
beforeAll(() => {
  const out = path('demo');
  const { stdout } = run('demo', '--out', out);
  const trace = ['trace', join(out, 'archive'), '--capture', join(out, 'delivered.pcapng')];
  demo = { out, stdout, trace, file: join(out, 'trace.html') };
});

describe('trace --html', () => {
  test('the demo says where its page is, and the same trace gives the same bytes', () => {
    expect(demo.stdout).toContain(pathToFileURL(demo.file).href);
    expect(run(...demo.trace, '--port', 31337, '--html', '-').stdout).toBe(readFileSync(demo.file, 'utf8'));
  });

  test.each([[['--json']], [['--json', '--log']], [['--summary']]])('changes nothing that %s prints', (flags) => {
    const words = [...demo.trace, '--packet', '1-40', ...flags];
    expect(run(...words, '--html', path('page.html')).stdout).toBe(run(...words).stdout);
  });

  test('refuses a bad output before it reads anything, and leaves no half of a page', () => {
    const refusal = (...words) => {
      const { status, stdout, stderr } = bloomtrace([
        'trace',
        path('absent'),
        '--all',
        '--capture',
        'a.pcap',
        ...words,
      ]);
      expect([status, stdout]).toEqual([2, '']);
      return stderr;
    };
    const file = path('page.html');
    expect(refusal('--html', demo.file)).toMatch(/already exists.*--force/);
    expect(refusal('--html', join(demo.file, 'page.html'))).toContain('cannot write');
    expect(refusal('--html', '-', '--json')).toContain('both need standard output');
    expect(refusal('--html', file, '--dot', file)).toContain('--html and --dot both name');
    expect(refusal('--html', './a.pcap', '--force')).toContain('--capture and --html both name');
    expect(refusal('--html', file)).toContain('absent');
    expect(existsSync(file)).toBe(false);
  });
});

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  test('steps through the queries by key and by button', async () => {
    const { page, errors, requests } = await open(demo.file);
    const { log, paths } = run(...demo.trace, '--port', 31337, '--log', '--json').json().traces[0];
    const lit = async () => (await labels(page)).filter((label) => label.includes('|query'));
    expect(await labels(page)).toEqual(expect.arrayContaining(['h2|real origin', 'h4|claimed source']));
    expect(await page.locator('#map .node').count()).toBe(10);
    expect(await page.locator('#map .arrow').count()).toBe(paths[0].length - 1);
    expect(await shown(page, '.facts b')).toEqual(['100.64.4.10', 'h2', expect.any(String)]);

    for (const { router, step, answer } of log) {
      await page.keyboard.press('ArrowRight');
      expect(await lit()).toEqual([`${router}|query ${step}: ${answer}`]);
      expect(await page.locator('#map .node.yes').count()).toBe(step);
      expect(await shown(page, '[aria-current=step] b')).toEqual([router]);
      expect(await page.getByRole('status').innerText()).toContain(`Query ${step} of ${log.length}, to ${router}`);
    }
    await page.keyboard.press('ArrowRight');
    await page.getByRole('button', { name: 'Back' }).click();
    expect(await lit()).toEqual([`${log[1].router}|query 2: yes`]);
    await page.getByRole('button', { name: 'Result' }).click();
    expect(await lit()).toEqual([]);
    await page.locator('.query').last().click();
    await page.keyboard.press('ArrowLeft');
    await page.keyboard.press('ArrowLeft');
    await page.getByRole('button', { name: 'Next' }).click();
    expect(await lit()).toEqual([`${log[1].router}|query 2: yes`]);
    expect([errors, requests]).toEqual([[], []]);
  });

  test('the library gives a page that works, and the result that trace gives', async () => {
    const { trace } = await import(pathToFileURL(join(ROOT, 'dist/index.js')).href);
    const options = { archive: demo.trace[1], capture: demo.trace[3], port: 31337 };
    const file = path('library.html');
    expect(await trace({ ...options, html: file })).toEqual(await trace(options));
    const { page, errors } = await open(file);
    await page.keyboard.press('ArrowRight');
    expect(await labels(page)).toContain('r1|query 1: yes');
    expect(errors).toEqual([]);
  });

  test('pans, zooms, fits a narrow window, and may load nothing', async () => {
    const { page, errors } = await open(demo.file);
    const extent = async () => (await boxes(page, '#map .link'))[0];
    const before = await extent();
    await page.mouse.move(400, 400);
    await page.mouse.down();
    await page.mouse.move(450, 400);
    await page.mouse.up();
    expect((await extent()).left).toBeCloseTo(before.left + 50, 0);
    await page.keyboard.press('+');
    expect((await extent()).width).toBeGreaterThan(before.width * 1.2);
    await page.getByRole('button', { name: 'Fit all' }).click();
    expect(await extent()).toEqual(before);

    await page.setViewportSize({ width: 360, height: 700 });
    await expect.poll(async () => (await extent()).right).toBeLessThan(360);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await expectLabelsApart(page);
    expect(errors).toEqual([]);
    await expect(page.evaluate(() => fetch('data:,text'))).rejects.toThrow();
    expect(errors.join()).toContain('Content Security Policy');
  });

  test('names stay text, and gaps are marked', async () => {
    const topology = topologyFile({
      name: `</title>${IMAGE}`,
      nodes: { victim: host(0), [SCRIPT]: host(1), h2: host(2), '=1+1': { records: false } },
      links: [
        ['victim', IMAGE],
        [IMAGE, '=1+1'],
        ['=1+1', '"&amp;'],
        ['"&amp;', SCRIPT],
        ['=1+1', 'h2'],
      ],
    });
    const { file, result } = written(...replayed(topology, ['ddos', '--packets', 50]), '--all');
    const { page, errors, requests } = await open(file);
    const frame = (status) => `frame-${result.traces.find((trace) => trace.status === status).packet}`;
    expect(await shown(page, '.beside td:first-child')).toEqual([SCRIPT]);

    await page.selectOption('#choice', frame('traced'));
    await expect.poll(() => shown(page, 'p.path')).toEqual([[SCRIPT, '"&amp;', '=1+1', IMAGE, 'victim'].join(' › ')]);
    await page.keyboard.press('ArrowRight');
    expect(await labels(page)).toEqual(expect.arrayContaining([`${IMAGE}|query 1: yes`, '=1+1|gap, bridged']));
    expect(await page.getByRole('status').innerText()).toContain(IMAGE);

    await page.selectOption('#choice', frame('partial'));
    await expect.poll(() => labels(page)).toContain('=1+1|gap: trail ends|candidate');
    expect(await shown(page, '.facts b')).toContain('Not known');
    expect(await page.locator('#map .origin, img').count()).toBe(0);
    expect(await page.locator('script').count()).toBe(2);
    expect([errors, requests]).toEqual([[], []]);
  });

  test('shows a real NAT, and a frame that cannot be traced', async () => {
    const archive = path('archive');
    run('record', join(NAT, 'routers'), '--topology', join(NAT, 'topology.yaml'), '--out', archive);
    const words = ['trace', archive, '--capture', join(NAT, 'victim.pcap'), '--from', 'victim', '--packet', '1,20'];
    const { page, errors } = await open(written(...words).file);
    await page.getByRole('link', { name: 'frame 20' }).first().click();
    await expect.poll(() => labels(page)).toEqual(expect.arrayContaining(['r4|source NAT', 'h3|claimed source']));
    expect((await shown(page, '.facts b')).slice(0, 2)).toEqual(['10.77.7.1', 'h1']);
    await page.selectOption('#choice', 'frame-1');
    await expect.poll(() => shown(page, 'h1')).toEqual(['Untraceable.']);
    await page.keyboard.press('ArrowRight');
    expect(await shown(page, '.notes')).toEqual(['The frame holds no IP packet.']);
    expect(errors).toEqual([]);
  });

  test.each([
    ['a packet that was not seen', ['--port', 31337, '--from', 'h3'], 'Not seen.', /did not see|saw it arrive/],
    ['no packet at all', ['--port', 1], '0 packets.', /No frame of .* matches/],
  ])('claims no origin for %s', async (_, words, heading, note) => {
    const { page, errors } = await open(written(...demo.trace, ...words).file);
    expect(await shown(page, 'h1')).toEqual([heading]);
    expect((await shown(page, '.notes')).join()).toMatch(note);
    expect(await page.locator('#map .origin, #map .arrow').count()).toBe(0);
    expect(errors).toEqual([]);
  });

  test('weights the links of a flood by all its packets', async () => {
    const { file, result } = written(...replayed('backbone', ['ddos', '--packets', 2000]), '--all', '--summary');
    const { page, errors } = await open(file);
    const widths = await page.$$eval('#map .arrow [stroke-width]', (all) =>
      all.map((each) => +each.getAttribute('stroke-width')),
    );
    expect(Math.max(...widths)).toBeGreaterThan(4 * Math.min(...widths));
    const counts = await page.locator('#map .count').allTextContents();
    expect(counts.length).toBeGreaterThan(10);
    expect(result.links.map(({ packets }) => formatCount(packets))).toEqual(expect.arrayContaining(counts));
    expect(await page.locator('#map .node.origin').count()).toBe(result.origins.length);
    expect(await page.locator('option').count()).toBe(1 + result.paths.length);
    await expectLabelsApart(page);
    expect(errors).toEqual([]);
  });

  test.skipIf(noShared).each([
    ['Cogentco.graphml', /All 197 routers/],
    ['world.gml', /Only \d+ of the 3,815 routers are drawn/],
  ])('labels a path through %s', async (name, caption) => {
    const words = replayed(shared('public/topologies', name), ['ddos', '--packets', 20]);
    const { file, result } = written(...words, '--packet', 1);
    const { page, errors } = await open(file);
    expect(await page.locator('figcaption').innerText()).toMatch(caption);
    expect((await labels(page)).map((label) => label.split('|')[0])).toEqual(
      expect.arrayContaining(result.paths[0].path),
    );
    await expectLabelsApart(page);
    expect(errors).toEqual([]);
  });
});
