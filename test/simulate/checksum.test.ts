import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { internetChecksum, setHeaderChecksum, setTransportChecksum } from '../../src/simulate/checksum.js';
import { own } from '../support/environment.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const udp = () => hex('4500001e 00010000 40110000 c0000201 c0000202 04000401 000a0000 0000');

test('gives the sum of RFC 1071 §3', () => {
  expect(internetChecksum(hex('ff 0001 f203 f4f5 f6f7 ff'), 1, 9)).toBe(0xddf2 ^ 0xffff);
});

test('equals arithmetic modulo 65535, at odd lengths and with an initial sum', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 300 }), fc.integer({ min: 1, max: 2 ** 30 }), (bytes, sum) => {
      const whole = BigInt(`0x${Buffer.from(bytes).toString('hex')}${bytes.length % 2 ? '00' : ''}`) + BigInt(sum);
      expect(internetChecksum(bytes, 0, bytes.length, sum)).toBe(0xffff - (Number(whole % 65535n) || 0xffff));
    }),
    { seed: 1 },
  );
});

test('carries past 32 bits', () => {
  expect(internetChecksum(new Uint8Array(200_000).fill(255), 0, 200_000, 5)).toBe(0xfffa);
});

test('sends a UDP checksum of zero as all ones', () => {
  const packet = udp();
  setTransportChecksum(packet);
  packet.copy(packet, 28, 26, 28);
  setTransportChecksum(packet);
  expect(packet.readUInt16BE(26)).toBe(0xffff);
});

test('leaves fragments, cut packets and other protocols alone', () => {
  for (const packet of [udp().fill(0x20, 6, 7), udp().fill(1, 7, 8), udp().subarray(0, 29), udp().fill(47, 9, 10)]) {
    const before = Buffer.from(packet);
    setTransportChecksum(packet);
    expect(packet).toEqual(before);
  }
});

test('gives the checksums that Linux sent', () => {
  const file = readFileSync(own('linux-routers/plain/victim.pcap'));
  const seen = new Set();
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const sent = file.subarray(at + 30, at + 16 + file.readUInt32LE(at + 8));
    const version = { 0x0800: 4, 0x86dd: 6 }[file.readUInt16BE(at + 28)];
    const protocol = sent[version === 4 ? 9 : 6];
    const offset = { 1: 2, 6: 16, 17: 6, 58: 2 }[protocol];
    if (!version || !offset) continue;
    const packet = Buffer.from(sent);
    packet.writeUInt16BE(0x1234, (version === 4 ? (sent[0] & 15) * 4 : 40) + offset);
    setTransportChecksum(packet);
    if (version === 4) setHeaderChecksum(packet.fill(7, 10, 12));
    expect(packet).toEqual(sent);
    seen.add(`${version}/${protocol}`);
  }
  expect([...seen].sort()).toEqual(['4/1', '4/17', '4/6', '6/17', '6/58', '6/6']);
});
