import { expect, test } from 'vitest';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { Gate } from '../../src/agents/gate.js';
import { decodeReply, decodeRequest, encodeReply, encodeRequest } from '../../src/agents/messages.js';
import { packet } from '../support/networks.js';

const key = keyOf(layoutOf(packet('10.0.0.1', '10.0.0.2')), 40);
const request = (id, sentMs, count = 1) => ({
  kind: 'ask',
  id,
  sentMs,
  session: 's',
  upTo: 2,
  queries: Array(count).fill({ number: 1, key, timeUs: 5, elapsedUs: 0, skewUs: 0 }),
});

test('stale and repeated requests are refused, and no repeat outlives the memory of it', () => {
  const gate = new Gate(1000);
  const refusal = (id, sentMs, nowMs) => gate.refusalOf(request(id, sentMs), nowMs)?.refused;
  expect([refusal('a', 0, 61_000), refusal('a', 200_000, 61_000), refusal('a', 121_000, 61_000)]).toEqual([
    'stale',
    'stale',
    undefined,
  ]);
  expect([61_001, 181_000, 181_001].map((nowMs) => refusal('a', 121_000, nowMs))).toEqual([
    'repeated',
    'repeated',
    'stale',
  ]);
});

test('the rate holds over time, after a burst', () => {
  const gate = new Gate(1000);
  let admitted = 0;
  for (let nowMs = 0; nowMs < 10_000; nowMs++)
    if (!gate.refusalOf(request(`${nowMs}`, nowMs, 100), nowMs)) admitted += 100;
  expect(admitted).toBe(12_000);
});

test('requests are checked', () => {
  const good = encodeRequest(request('a', 1));
  const edited = (from, to) => decodeRequest(Buffer.from(good.toString().replace(from, to))).refused;
  expect(decodeRequest(good)).toEqual(request('a', 1));
  expect([
    edited('"version":1', '"version":2'),
    edited('RQAA', 'AAAA'),
    edited(',5,', ',1e300,'),
    edited('}', ''),
  ]).toEqual(['version', 'malformed', 'malformed', 'malformed']);
  expect(decodeRequest(encodeRequest(request('a', 1, 1025))).refused).toBe('too-large');
});

test('replies are checked', () => {
  const sighting = { series: 9, label: 0x020000000001, habits: 17, falsePositiveChance: 1e-9, startUs: 1, endUs: 2 };
  const answer = {
    verdict: 'yes',
    sightings: [sighting, { ...sighting, label: 5 }],
    transforms: [
      { kind: 'rewrite', key, ambiguous: false, loose: true },
      { kind: 'quote', key },
      { kind: 'decapsulate', tunnel: 'gtp', source: new Uint8Array(4), destination: new Uint8Array(4) },
    ],
    unwatched: [0],
    silence: 'not-watched',
    account: { habits: 3, stranded: 2, dropped: 1 },
  };
  const sent = (changes, version = 2) => encodeReply({ answers: [{ ...answer, ...changes }] }, version);
  expect(decodeReply(sent(), 10)).toEqual({ answers: [answer] });
  expect(() => decodeReply(sent(), 9)).toThrow(/in range/);
  expect(decodeReply(sent({}, 3), 10)).toEqual({ answers: [answer] });
  expect(() => decodeReply(sent({}, 4), 10)).toThrow(/one of 1, 2, 3/);
  for (const changes of [
    { sightings: [{ ...sighting, label: 2 ** 48 }] },
    { sightings: [{ ...sighting, habits: -1 }] },
    { sightings: Array(5000).fill(sighting) },
    { transforms: [{ kind: 'quote', key: Uint8Array.of(1) }] },
    { transforms: [{ kind: 'rewrite', key, ambiguous: false, loose: 1 }] },
    { account: { stranded: 1 } },
    { account: { habits: 0, evicted: 0.5 } },
  ]) {
    expect(() => decodeReply(sent(changes), 10)).toThrow(/expected/);
  }
});
