import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyOf, layoutOf } from '../../../src/digest/key.js';
import { packetBytes } from '../../../src/view/trace-page/packet-bytes.js';

const IPV4_SYN = '4510002c12344000400600000a0000010a000002' + 'c0000050000000010000000060020400abcd0000020405b4';
const IPV6_UDP =
  `6abcdef0001400ff${'20010db8'.padEnd(32, '1').repeat(2)}` + '1100010400000000' + '00350035000cbeef01020304';

function fieldsOf(hex, digestBytes) {
  const bytes = Buffer.from(hex, 'hex');
  const { html } = packetBytes({ bytes, totalBytes: bytes.length }, digestBytes);
  return [...html.matchAll(/<li class="(\w*)"><code>(.*?)<\/code> <small>([^<]*)/g)].map(
    ([, masked, digits, name]) => ({
      name,
      digits: digits.replaceAll(' ', ''),
      isMasked: masked !== '',
    }),
  );
}

test.each([
  [IPV4_SYN, { TOS: '10', TTL: '40', 'header checksum': '0000', 'transport checksum': 'abcd', MSS: '05b4' }],
  [
    IPV6_UDP,
    {
      'traffic class': 'ab',
      'flow label': 'cdef0',
      'hop limit': 'ff',
      options: '1100010400000000',
      'transport checksum': 'beef',
    },
  ],
])('names the masked fields (%#)', (hex, expected) => {
  const masked = fieldsOf(hex, 64).filter(({ isMasked }) => isMasked);
  expect(Object.fromEntries(masked.map(({ name, digits }) => [name, digits]))).toEqual(expected);
});

test('shows the packet as far as its key goes, whatever X is', () => {
  const property = fc.property(
    fc.constantFrom([IPV4_SYN, 0], [IPV6_UDP, 8]),
    fc.integer({ min: 20, max: 70 }),
    ([hex, skipped], x) => {
      const keyBytes = keyOf(layoutOf(Buffer.from(hex, 'hex')), x).length;
      expect(
        fieldsOf(hex, x)
          .map(({ digits }) => digits)
          .join(''),
      ).toBe(hex.slice(0, 2 * (keyBytes + skipped)));
    },
  );
  fc.assert(property, { seed: 1 });
});
