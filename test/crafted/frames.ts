// Frames built byte by byte, with none of the product's code. Addresses are Buffers, and so are packets and frames.
export const Protocol = { icmp: 1, ipInIp: 4, tcp: 6, udp: 17, ipv6InIp: 41, fragment: 44, gre: 47, icmpv6: 58 };
export const EtherType = { ipv4: 0x0800, arp: 0x0806, vlan: 0x8100, ipv6: 0x86dd, serviceVlan: 0x88a8 };
export const TcpFlag = { syn: 2, ack: 16 };

export const hex = (text) => Buffer.from(text.replace(/[ :]/g, ''), 'hex');
export const concat = (...parts) => Buffer.concat(parts);
export const words = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value]));
export const macText = (mac) => mac.toString('hex').replace(/..(?!$)/g, '$&:');
export const BROADCAST = hex('ffffffffffff');

export const isIpv6 = (packet) => packet[0] >> 4 === 6;
export const etherTypeOf = (packet) => (isIpv6(packet) ? EtherType.ipv6 : EtherType.ipv4);

/** The fields of a packet. `source`, `destination` and `data` are views of it, so writing to them changes it. */
export function fieldsOf(packet) {
  const isSix = isIpv6(packet);
  const [sourceAt, addressBytes, dataAt] = isSix ? [8, 16, 40] : [12, 4, 20];
  const protocol = packet[isSix ? 6 : 9];
  const fragmentBits = isSix ? 0 : packet.readUInt16BE(6);
  return {
    protocol,
    ttlAt: isSix ? 7 : 8,
    source: packet.subarray(sourceAt, sourceAt + addressBytes),
    destination: packet.subarray(sourceAt + addressBytes, dataAt),
    data: packet.subarray(dataAt),
    offset: 8 * (fragmentBits & 0x1fff),
    isFragment: (fragmentBits & 0x3fff) !== 0 || protocol === Protocol.fragment,
    isLast: !(fragmentBits & 0x2000),
  };
}

/** RFC 1071. */
function checksum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at] << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}

const CHECKSUM_AT = { [Protocol.tcp]: 16, [Protocol.udp]: 6, [Protocol.icmp]: 2, [Protocol.icmpv6]: 2 };

/** Sets the IP header's length and checksum. */
export function sealHeader(packet) {
  if (isIpv6(packet)) packet.writeUInt16BE(packet.length - 40, 4);
  else {
    packet.writeUInt16BE(packet.length, 2);
    packet.writeUInt16BE(checksum(packet.fill(0, 10, 12).subarray(0, 20)), 10);
  }
  return packet;
}

/** Sets the transport checksum too. */
export function seal(packet) {
  const { protocol, source, destination, data, isFragment } = fieldsOf(packet);
  const at = CHECKSUM_AT[protocol];
  if (!isFragment && at + 2 <= data.length) {
    const pseudoHeader = protocol === Protocol.icmp ? [] : [source, destination, words(protocol, data.length)];
    data.writeUInt16BE(checksum(concat(...pseudoHeader, data.fill(0, at, at + 2))), at);
  }
  return sealHeader(packet);
}

export function ip({ source, destination, ttl = 64, id = 0 }, [protocol, data]) {
  const header =
    source.length === 4
      ? words(0x4500, 0, id, 0, (ttl << 8) | protocol, 0)
      : words(0x6000, 0, 0, (protocol << 8) | ttl);
  return seal(concat(header, source, destination, data));
}

// Each of these gives the second argument of `ip`.
export const udp = (from, to, data) => [Protocol.udp, concat(words(from, to, 8 + data.length, 0), data)];
export const tcp = (from, to, sequence, flags, data = hex(''), acknowledged = 0) => [
  Protocol.tcp,
  concat(
    words(from, to, sequence >>> 16, sequence, acknowledged >>> 16, acknowledged, 0x5000 | flags, 64240, 0, 0),
    data,
  ),
];
export const icmp = (isSix, type, rest) => [isSix ? Protocol.icmpv6 : Protocol.icmp, concat(words(type << 8, 0), rest)];
export const ping = (isSix, rest) => icmp(isSix, isSix ? 128 : 8, rest);

export const ethernet = (to, from, type, data) => concat(to, from, words(type), data);
export const frameOf = (to, from, packet) => ethernet(to, from, etherTypeOf(packet), packet);

/** RFC 826. It is a reply if it has `toMac`. */
export function arp(mac, address, toAddress, toMac) {
  const body = concat(
    words(1, EtherType.ipv4, 0x0604, toMac ? 2 : 1),
    mac,
    address,
    toMac ?? Buffer.alloc(6),
    toAddress,
  );
  return ethernet(toMac ?? BROADCAST, mac, EtherType.arp, body);
}

/** RFC 791 §3.2 and RFC 8200 §4.5. `pieceBytes` is a multiple of 8. */
export function fragmentsOf(packet, pieceBytes, id) {
  const { data, protocol } = fieldsOf(packet);
  return Array.from({ length: Math.ceil(data.length / pieceBytes) }, (_, at) => {
    const [start, end] = [at * pieceBytes, (at + 1) * pieceBytes];
    const more = Number(end < data.length);
    const header = Buffer.from(packet.subarray(0, -data.length));
    if (isIpv6(packet)) header[6] = Protocol.fragment;
    else header.writeUInt16BE((more << 13) | (start / 8), 6);
    const extension = isIpv6(packet) ? [words(protocol << 8, start | more, 0, id)] : [];
    return sealHeader(concat(header, ...extension, data.subarray(start, end)));
  });
}

/** What the manual calls a packet's key: the header and 20 bytes more, without the TTL and the checksums. */
export function keyOf(packet) {
  const key = Buffer.from(packet.subarray(0, isIpv6(packet) ? 60 : 40));
  const { protocol, data, ttlAt, offset } = fieldsOf(key);
  key[ttlAt] = 0;
  if (!isIpv6(key)) key.fill(0, 10, 12);
  const at = CHECKSUM_AT[protocol];
  if ([Protocol.tcp, Protocol.udp].includes(protocol) && offset === 0 && at + 2 <= data.length)
    data.fill(0, at, at + 2);
  return key.toString('hex');
}

/** An Ethernet capture of frames that are `{ timeUs, frame }`. */
export function pcapOf(frames, snapBytes = 65535) {
  const littleEndian = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const records = frames.flatMap(({ timeUs, frame }) => [
    littleEndian(timeUs / 1e6, timeUs % 1e6, Math.min(frame.length, snapBytes), frame.length),
    frame.subarray(0, snapBytes),
  ]);
  return Buffer.concat([littleEndian(0xa1b2c3d4, 0x40002, 0, 0, snapBytes, 1), ...records]);
}
