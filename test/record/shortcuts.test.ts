// A busy router takes shortcuts in pairing. They must give what the plain code gives.
import { expect, test } from 'vitest';
import { withoutKernel } from '../../src/kernel/kernel.js';
import { Random } from '../../src/random/random.js';
import { scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';

const { traces } = oneRouter(scratch(), { interfaces: { far: { addresses: [`${PUBLIC}/24`] } } });
const PACKETS = 21_000;

/** Two hosts' packets, of which the router translates `natShare`. A few are repeated, dropped, or the router's own. */
function busy(random, { natShare, stayUs, isLossy }) {
  const seen = { 'a in': [], 'b in': [], 'far out': [], 'b out': [] };
  const sent = [];
  for (let index = 0; index < PACKETS; index++) {
    const [timeUs, host] = [1_000_000 + 5 * index, random.pick(['a', 'b'])];
    const source = `10.0.${host === 'a' ? 0 : 1}.1`;
    const spec = {
      protocol: random.pick(['tcp', 'udp']),
      id: random.below(65_536),
      sequence: random.uint32(),
      sourcePort: random.below(65_536),
    };
    const isTranslated = random.fraction() < natShare;
    const leaving = packet(isTranslated ? PUBLIC : source, '192.0.2.1', { ...spec, ttl: 63 });
    if (!isLossy || random.below(100) > 0) seen[`${host} in`].push([timeUs, packet(source, '192.0.2.1', spec)]);
    if (isLossy && random.below(100) === 0) continue;
    seen['far out'].push([timeUs + stayUs, leaving]);
    sent.push(host);
    if (!isTranslated && random.below(50) === 0) seen['b out'].push([timeUs + stayUs + 300, leaving]);
    if (index % 5000 === 4999) {
      seen['far out'].push([
        timeUs + stayUs,
        packet(PUBLIC, '192.0.2.1', { protocol: 'icmp', id: index, sequence: index }),
      ]);
      sent.push('r');
    }
  }
  return { seen, sent };
}

test.each([
  { natShare: 0, stayUs: 20, isLossy: false },
  { natShare: 0.5, stayUs: 3000, isLossy: true },
  { natShare: 1, stayUs: 20, isLossy: false },
  { natShare: 1, stayUs: -100_000, isLossy: false },
])('%o', async (shape) => {
  const { seen, sent } = busy(new Random('shortcuts', JSON.stringify(shape)), shape);
  const verdicts = async () =>
    (await traces(seen, 'far', { packets: '19900-20400' })).map(({ packet, origins, candidates }) => ({
      packet,
      origins,
      candidates,
    }));
  const [quick, plain] = [await verdicts(), await withoutKernel(verdicts)];
  expect(quick.filter(({ packet, origins }) => origins.some((name) => name !== sent[packet - 1]))).toEqual([]);
  expect(quick.filter(({ origins }) => origins.length > 0).length).toBeGreaterThan(0.97 * quick.length);
  expect(quick).toEqual(plain);
});
