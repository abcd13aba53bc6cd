// The numbers that the readers and the writers share (draft-ietf-opsawg-pcap and draft-ietf-opsawg-pcapng).

export const PcapMagic = { microseconds: 0xa1b2c3d4, nanoseconds: 0xa1b23c4d, modified: 0xa1b2cd34 } as const;
export const PCAP_HEADER_BYTES = 24;
export const PCAP_RECORD_BYTES = 16;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const Block = {
  section: 0x0a0d0d0a,
  interface: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  statistics: 5,
  enhancedPacket: 6,
} as const;
export const Option = {
  end: 0,
  comment: 1,
  name: 2,
  flags: 2,
  timeResolution: 9,
  timeOffset: 14,
  startTime: 2,
  endTime: 3,
  dropCount: 4,
  interfaceDrops: 5,
  systemDrops: 7,
} as const;

/** The longest frame that libpcap and Wireshark accept on a link that carries IP. */
export const SNAP_BYTES = 262_144;
/** The most that a pcapng block may take up, and a pcap frame if the file's header allows for it. */
export const MAX_RECORD_BYTES = 16 << 20;

/** The start of 2255: a little later, microseconds no longer fit a double exactly. */
export const END_OF_TIME_US = Date.UTC(2255, 0, 1) * 1000;

/** pcapng pads every field to 32 bits. */
export function padded(bytes: number): number {
  return (bytes + 3) & ~3;
}
