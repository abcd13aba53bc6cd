import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { readCarried } from '../../src/digest/carried.js';
import { IpLayout } from '../../src/digest/ip-layout.js';
import { layoutOf } from '../../src/digest/key.js';
import { writeFrames } from '../support/captures.js';
import { findProgram, lacks, scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';

const path = scratch();
const inner = packet('10.1.2.3', '192.0.2.9');
const ETHERNET = [...Array(12).fill(2), 8, 0];
const gtp = (flags, rest, type = 255) => [2152, [flags, type, 0, rest.length + inner.length, 0, 0, 0, 1, ...rest]];
const outer = ([destinationPort, header]) =>
  packet('1.1.1.1', '2.2.2.2', { destinationPort, payload: Uint8Array.of(...header, ...inner) });

const CARRYING = {
  'GENEVE with an option': [6081, [2, 0, 0x65, 0x58, 0, 0, 1, 0, 1, 2, 3, 1, 9, 9, 9, 9, ...ETHERNET]],
  'GENEVE without Ethernet': [6081, [0, 0, 8, 0, 0, 0, 1, 0]],
  'GTP-U': gtp(0x30, []),
  'GTP-U with a sequence number': gtp(0x32, [0, 7, 0, 0]),
  'GTP-U with the session header of 5G': gtp(0x34, [0, 0, 0, 0x85, 1, 0x10, 9, 0]),
};

function carriedSource(shape) {
  const layout = new IpLayout();
  return readCarried(layoutOf(outer(shape)), layout) === 'ok' ? layout.source().join('.') : undefined;
}

test.each(Object.entries(CARRYING))('%s carries a packet', (_, shape) => expect(carriedSource(shape)).toBe('10.1.2.3'));

test.each([
  ['a GTP echo', gtp(0x30, [], 1)],
  ['a GTP extension header of no length', gtp(0x34, [0, 0, 0, 0x85, 0, 0, 0, 0])],
  ['a GENEVE control message', [6081, [0, 0x80, 8, 0, 0, 0, 1, 0]]],
])('%s carries none', (_, shape) => expect(carriedSource(shape)).toBeUndefined());

test.skipIf(lacks('tshark'))('tshark finds the same packets', () => {
  const frames = Object.values(CARRYING).map((shape, at) => [at, outer(shape)]);
  const words = ['-r', writeFrames(path('tunnels.pcap'), frames, LinkType.raw), '-T', 'fields', '-e', 'ip.src'];
  const lines = spawnSync(findProgram('tshark'), words, { encoding: 'utf8' }).stdout.trim().split('\n');
  expect(lines).toEqual(frames.map(() => '1.1.1.1,10.1.2.3'));
});
