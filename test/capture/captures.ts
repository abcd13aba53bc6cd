// Builds capture files byte by byte, apart from our writer, and reads them back as plain rows.
import { execFileSync } from 'node:child_process';
import { dirname, join as joinPath } from 'node:path';
import { destinationMac, interfaceIndex, sourceMac } from '../../src/capture/link-facts.js';
import { readCapture } from '../../src/capture/reader.js';

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const IPV4 = '4500001c 00010000 401166ce 0a000001 0a000002 04d2162e 00080000';
export const IPV6 = `60000000 00003b40 fd${'00'.repeat(14)}01 fd${'00'.repeat(14)}02`;
export const MACS = 'fa0000000001 fe0000000002';
export const FRAME = hex(`${MACS} 0800 ${IPV4}`);

/** Builders for one byte order. */
export function byteOrder(order) {
  const whole = (bytes) => (value) => {
    const big = hex(
      BigInt.asUintN(bytes * 8, BigInt(value))
        .toString(16)
        .padStart(bytes * 2, '0'),
    );
    return order === 'big' ? big : big.reverse();
  };
  const [u16, u32, u64] = [2, 4, 8].map(whole);
  const join = (...parts) => Buffer.concat(parts.flat());
  const pad = (bytes) => join(bytes, Buffer.alloc(-bytes.length & 3));
  const block = (type, ...parts) => {
    const body = pad(join(...parts));
    return join(u32(type), u32(body.length + 12), body, u32(body.length + 12));
  };
  const timedFrame = (ticks, frame, onWire) =>
    join(u32(BigInt(ticks) >> 32n), u32(ticks), u32(frame.length), u32(onWire), pad(frame));
  return {
    u32,
    u64,
    block,
    pcapHeader: ({ magic = 0xa1b2c3d4, linkType = 1, snap = 65535, version = 2 } = {}) =>
      join(u32(magic), u16(version), u16(4), u64(0), u32(snap), u32(linkType)),
    record: (frame, { seconds = 1, fraction = 0, captured = frame.length, onWire = captured, extra = 0 } = {}) =>
      join([seconds, fraction, captured, onWire].map(u32), Buffer.alloc(extra), frame),
    option: (code, value) => join(u16(code), u16(value.length), pad(Buffer.from(value))),
    section: (version = 1) => block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(version), u16(0), u64(-1)),
    describe: ({ linkType = 1, snap = 0, options = [] } = {}) => block(1, u16(linkType), u16(0), u32(snap), options),
    packet: (frame, { id = 0, ticks = 1, onWire = frame.length, options = [] } = {}) =>
      block(6, u32(id), timedFrame(ticks, frame, onWire), options),
    obsoletePacket: (frame, { id = 0, ticks = 1, options = [] } = {}) =>
      block(2, u16(id), u16(7), timedFrame(ticks, frame, frame.length), options),
    simplePacket: (frame, onWire = frame.length) => block(3, u32(onWire), frame),
  };
}

export const little = byteOrder('little');

/** Reads bytes as a pipe would give them, in pieces of the sizes given, over and over. */
function openBytes(parts, sizes = [Infinity]) {
  const bytes = Buffer.concat([parts].flat());
  let [at, reads] = [0, 0];
  return readCapture('test.cap', {
    totalBytes: undefined,
    async read(into, offset, length) {
      const count = bytes.copy(into, offset, at, at + Math.min(length, sizes[reads++ % sizes.length]));
      at += count;
      return count;
    },
    async close() {},
  });
}

function rowOf(batch, row) {
  const text = (offset, length) => Buffer.from(batch.bytes.subarray(offset, offset + length)).toString('hex');
  const isIp = batch.version[row] !== 0;
  return {
    number: batch.firstFrame + row,
    timeUs: batch.timeUs[row],
    frame: text(batch.frameOffset[row], batch.frameCaptured[row]),
    onWire: batch.frameOnWire[row],
    interface: batch.interface[row],
    direction: batch.direction[row],
    version: batch.version[row],
    ip: isIp ? text(batch.ipOffset[row], batch.ipCaptured[row]) : undefined,
    ipOnWire: isIp ? batch.ipOnWire[row] : undefined,
    sourceMac: sourceMac(batch, row),
    destinationMac: destinationMac(batch, row),
    interfaceIndex: interfaceIndex(batch, row),
  };
}

/** All that a reader gives, up to its end or its error. */
export async function drain(opening) {
  const rows = [];
  let reader, error;
  try {
    reader = await opening;
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      if (batch.count === 0) throw new Error('an empty batch');
      for (let row = 0; row < batch.count; row++) rows.push(rowOf(batch, row));
    }
  } catch (thrown) {
    if (thrown.name !== 'InputError') throw thrown;
    error = thrown.message;
  }
  return { rows, error, skipped: reader?.skipped, warnings: reader?.warnings, interfaces: reader?.interfaces };
}

export const readBytes = (parts, sizes) => drain(openBytes(parts, sizes));

/** Runs the command that ends a message, in the folder of `file`, and gives the path of what it wrote. */
export function runSuggestion(message, file) {
  const [, command, output] = /: ((?:editcap|tshark|zstd|xz) -.* (\S+))$/.exec(message);
  execFileSync('sh', ['-c', command], { cwd: dirname(file), stdio: 'pipe' });
  return joinPath(dirname(file), output);
}

/** The first value of each field, for each frame; or the last, with `occurrence` l. */
export function tshark(path, fields, occurrence = 'f') {
  const args = ['-n', '-r', path, '-T', 'fields', '-E', `occurrence=${occurrence}`];
  args.push(...fields.flatMap((field) => ['-e', field]));
  const text = execFileSync('tshark', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}

export const epochUs = (text) => Number(text.replace('.', '').slice(0, -3));
