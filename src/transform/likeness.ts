// Whether one key could have become another by NAT, fragmentation or reassembly.
import { read16, type IpLayout } from '../digest/ip-layout.js';
import { sameBytes } from '../digest/key.js';

/** Whether a NAT leaves this byte of a packet's transport header and payload alone. */
function survivesNat(key: IpLayout, offset: number): boolean {
  if (key.fragmentOffset > 0) return true;
  if (!key.isIcmp) return !key.hasPorts || offset >= 4;
  // The checksum and an echo's identifier change. So does the quote in an error, after its first few fields.
  return offset < 2 || (offset >= 6 && !(key.isIcmpError && offset >= 16));
}

/** IPv6 has an identification only in fragments. */
function identification(key: IpLayout): number {
  if (key.version === 4) return read16(key.bytes, 4);
  return key.dataAt > key.payloadAt
    ? read16(key.bytes, key.dataAt - 4) * 0x10000 + read16(key.bytes, key.dataAt - 2)
    : 0;
}

const mixed = (hash: number, value: number): number => Math.imul(hash ^ (hash >>> 15) ^ value, 0x21f0aaad);

/** The same for all the fragments of one packet and for the packet itself. */
export function datagramHash(key: IpLayout): number {
  return mixed(mixed(key.protocol, identification(key)), 0) >>> 8;
}

/** The same before and after a NAT. */
export function contentHash(key: IpLayout): number {
  let hash = mixed(mixed(datagramHash(key), key.payloadBytes), key.fragmentOffset);
  for (let at = key.dataAt; at < key.end; at++)
    if (survivesNat(key, at - key.dataAt)) hash = mixed(hash, key.bytes[at]);
  return mixed(hash, 0) >>> 8;
}

export const SOURCE_HASHES = 1 << 18;

export function sourceHash({ bytes, sourceAt, addressBytes }: IpLayout): number {
  let hash = 0;
  for (let at = sourceAt; at < sourceAt + addressBytes; at += 2) hash = mixed(hash, read16(bytes, at));
  return (mixed(hash, 0) >>> 8) % SOURCE_HASHES;
}

const dataBytes = (key: IpLayout): number => key.payloadBytes - (key.dataAt - key.payloadAt);

export function isSameSize(before: IpLayout, after: IpLayout): boolean {
  return dataBytes(before) === dataBytes(after) && before.fragmentOffset === after.fragmentOffset;
}

/** How many of the two addresses are unchanged, or −1 if `after` cannot have come from `before`. */
export function likeness(before: IpLayout, after: IpLayout): number {
  const { version, protocol, fragmentOffset } = after;
  if (before.version !== version || before.protocol !== protocol || identification(before) !== identification(after))
    return -1;
  // The router's own reply to a packet is not that packet.
  if (sameBytes(before.source(), after.destination()) && sameBytes(before.destination(), after.source())) return -1;
  const kept =
    Number(sameBytes(before.source(), after.source())) + Number(sameBytes(before.destination(), after.destination()));
  if (!isSameSize(before, after)) {
    const isCovered =
      before.fragmentOffset <= fragmentOffset && fragmentOffset < before.fragmentOffset + dataBytes(before);
    if (!isCovered || kept === 0 || !(before.isFragment || after.isFragment)) return -1;
  }
  if (before.fragmentOffset === fragmentOffset) {
    const length = Math.min(before.end - before.dataAt, after.end - after.dataAt);
    for (let offset = 0; offset < length; offset++) {
      if (before.bytes[before.dataAt + offset] !== after.bytes[after.dataAt + offset] && survivesNat(before, offset))
        return -1;
    }
  }
  return kept;
}
