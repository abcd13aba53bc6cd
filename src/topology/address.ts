// IP addresses and prefixes as bytes: 4 for IPv4, 16 for IPv6.
import ipaddr from 'ipaddr.js';
import { InputError } from '../io/errors.js';

export interface Prefix {
  /** As written: the bits past `length` are kept. */
  bytes: Uint8Array;
  length: number;
}

// ipaddr.js also takes `10.1`, `0x7f.0.0.1` and octal `010.0.0.1`, which are nearly always slips.
const DOTTED = /^(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})$/;
const LONGEST_ADDRESS = 45;

function bytesOf(text: string): Uint8Array | undefined {
  if (text.length > LONGEST_ADDRESS) return undefined;
  const tail = text.slice(text.lastIndexOf(':') + 1);
  if (tail === text || tail.includes('.')) {
    const octets = DOTTED.test(tail) ? tail.split('.').map(Number) : undefined;
    if (!octets || octets.some((octet) => octet > 255)) return undefined;
    if (tail === text) return Uint8Array.from(octets);
    // RFC 4291 §2.2: a dotted tail is the last 32 bits. ipaddr.js would read `::1.2.3.4` as `::ffff:1.2.3.4`.
    const bytes = bytesOf(`${text.slice(0, -tail.length)}0:0`);
    bytes?.set(octets, 12);
    return bytes;
  }
  if (!/^[\da-f:]+$/i.test(text) || !ipaddr.IPv6.isValid(text)) return undefined;
  return Uint8Array.from(ipaddr.IPv6.parse(text).toByteArray());
}

export function parseAddress(text: string): Uint8Array {
  const bytes = bytesOf(text.trim());
  if (bytes) return bytes;
  throw new InputError(`"${text}" is not an IP address; write one such as 192.0.2.1 or 2001:db8::1`);
}

/** Without a slash, the prefix is the whole address. */
export function parsePrefix(text: string): Prefix {
  const match = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text.trim());
  const bytes = match && bytesOf(match[1]);
  if (bytes) {
    const length = Number(match[2] ?? bytes.length * 8);
    if (length <= bytes.length * 8) return { bytes, length };
  }
  throw new InputError(`"${text}" is not an IP address or prefix; write one such as 192.0.2.0/24 or 2001:db8::/32`);
}

/** IPv6 in the form of RFC 5952. */
export function formatAddress(bytes: Uint8Array): string {
  return bytes.length === 4 ? bytes.join('.') : new ipaddr.IPv6(Array.from(bytes)).toRFC5952String();
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix.bytes)}/${prefix.length}`;
}

/** The prefix with its host bits cleared. */
export function networkOf({ bytes, length }: Prefix): Prefix {
  return { bytes: bytes.map((byte, at) => byte & (0xff00 >> Math.max(0, Math.min(8, length - at * 8)))), length };
}

/** Whether the address of `size` bytes at `offset` lies in `prefix`. Never true across IP versions. */
export function inPrefix(prefix: Prefix, bytes: Uint8Array, offset: number, size: 4 | 16): boolean {
  if (prefix.bytes.length !== size) return false;
  const whole = prefix.length >> 3;
  for (let at = 0; at < whole; at++) if (prefix.bytes[at] !== bytes[offset + at]) return false;
  const spare = prefix.length & 7;
  return spare === 0 || (prefix.bytes[whole] ^ bytes[offset + whole]) >> (8 - spare) === 0;
}

/** A MAC address in the form with colons, as a 48-bit number with its first byte highest. NaN for none. */
export function macNumber(text: string | undefined): number {
  return text === undefined ? NaN : parseInt(text.replaceAll(':', ''), 16);
}

/** Broadcast or multicast. */
export const isGroupMac = (mac: number): boolean => mac > 0 && Math.floor(mac / 2 ** 40) % 2 === 1;

export function formatMac(mac: number): string {
  return mac
    .toString(16)
    .padStart(12, '0')
    .replace(/..(?!$)/g, '$&:');
}
