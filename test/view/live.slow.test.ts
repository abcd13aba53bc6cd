import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { generate, loadTopology, replay } from '../../dist/index.js';
import { browser } from '../support/browser.js';
import { expectDrawnBits } from '../support/drawn-bits.js';
import { bloomtrace, COMMAND, ENV, lacks, noPosix, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const open = browser();
const running = [];
afterAll(() => running.forEach((child) => child.kill()));

async function view(words, env = {}) {
  const child = spawn(process.execPath, [COMMAND, 'view', ...words], { env: { ...ENV, ...env }, timeout: 100_000 });
  running.push(child);
  let printed = '';
  const address = await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => /http:\S+\n/.test((printed += text)) && resolve(/http:\S+/.exec(printed)[0]));
    child.on('exit', (status) => reject(new Error(`view ended with ${status}: ${child.stderr.read()}`)));
  });
  return { child, address };
}

/** Sends the path and headers as they are given. */
async function get(address, options = {}) {
  const [response] = await once(request(address, options).end(), 'response');
  return { status: response.statusCode, text: (await response.toArray()).join('') };
}

const framesIn = (html) => [...html.matchAll(/class="row"[^>]*><b>(\d+)</g)].map((match) => Number(match[1]));

describe('a shipped folder', () => {
  const [captures, capture] = ['routers', 'victim.pcap'].map((name) => join(ROOT, 'captures/linux-nat', name));
  const topology = join(ROOT, 'captures/linux-nat/topology.yaml');
  const traced = (...words) =>
    bloomtrace(['trace', captures, capture, '--topology', topology, ...words, '--json']).json().traces;
  const kept = path('tmp');
  let address;
  beforeAll(async () => {
    mkdirSync(kept);
    ({ address } = await view([captures, '--capture', capture, '--topology', topology, '--no-open'], { TMPDIR: kept }));
  });

  test.skipIf(lacks('chromium'))('is filtered, and a click traces a packet, back or forward, or sums up', async () => {
    const { page, errors, requests } = await open(address);
    await page.getByText('More conditions').click();
    await page.getByLabel('Protocol').fill('udp');
    await page.keyboard.press('Enter');
    await page.waitForURL(/protocol=udp/);
    const wanted = traced('--protocol', 'udp');
    expect(await page.locator('.row b').allTextContents()).toEqual(
      wanted.slice(0, 100).map(({ packet }) => `${packet}`),
    );

    await page.locator('.row').nth(2).click();
    await page.waitForURL(/back=/);
    expect(await page.locator('h1').textContent()).toContain(wanted[2].origins[0]);
    expect(await page.locator(':focus b').textContent()).toBe(`${wanted[2].packet}`);
    await expectDrawnBits(page, join(kept, readdirSync(kept)[0], 'archive'));

    await page.getByRole('button', { name: 'Sum up origins' }).click();
    await page.waitForURL(/back=all/);
    expect(await page.locator('h1').first().textContent()).toContain(`${wanted.length} packets`);
    await page.locator('.onward').first().click();
    await page.waitForURL(/forward=/);
    expect(await page.locator('h1').textContent()).toMatch(/delivered/i);
    expect([errors, requests]).toEqual([[], []]);
  });

  test.skipIf(lacks('chromium'))('keys that are typed into a condition do not move the map', async () => {
    const { page } = await open(`${address}?back=45`, { viewport: { width: 390, height: 800 } });
    await page.getByLabel('Filter', { exact: true }).pressSequentially('a-b==c+');
    expect(await page.getByLabel('Filter', { exact: true }).inputValue()).toBe('a-b==c+');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
  });

  test('the list has the packets that trace would take', async () => {
    const [{ origins }] = traced('--packet', '45');
    for (const [name, value] of Object.entries({ origin: origins[0], destination: 'victim', port: '8080,53' })) {
      const frames = traced(`--${name}`, value).map(({ packet }) => packet);
      expect(framesIn((await get(`${address}?${name}=${value}&skip=1`)).text), name).toEqual(frames.slice(1, 101));
    }
  });

  test('a request needs the token and the very host, and can name no file', async () => {
    const { origin, port, pathname } = new URL(address);
    const statusOf = async (options) => (await get(origin, { path: pathname, ...options })).status;
    expect(await statusOf({})).toBe(200);
    for (const wrong of ['/', `/${'0'.repeat(32)}/`, `${pathname}../package.json`, `${pathname}victim.pcap`])
      expect(await statusOf({ path: wrong }), wrong).toBe(403);
    for (const host of [`example.test:${port}`, `localhost:${port}`, '127.0.0.1'])
      expect(await statusOf({ headers: { host } }), host).toBe(403);
    expect(await statusOf({ method: 'POST' })).toBe(405);
    for (const name of ['capture', 'archive', 'confirm', 'html', 'topology'])
      expect(await statusOf({ path: `${pathname}?back=1&${name}=x` }), name).toBe(400);
  });

  test.each([
    ['port=http', 'is not a port'],
    ['back=99999', 'has no frame 99999'],
    ['back=x', 'a frame number must be'],
    ['source=nobody', 'nobody'],
  ])('%s gets its cure, beside the form', async (query, cure) => {
    const { status, text } = await get(`${address}?${query}`);
    expect([status, /class="problem"[^<]*/.exec(text)[0]]).toEqual([400, expect.stringContaining(cure)]);
  });

  test('bad input, or a port that is in use, ends it before it listens', () => {
    const failure = (...words) => bloomtrace(['view', captures, ...words, '--no-open']);
    expect(failure('absent.pcap')).toMatchObject({ status: 2, stderr: expect.stringContaining('absent.pcap') });
    expect(failure()).toMatchObject({ status: 2, stderr: expect.stringContaining('--capture') });
    const taken = failure(capture, '--listen', new URL(address).port);
    expect(taken).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('it is in use') });
  });

  test.skipIf(noPosix)('it starts a browser, and Ctrl-C leaves no temporary archive', async () => {
    const [bin, temporary] = [path('bin'), path('tmp')];
    for (const folder of [bin, temporary]) mkdirSync(folder);
    for (const name of ['xdg-open', 'open']) {
      writeFileSync(join(bin, name), `#!/bin/sh\nprintf %s "$1" > '${bin}/part' && mv '${bin}/part' '${bin}/opened'\n`);
      chmodSync(join(bin, name), 0o755);
    }
    const served = await view([captures, capture, '--port', '53'], {
      PATH: bin + delimiter + ENV.PATH,
      TMPDIR: temporary,
    });
    await expect.poll(() => existsSync(join(bin, 'opened')), { timeout: 20_000 }).toBe(true);
    expect(readFileSync(join(bin, 'opened'), 'utf8')).toBe(served.address);
    expect(served.address).toMatch(/\/\?port=53$/);
    expect(readdirSync(temporary)).toHaveLength(1);
    served.child.kill('SIGINT');
    expect([await once(served.child, 'exit'), readdirSync(temporary)]).toEqual([[0, null], []]);
  });
});

test.skipIf(lacks('chromium'))('hostile names and conditions stay text', async () => {
  const hostile = '"><img src=x onerror=alert(1)>';
  const [capture, archive, topology] = [path(`${hostile}.pcap`), path('archive'), await loadTopology('classroom')];
  await generate({ kind: 'syn-flood', packets: 20, out: capture });
  for (const node of topology.nodes) node.name += hostile;
  await replay({ captures: [{ file: capture, at: `h2${hostile}` }], topology, out: archive });
  const { address } = await view([archive, capture, '--no-open']);
  for (const query of ['back=3', 'back=all', `port=${encodeURIComponent(hostile)}`]) {
    const { page, errors, requests } = await open(`${address}?${query}`);
    expect(await page.locator('body').textContent()).toContain(hostile);
    const unexpected = errors.filter((error) => !error.includes('status of 400'));
    expect([await page.locator('img').count(), unexpected, requests]).toEqual([0, [], []]);
  }
});
