// When a router is named as the origin of a packet that it was not seen to receive, and when it is only a candidate.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { writeFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';

const path = scratch();
const { traces } = oneRouter(path, { interfaces: { far: { addresses: [`${PUBLIC}/24`] } } });
const FAR = '192.0.2.1';
const flow = (source, ttl, afterUs) =>
  [1, 2, 3, 4].map((id) => [1000 * id + afterUs, packet(source, FAR, { id: 100 + id, ttl })]);
const own = (spec = {}, source = PUBLIC) => packet(source, FAR, { id: 777, payload: Uint8Array.of(1, 2, 3), ...spec });

/** The verdict on `bytes`, which left a NAT that had just forwarded four packets from `a` with `forwardedTtl`. */
async function verdictOn(bytes, others = {}, forwardedTtl = 63) {
  const held = [[9000, bytes]];
  const seen = { 'a in': flow('10.0.0.1', 64, 0), 'far out': [...flow(PUBLIC, forwardedTtl, 20), ...held], ...others };
  const [{ origins, candidates, reasons, notes }] = await traces(seen, 'far', { held });
  return { origins, candidates, rules: reasons.map(({ rule }) => rule), note: notes.join(' ') };
}

/** A pcapng file with no frames, whose statistics say that `count` were dropped around the start. */
function withDrops(count) {
  const block = (type, ...words) => [type, 12 + 4 * words.length, ...words, 12 + 4 * words.length];
  const time = (timeUs) => [Math.floor(timeUs / 2 ** 32), timeUs % 2 ** 32];
  const option = (code, ...words) => [code | (8 << 16), ...words];
  const words = [
    ...block(0x0a0d0d0a, 0x1a2b3c4d, 1, -1, -1),
    ...block(1, LinkType.ethernet, 0),
    ...block(5, 0, ...time(START_US + 1e6), ...option(2, ...time(START_US)), ...option(5, count, 0), 0),
  ];
  const file = path('drops.pcapng');
  writeFileSync(file, Uint32Array.from(words));
  return file;
}

test('a router is the origin of a packet with its address and a fresh TTL, if its captures add up', async () => {
  expect(await verdictOn(own())).toMatchObject({ origins: ['r'], candidates: [], rules: [] });
  expect((await verdictOn(own(), { 'b in': withDrops(0) })).origins).toEqual(['r']);
});

const unreadable = () => writeFrames(path('odd.pcap'), [[START_US + 8990, new Uint8Array(60).fill(7)]], 147);

test.each([
  ['its TTL was counted down', 'counted-down', () => verdictOn(own({ ttl: 63 })), 'TTL had been counted down'],
  ['the address is not its own', 'foreign-address', () => verdictOn(own({}, '203.0.113.9')), "not known to be r's"],
  ['what it forwards keeps its TTL', 'like-forwarded', () => verdictOn(own(), {}, 64), 'looks any different'],
  [
    'an arrival never left',
    'unaccounted',
    () => verdictOn(own(), { 'b in': [[8990, packet('10.0.1.1', FAR, { protocol: 'tcp' })]] }),
    'arrivals that never left',
  ],
  ['a frame was skipped', 'unaccounted', () => verdictOn(own(), { 'b in': unreadable() }), 'could not be read'],
  ['a capture dropped frames', 'unaccounted', () => verdictOn(own(), { 'b in': withDrops(3) }), 'program dropped'],
])('a router is not named where %s', async (_, rule, judged, words) => {
  const { origins, candidates, rules, note } = await judged();
  expect([origins, rules]).toEqual([[], [rule]]);
  expect(candidates).toEqual(expect.arrayContaining(['b', 'r']));
  expect(note).toContain(words);
});

test('the trace stops at the end of an encrypted tunnel, and says so', async () => {
  const sealed = packet('203.0.113.7', PUBLIC, { payload: new Uint8Array(40).fill(9) });
  sealed[9] = 50;
  const { origins, rules, note } = await verdictOn(own({ ttl: 63 }, '172.16.0.9'), { 'b in': [[8990, sealed]] });
  expect([origins, rules]).toEqual([[], ['encrypted']]);
  expect(note).toContain('an encrypted tunnel ends at r');
});
