// pcap records to batch rows. The plain versions are capture/pcap.ts and capture/decode.ts.
import { FRAME_CAPTURED, FRAME_OFFSET, FRAME_ON_WIRE, IP_CAPTURED, IP_OFFSET, IP_ON_WIRE } from './memory';
import { load16, TIME_US, VERSION, WINDOW } from './memory';

const RECORD_BYTES: u32 = 16;

/** Set by `scanPcap`: the rows that it left with version 0, for the plain decoder. */
export let undecoded: u32 = 0;

function word(at: u32, swapped: bool): u32 {
  return swapped ? bswap<u32>(load<u32>(at)) : load<u32>(at);
}

/** Where the IP packet of an Ethernet frame starts, past any VLAN tags, or `end` if it is something else. */
function pastEthernet(start: u32, end: u32): u32 {
  for (let at = start + 14; at <= end && at <= start + 22; at += 4) {
    const type = load16(WINDOW + at - 2);
    if (type == 0x0800 || type == 0x86dd) return at;
    if (type != 0x8100 && type != 0x88a8) break;
  }
  return end;
}

/** GRE may hold a mirrored packet (ERSPAN), and so may whatever follows an IPv6 extension header. */
function isPlain(ip: u32, version: u32): bool {
  if (version == 4) return load<u8>(ip, WINDOW + 9) != 47;
  const next = load<u8>(ip, WINDOW + 6);
  return version == 6 && (next == 6 || next == 17 || next == 58);
}

/** Makes a row of each whole record of an Ethernet pcap in the window, up to `rows`. Returns how many. */
export function scanPcap(at: u32, end: u32, rows: u32, maxFrameBytes: u32, swapped: bool, nanoseconds: bool): u32 {
  let row: u32 = 0;
  let left: u32 = 0;
  for (; row < rows && at + RECORD_BYTES <= end; row++) {
    const captured = word(WINDOW + at + 8, swapped);
    const start = at + RECORD_BYTES;
    if (captured > maxFrameBytes || start + captured > end) break;
    const fraction = word(WINDOW + at + 4, swapped);
    const onWire = max(captured, word(WINDOW + at + 12, swapped));
    const timeUs = <i64>word(WINDOW + at, swapped) * 1_000_000 + <i64>(nanoseconds ? fraction / 1000 : fraction);
    store<f64>(8 * row, <f64>timeUs, TIME_US);
    store<u32>(4 * row, start, FRAME_OFFSET);
    store<u32>(4 * row, captured, FRAME_CAPTURED);
    store<u32>(4 * row, onWire, FRAME_ON_WIRE);

    at = start + captured;
    const ip = pastEthernet(start, at);
    let version: u32 = ip < at ? load<u8>(ip, WINDOW) >> 4 : 0;
    if (!isPlain(ip, version)) {
      version = 0;
      left++;
    }
    store<u8>(row, version, VERSION);
    store<u32>(4 * row, ip, IP_OFFSET);
    store<u32>(4 * row, at - ip, IP_CAPTURED);
    store<u32>(4 * row, onWire - (ip - start), IP_ON_WIRE);
  }
  undecoded = left;
  return row;
}
