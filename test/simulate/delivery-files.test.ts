import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { writeFrames } from '../support/captures.js';
import { bloomtrace, lacks, ROOT, scratch } from '../support/environment.js';
import { START_US } from '../support/networks.js';

const path = scratch();
const BACKGROUND = join(ROOT, 'captures/classroom/background.pcap');

/** UDP from an address that nobody owns to 8.8.8.`last`, which nobody owns either. */
const udp = (port, last, ttl = 64) =>
  Uint8Array.of(0x45, 0, 0, 28, 0, port, 0, 0, ttl, 17, 0, 0, 9, 9, 9, 9, 8, 8, 8, last, 4, 0, 0, port, 0, 8, 0, 0);
const captureOf = (...packets) =>
  writeFrames(
    path('in.pcap'),
    packets.map((bytes, at) => [START_US + 1000 * (at + 1), bytes]),
    LinkType.raw,
  );

function replay(capture, ...flags) {
  const archive = path('archive');
  const run = bloomtrace(['replay', capture, '--topology', 'classroom', '--seed', 1, '--out', archive, ...flags]);
  expect(run.status, run.stderr).toBe(0);
  return { run, trace: (file, ...words) => bloomtrace(['trace', archive, '--capture', file, ...words]).stdout };
}

test.skipIf(lacks('tcpdump') || lacks('tshark')).each([
  ['got.pcapng', '0a0d0d0a'],
  ['got.pcap', 'd4c3b2a1'],
])('tcpdump and tshark read all of %s, which has several receivers', (name, magic) => {
  const file = path(name);
  const { delivered } = replay(BACKGROUND, '--delivered', file, '--json').run.json();
  expect(readFileSync(file).toString('hex', 0, 4)).toBe(magic);
  const lines = (program, ...words) =>
    String(execFileSync(program, ['-nr', file, ...words], { stdio: 'pipe' }))
      .trim()
      .split('\n');
  expect(lines('tcpdump', '-q', 'ip or ip6')).toHaveLength(delivered);
  expect(lines('tshark', '-Y', 'ip or ipv6')).toHaveLength(delivered);
});

test.each([[[]], [['--to', 'victim']]])('a delivered pcap is traced to where its packets entered, with %j', (flags) => {
  const file = path('got.pcap');
  const { trace } = replay(`${captureOf(udp(1, 1), udp(2, 2))}@h2`, '--delivered', file, ...flags);
  expect(trace(file, '--port', 2)).toMatch(/Origin: +h2/);
});

test('replay says where packets for nobody went, unless it was told', () => {
  const capture = `${captureOf(udp(1, 1), udp(2, 1), udp(3, 1))}@h2`;
  const truth = path('truth.json');
  const { spread } = replay(capture, '--truth', truth, '--json').run.json();
  const node = JSON.parse(readFileSync(truth, 'utf8'))[1].at(-1);
  expect(spread).toEqual({ packets: 3, hosts: 1, most: { node, packets: 3 } });
  expect(replay(capture).run.stdout).toContain(`3 packets, so they went to ${node}. Choose the receiver with --to`);
  expect(replay(capture, '--to', 'victim', '--json').run.json().spread).toBeUndefined();
  const many = captureOf(...Array.from({ length: 20 }, (_, at) => udp(at, at)));
  expect(replay(many).run.stdout).toMatch(/went to \d+ hosts, most \(\d+\) to \w+\./);
});

test('the trace of a packet whose TTL ran out in the replay points to that', () => {
  const capture = captureOf(udp(1, 1, 2));
  const { run, trace } = replay(`${capture}@h2`, '--to', 'victim');
  expect(run.stdout).toContain('ttl-expired');
  expect(trace(capture, '--port', 1)).toMatch(/TTL of 2, which probably ran out/);
  expect(trace(capture, '--port', 1, '--forward')).toMatch(/dropped/i);
});
