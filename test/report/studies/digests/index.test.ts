import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyOf, layoutOf } from '../../../../src/digest/key.js';
import { Random } from '../../../../src/random/random.js';
import { setHeaderChecksum, setTransportChecksum } from '../../../../src/simulate/checksum.js';
import { runDigests } from '../../../../src/report/studies/digests/index.js';
import { travel } from '../../../../src/report/studies/digests/rewrites.js';
import { TwinCounter } from '../../../../src/report/studies/digests/twins.js';
import { scratch } from '../../../support/environment.js';
import { packet } from '../../../support/networks.js';
import { expectPlainData, findingsOf, quickly, rowsOf, writeCapture } from '../results.js';

const path = scratch();
const sentAt = (timeUs, bytes) => ({ timeUs, bytes, totalBytes: bytes.length });

test('twins are those that comparing every pair finds', () => {
  const sends = fc.array(fc.tuple(fc.nat(8), fc.nat(1), fc.nat(2), fc.nat(1)), { maxLength: 20 });
  fc.assert(
    fc.property(sends, fc.constantFrom(28, 29, 30), (drawn, digestBytes) => {
      const packets = drawn
        .map(([halves, first, second, ttl]) => ({
          ...sentAt(halves * 500_000, packet('10.0.0.1', '10.0.0.2', { ttl, payload: Uint8Array.of(first, second) })),
          content: `${first} ${second}`,
        }))
        .sort((a, b) => a.timeUs - b.timeUs);
      const key = ({ bytes }) => String(keyOf(layoutOf(bytes), digestBytes));
      const twins = packets.filter((late, at) =>
        packets
          .slice(0, at)
          .some(
            (early) => late.timeUs - early.timeUs < 1e6 && early.content !== late.content && key(early) === key(late),
          ),
      );
      expect(new TwinCounter(packets, 4).twins(digestBytes).events).toBe(twins.length);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ['10.0.0.1', '10.0.0.2'],
  ['2001:db8::1', '2001:db8::2'],
])('from %s, modelled paths deliver packets with right checksums', (...ends) => {
  const random = new Random(1);
  for (let sequence = 0; sequence < 300; sequence++) {
    const { bytes } = travel(sentAt(0, packet(...ends, { protocol: 'tcp', mss: 1440, sequence })), random).received;
    const mended = bytes.slice();
    setTransportChecksum(mended);
    if (bytes[0] >> 4 === 4) setHeaderChecksum(mended);
    expect(bytes).toEqual(mended);
  }
});

test('every mask is needed, and together they lose nothing', async () => {
  const study = await quickly(runDigests);
  expectPlainData(study);
  const real = rowsOf(study, 'masks-real').filter((row) => row.digestBytes === 40 && row.lost.events > 0);
  // tshark finds 54 bad TCP and UDP checksums among the packets that r1 received from r2.
  expect(real.map((row) => [row.leftOff, row.lost.events])).toEqual([
    ['hop limit', 162],
    ['header checksum', 162],
    ['transport checksum', 54],
  ]);
  for (const { digestBytes, leftOff, lost, expectedLost } of rowsOf(study, 'masks-model')) {
    expect(lost.events > 0, leftOff).toBe(leftOff !== 'none' && (leftOff !== 'MSS' || digestBytes > 40));
    expect(Math.abs(lost.value - expectedLost), leftOff).toBeLessThanOrEqual(4 * Math.sqrt(expectedLost / lost.trials));
  }
});

test('a tiny capture is measured as far as it can be, the same each time', async () => {
  const packets = [1, 2, 2].map((last) => packet('10.0.0.1', '10.0.0.2', { payload: Uint8Array.of(0, last) }));
  const options = { capture: writeCapture(path(), packets), sweeps: { digestBytes: [30, 29] } };
  const study = await quickly(runDigests, options);
  expectPlainData(study);
  expect(rowsOf(study, 'twins').slice(0, 2)).toMatchObject([
    { digestBytes: 29, twins: { events: 2 }, twinsWithChecksum: { events: 0 } },
    { digestBytes: 30, twins: { events: 0 } },
  ]);
  expect(findingsOf(study)).toMatch(/33.3 % are copies.*no IPv6 packet in the given capture/s);
  expect(await quickly(runDigests, options)).toEqual(study);
});

test('refuses a key length that no router could use', async () => {
  await expect(quickly(runDigests, { sweeps: { digestBytes: [19] } })).rejects.toThrow(/--digest-bytes/);
});
