import { execFileSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import pcapParser from 'pcap-parser';
import { expect, test } from 'vitest';
import { Direction } from '../../src/capture/batch.js';
import { inspectCapture } from '../../src/capture/inspect.js';
import { openCapture } from '../../src/capture/reader.js';
import { lacks, noShared, own, scratch, shared } from '../support/environment.js';
import {
  byteOrder,
  drain,
  epochUs,
  FRAME,
  hex,
  IPV6,
  little,
  MACS,
  readBytes,
  runSuggestion,
  tshark,
} from './captures.js';

const path = scratch();
const readFile = (file) => drain(openCapture(file));

function saved(...parts) {
  const file = path();
  writeFileSync(file, Buffer.concat(parts));
  return file;
}

const anyFrame = fc.oneof(
  fc.constantFrom(FRAME, hex(`${MACS} 8100 0001 86dd ${IPV6}`)),
  fc.uint8Array({ maxLength: 60 }),
);
const anyCapture = fc
  .tuple(fc.constantFrom('little', 'big'), fc.boolean(), fc.constantFrom(0, 1, 101, 113, 276), fc.array(anyFrame))
  .map(([order, isPcap, linkType, frames]) => {
    const { pcapHeader, record, section, describe, option, packet, simplePacket, obsoletePacket } = byteOrder(order);
    if (isPcap) return Buffer.concat([pcapHeader({ linkType }), ...frames.map((frame) => record(frame))]);
    const blocks = frames.map((frame, at) => [packet, simplePacket, obsoletePacket][at % 3](frame));
    return Buffer.concat([section(), describe({ linkType, options: [option(2, 'eth0'), option(9, [9])] }), ...blocks]);
  });

test('a capture, sound or damaged, gives the same from a file as in pieces of any size', async () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const sizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });
  const property = fc.asyncProperty(
    anyCapture,
    changes,
    fc.option(fc.nat(), { freq: 2 }),
    sizes,
    async (sound, edits, cut, pieces) => {
      const bytes = Buffer.from(sound.subarray(0, cut === null ? undefined : cut % sound.length));
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      const file = saved(bytes);
      const whole = await readFile(file);
      const text = (result) => JSON.stringify({ ...result, warnings: result.warnings?.toSorted() });
      expect(text(await readBytes(bytes, pieces))).toBe(text(whole).replaceAll(file, 'test.cap'));
      const skipped = Object.values(whole.skipped ?? {}).reduce((sum, count) => sum + count, 0);
      expect(skipped).toBe(whole.rows.filter((row) => row.version === 0).length);
      if (edits.length === 0 && cut === null) expect(whole.error).toBeUndefined();
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 500 });
});

test('a large file is read through one buffer, in the same batches each time', async () => {
  const record = little.record(FRAME);
  const file = saved(little.pcapHeader(), Buffer.alloc(record.length * 60_000, record));
  const buffers = new Set();
  const counts = [[], []];
  for (const run of counts) {
    const reader = await openCapture(file);
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      run.push(batch.count);
      buffers.add(batch.bytes);
    }
    expect(reader).toMatchObject({ frames: 60_000, skipped: {}, bytesRead: 24 + 58 * 60_000 });
    expect(reader.totalBytes).toBe(reader.bytesRead);
  }
  expect(counts[0]).toEqual(counts[1]);
  expect([...buffers].map((bytes) => bytes.length)).toEqual([1 << 20, 1 << 20]);
});

test('a small file takes little memory, and a closed reader gives no more', async () => {
  const reader = await openCapture(saved(little.pcapHeader(), little.record(FRAME)));
  const batch = await reader.next();
  expect(batch.bytes.length + batch.timeUs.byteLength).toBeLessThan(200);
  const unread = await openCapture(reader.path);
  await Promise.all([unread.close(), unread.close(), reader.close()]);
  expect(await unread.next()).toBeUndefined();
});

test('says what is wrong with something that is not a capture', async () => {
  const folder = path();
  mkdirSync(folder);
  for (const [file, words] of [
    [saved(), 'is empty'],
    [saved(hex('d4')), 'not a pcap or pcapng capture'],
    [saved(Buffer.from('12:00:00.000 IP 10.0.0.1 > 10.0.0.2')), 'tcpdump -w'],
    [saved(gzipSync(gzipSync(little.pcapHeader()))), '| gzip -dc'],
    [saved(gzipSync('')), 'unpacked with gzip, is empty'],
    [saved(gzipSync('some text')), 'unpacked with gzip, is not a pcap'],
    [saved(hex('1f8b0800')), 'ends before anything can be unpacked'],
    [saved(hex('fd377a585a00')), 'ends before anything can be unpacked'],
    [saved(hex('504b0304')), 'is a zip file'],
    [path(), 'no such file'],
    [folder, 'it is a folder'],
  ]) {
    const { error } = await readFile(file);
    expect(error).toContain(file);
    expect(error).toContain(words);
  }
});

