import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test, vi } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { inspectArchive, trace } from '../../src/index.js';
import { parseTime } from '../../src/io/units.js';
import { Random } from '../../src/random/random.js';
import { writeFrames } from '../support/captures.js';
import { bloomtrace, COMMAND, noPosix, scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';

const path = scratch();
const children = [];
afterAll(() => children.forEach((child) => child.kill('SIGKILL')));

const PCAP_HEADER = Buffer.from('d4c3b2a1020004000000000000000000ffff000065000000', 'hex');
const frameAt = (timeUs) => [
  timeUs,
  packet('203.0.113.1', '192.0.2.10', { protocol: 'tcp', sequence: (timeUs - START_US) / 100 }),
];
const words = (archive) => ['record', 'r2:eth2:in=-', '--topology', 'classroom', '--out', archive, '--seed', '1'];

function start(archive, ...more) {
  const child = spawn(process.execPath, [COMMAND, ...words(archive), ...more], {
    timeout: 100_000,
    killSignal: 'SIGKILL',
  });
  children.push(child);
  child.stdin.on('error', () => undefined).write(PCAP_HEADER);
  const send = ([timeUs, bytes]) =>
    child.stdin.write(
      Buffer.concat([
        new Uint8Array(Uint32Array.of(timeUs / 1e6, timeUs % 1e6, bytes.length, bytes.length).buffer),
        bytes,
      ]),
    );
  return { child, send, exit: once(child, 'exit') };
}
const summaryOf = (archive) => (existsSync(join(archive, 'manifest.json')) ? inspectArchive(archive) : undefined);
const until = (isDone) => vi.waitUntil(isDone, { timeout: 60_000, interval: 50 });
const statuses = async (archive, frames) =>
  (await trace({ archive, capture: writeFrames(path(), frames, LinkType.raw), from: 'r2' })).traces.map(
    (each) => each.origins[0] ?? each.status,
  );

test.skipIf(noPosix).concurrent.each(['SIGINT', 'SIGTERM'])(
  'a lone packet on a quiet link becomes traceable, and %s closes cleanly',
  async (signal) => {
    const archive = path('archive');
    const { child, send, exit } = start(archive);
    send(frameAt(START_US));
    await until(() => summaryOf(archive)?.packets === 1);
    expect(await statuses(archive, [frameAt(START_US)])).toEqual(['h1']);
    const second = bloomtrace([...words(archive), '--append'], { input: PCAP_HEADER });
    expect([second.status, second.stderr]).toEqual([2, expect.stringMatching(/in use: process/)]);
    child.kill(signal);
    expect(await exit).toEqual([0, null]);
    expect(summaryOf(archive)).toMatchObject({ complete: true, packets: 1 });
    expect(readdirSync(archive).sort()).toEqual(['head.json', 'manifest.json', 'routers']);
  },
);

test.concurrent('--retain prunes while it runs', async () => {
  const archive = path('archive');
  const { child, send, exit } = start(archive, '--retain', '30s');
  const [old, recent] = [frameAt(START_US), frameAt(START_US + 100e6)];
  const segments = () => readdirSync(archive, { recursive: true }).filter((name) => name.endsWith('.seg'));
  send(old);
  await until(() => summaryOf(archive)?.packets === 1);
  const [first] = segments();
  send(recent);
  await until(() => !segments().includes(first) && summaryOf(archive).packets === 1);
  expect(await statuses(archive, [old, recent])).toEqual(['no-record', 'h1']);
  child.stdin.end();
  expect(await exit).toEqual([0, null]);
});

test.concurrent('killed at twenty random moments, it loses nothing that it had committed', async () => {
  const [archive, random] = [path('archive'), new Random('kills')];
  const committed = [];
  let timeUs = START_US;
  for (let round = 0; round < 20; round++) {
    const { child, send, exit } = start(archive, '--page', '50ms');
    const sent = [];
    const before = summaryOf(archive)?.packets ?? 0;
    const sender = setInterval(() => send(sent[sent.push(frameAt((timeUs += 20_000))) - 1]), 10);
    // Half of the kills come at any time from start-up on, and half around a later commit.
    if (round % 2 === 1) await until(() => summaryOf(archive)?.packets > before);
    await sleep(random.below(1300));
    const seen = summaryOf(archive)?.packets ?? 0;
    child.kill('SIGKILL');
    await exit;
    clearInterval(sender);
    const after = summaryOf(archive);
    if (!after) continue;
    expect(after.packets).toBeGreaterThanOrEqual(seen);
    expect(after.warnings).toEqual([expect.stringMatching(/incomplete/)]);
    const vouchedFor = sent.filter(([sentUs]) => after.lastTime !== null && sentUs <= parseTime(after.lastTime));
    expect(after.packets - before).toBe(vouchedFor.length);
    committed.push(...vouchedFor);
  }
  expect(committed.length).toBeGreaterThan(100);
  expect(bloomtrace(words(archive), { input: PCAP_HEADER }).status).toBe(0);
  expect(summaryOf(archive)).toMatchObject({ complete: true, packets: committed.length, warnings: [] });
  expect(new Set(await statuses(archive, committed))).toEqual(new Set(['h1']));
});
