// Makes a capture longer by repeating it with later times and other ports, so that every repeat has flows of its own.
// Captures are little-endian Ethernet pcap files, with times in microseconds.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';

export const FILE_HEADER = 24;
const [RECORD_HEADER, ETHERNET] = [16, 14];
/** Servers' ports stay as they are. */
const LEAST_CLIENT_PORT = 1024;

function movePorts(frame) {
  const version = frame.readUInt16BE(12) === 0x0800 ? 4 : frame.readUInt16BE(12) === 0x86dd ? 6 : 0;
  if (version === 0 || (version === 4 && frame.readUInt16BE(ETHERNET + 6) & 0x1fff)) return;
  const protocol = frame[ETHERNET + (version === 4 ? 9 : 6)];
  const data = ETHERNET + (version === 4 ? 4 * (frame[ETHERNET] & 15) : 40);
  if ((protocol !== 6 && protocol !== 17) || data + 4 > frame.length) return;
  for (const at of [data, data + 2]) {
    const port = frame.readUInt16BE(at) - LEAST_CLIENT_PORT;
    if (port >= 0) frame.writeUInt16BE(LEAST_CLIENT_PORT + ((port + 7919) % (65_536 - LEAST_CLIENT_PORT)), at);
  }
}

/** The end of the frame whose record starts at `at`, and that frame's time in seconds. */
export const endOf = (bytes, at) => at + RECORD_HEADER + bytes.readUInt32LE(at + 8);
export const timeOf = (bytes, at) => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) / 1e6;

/** The time of the captures' first frame, and the whole seconds after which they can start again. */
export function spanOf(captures) {
  let [first, last] = [Infinity, -Infinity];
  for (const bytes of captures) {
    for (let at = FILE_HEADER; at < bytes.length; at = endOf(bytes, at)) {
      first = Math.min(first, timeOf(bytes, at));
      last = Math.max(last, timeOf(bytes, at));
    }
  }
  return { first, seconds: Math.floor(last - first) + 1 };
}

/** Changes one frame, in place, into its next repeat. */
export function repeatFrame(bytes, at, seconds) {
  bytes.writeUInt32LE(bytes.readUInt32LE(at) + seconds, at);
  movePorts(bytes.subarray(at + RECORD_HEADER, endOf(bytes, at)));
}

/** Each repeat starts `seconds` after the last. */
export function lengthen(from, to, repeats, seconds) {
  const [bytes, file] = [readFileSync(from), openSync(to, 'w')];
  writeSync(file, bytes);
  for (let repeat = 1; repeat < repeats; repeat++) {
    for (let at = FILE_HEADER; at < bytes.length; at = endOf(bytes, at)) repeatFrame(bytes, at, seconds);
    writeSync(file, bytes.subarray(FILE_HEADER));
  }
  closeSync(file);
}