test('every form of one capture holds the same packets and times', async () => {
  const packets = async (file) => (await readFile(file)).rows.filter((row) => row.ip);
  const original = await packets(own('linux-routers/plain/victim.pcap'));
  const names = readdirSync(own('capture-forms'));
  expect([original.length, names.length]).toEqual([354, 13]);
  for (const name of names) {
    const keptBytes = name === 'snaplen-96.pcap' ? 96 - 14 : Infinity;
    const brief = ({ number, timeUs, version, ip }) => {
      const bytes = hex(ip);
      const length = version === 4 ? bytes.readUInt16BE(2) : 40 + bytes.readUInt16BE(4);
      return [number, timeUs, bytes.toString('hex', 0, Math.min(length, keptBytes))];
    };
    expect((await packets(own('capture-forms', name))).map(brief), name).toEqual(original.map(brief));
  }
});

test('reads a file of over 4 GiB, and says where it is cut off', async () => {
  const frameBytes = 16 << 20;
  const file = saved(little.pcapHeader({ snap: frameBytes }));
  const descriptor = openSync(file, 'r+');
  // Only the records' heads are written, so the file takes little of the disk.
  const head = little.record(FRAME, { captured: frameBytes - 16 });
  for (let frame = 0; frame <= 257; frame++) writeSync(descriptor, head, 0, head.length, 24 + frame * frameBytes);
  closeSync(descriptor);
  const { frames, ipv4, warnings } = await inspectCapture(file);
  expect([frames, ipv4]).toEqual([257, 257]);
  expect(warnings).toEqual([expect.stringContaining(`at byte ${24 + 257 * frameBytes};`)]);
}, 120_000);

test.skipIf(lacks('editcap'))('the command suggested for another file format converts it', async () => {
  const file = path('a snoop file');
  execFileSync('editcap', ['-F', 'snoop', saved(little.pcapHeader(), little.record(FRAME)), file]);
  const converted = runSuggestion((await readFile(file)).error, file);
  expect((await readFile(converted)).rows).toMatchObject([{ frame: FRAME.toString('hex') }]);
});

test.skipIf(noShared).each(['bro.org.pcap', 'wikipedia.pcap', 'echo-connections.pcap.gz'])(
  '%s reads as pcap-parser reads it',
  async (name) => {
    const bytes = readFileSync(shared('public/captures', name));
    const file = saved(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
    const theirs = [];
    await new Promise((resolve, reject) => {
      const parser = pcapParser.parse(file).on('end', resolve).on('error', reject);
      parser.on('packet', ({ header, data }) => {
        const timeUs = header.timestampSeconds * 1e6 + header.timestampMicroseconds;
        theirs.push(`${timeUs} ${header.originalLength} ${data.toString('hex')}`);
      });
    });
    expect(theirs.length).toBeGreaterThan(100);
    expect((await readFile(file)).rows.map((row) => `${row.timeUs} ${row.onWire} ${row.frame}`)).toEqual(theirs);
  },
);

test.skipIf(lacks('tshark')).for([
  'linux-routers/plain/by-router/r1.pcap',
  'capture-forms/snaplen-96.pcap',
  'public/captures/pcapng-multi-interface.pcapng',
  'public/captures/snap-tcp.pcap',
  'public/captures/mixed-vlan-mpls.pcap',
  'public/captures/pppoe.pcap',
  'public/captures/vntag.pcap',
  'public/pcapng/test008.pcapng',
  // One section only: tshark 4.0 gives later sections' interfaces the names of the first's.
  'public/pcapng/test102.pcapng',
])('%s reads as tshark reads it', async (name, { skip }) => {
  const isPublic = name.startsWith('public/');
  skip(isPublic && noShared);
  const file = isPublic ? shared(name) : own(name);
  const { rows, interfaces } = await readFile(file);
  const fields = ['frame.time_epoch', 'frame.interface_name', 'frame.cap_len', 'frame.len', 'ip.version', 'ip.src'];
  const theirs = tshark(file, [...fields, 'eth.src', 'eth.dst', 'sll.src.eth', 'sll.ifindex', 'sll.pkttype']);
  const unescaped = (text) => text.replaceAll('\\r', '\r').replaceAll('\\n', '\n');
  const mac = (text) => (text ? parseInt(text.replaceAll(':', ''), 16) : -1);
  expect(rows).toHaveLength(theirs.length);
  theirs.forEach(([time, interfaceName, captured, onWire, version, source, from, to, cookedFrom, index, type], at) => {
    const row = rows[at];
    expect(row.version).toBe(Number(version));
    if (!version) return;
    expect(row).toMatchObject({ onWire: Number(onWire), sourceMac: mac(from || cookedFrom), destinationMac: mac(to) });
    expect([row.frame.length / 2, row.interfaceIndex]).toEqual([Number(captured), Number(index || -1)]);
    if (time) expect(row.timeUs).toBe(epochUs(time));
    if (interfaceName) expect(interfaces[row.interface].name ?? 'unknown').toBe(unescaped(interfaceName));
    if (type) expect(row.direction).toBe(type === '4' ? Direction.out : Direction.in);
    if (version === '4') expect(hex(row.ip).subarray(12, 16).join('.')).toBe(source);
  });
});
