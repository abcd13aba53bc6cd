// NATS's NKeys are Ed25519 keys in a text form. The client library's own take 15 ms each to make, which is minutes for
// a large network, so Node makes them and this spells them.
import { generateKeyPairSync } from 'node:crypto';

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';
// The first letter of a key says what it is: U for a user, and S before that for a seed.
const USER = ALPHABET.indexOf('U');
const SEED = ALPHABET.indexOf('S');

/** CRC-16/XMODEM. */
function checksum(bytes: number[]): number {
  let sum = 0;
  for (const byte of bytes) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) sum = ((sum << 1) ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return sum;
}

/** Base32 without padding, of the prefix, the key and their checksum. */
function spelt(prefix: number[], der: Buffer): string {
  const bytes = [...prefix, ...der.subarray(-32)];
  const sum = checksum(bytes);
  const bits = [...bytes, sum & 0xff, sum >> 8].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  return bits.replace(/.{1,5}/g, (group) => ALPHABET[parseInt(group.padEnd(5, '0'), 2)]);
}

export function newUserKey(): { key: string; secret: string } {
  // In DER, each ends with the 32 bytes of the key (RFC 8410).
  const { publicKey, privateKey } = generateKeyPairSync('ed25519', {
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'pkcs8', format: 'der' },
  });
  return {
    key: spelt([USER << 3], publicKey),
    secret: spelt([(SEED << 3) | (USER >> 2), (USER & 3) << 6], privateKey),
  };
}
