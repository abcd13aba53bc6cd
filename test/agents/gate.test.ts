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

test('requests and replies are checked', () => {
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

  const sightings = [{ series: 9, falsePositiveChance: 1e-9, startUs: 1, endUs: 2 }];
  const reply = {
    answers: [
      {
        verdict: 'yes',
        sightings,
        transforms: [{ kind: 'rewrite', key, ambiguous: false }],
        unwatched: [0],
        silence: 'not-watched',
      },
    ],
  };
  expect(decodeReply(encodeReply(reply), 10)).toEqual(reply);
  expect(() => decodeReply(encodeReply(reply), 9)).toThrow(/in range/);
});
