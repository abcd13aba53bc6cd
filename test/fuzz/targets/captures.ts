import { deepStrictEqual, ok } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { settingsFrom } from '../../../src/archive/settings.js';
import { NO_INTERFACE } from '../../../src/capture/batch.js';
import { destinationMac, interfaceIndex, sourceMac } from '../../../src/capture/link-facts.js';
import { readCapture } from '../../../src/capture/reader.js';
import { BatchDigests } from '../../../src/digest/batch-digests.js';
import { createDigester } from '../../../src/digest/digester.js';
import { withoutKernel } from '../../../src/kernel/kernel.js';
import { Random } from '../../../src/random/random.js';
import { hex, little } from '../../capture/captures.js';
import { mutateBytes, overwriteBytes } from '../mutate.js';
import { anyLink, captureParts, seedFiles } from '../seed-captures.js';

const MAX_SEED_BYTES = 64 << 10;
const END_OF_TIME_US = Date.UTC(2255, 0, 1) * 1000;

/** A file, or with `pieceBytes` a pipe. */
function sourceOf(bytes, pieceBytes) {
  let at = 0;
  return {
    totalBytes: pieceBytes ? undefined : bytes.length,
    async read(into, offset, length) {
      const count = bytes.copy(into, offset, at, at + Math.min(length, pieceBytes ?? length));
      at += count;
      return count;
    },
    async close() {},
  };
}

/** Checks what PacketBatch promises, and gives what was found in the row. */
function checkRow(batch, row) {
  const [frameAt, frameBytes] = [batch.frameOffset[row], batch.frameCaptured[row]];
  ok(frameAt + frameBytes <= batch.bytes.length && frameBytes <= batch.frameOnWire[row], 'a frame is out of bounds');
  if (batch.interface[row] === NO_INTERFACE) return [];
  const timeUs = batch.timeUs[row];
  ok(Number.isInteger(timeUs) && timeUs >= 0 && timeUs < END_OF_TIME_US, `a frame's time is ${timeUs}`);
  ok(batch.interfaces[batch.interface[row]], 'a frame has no interface');
  if (batch.version[row] === 0) return [timeUs];
  const [ipAt, ipBytes] = [batch.ipOffset[row], batch.ipCaptured[row]];
  ok(ipAt >= frameAt && ipAt + ipBytes <= frameAt + frameBytes, 'a packet lies outside its frame');
  ok(ipBytes <= batch.ipOnWire[row], 'more of a packet was captured than was sent');
  const facts = [sourceMac, destinationMac, interfaceIndex].map((fact) => fact(batch, row));
  ok(facts.every(Number.isInteger), 'a link header was read past its end');
  return [timeUs, ipAt - frameAt, ipBytes, batch.version[row], ...facts];
}

async function captureChecker() {
  const settings = settingsFrom({ seed: 1 });
  const digests = new BatchDigests(await createDigester(settings), settings.digestBytes);

  async function read(source, mirroring) {
    const reader = await readCapture('fuzz.cap', source);
    reader.readAs(mirroring);
    const rows = [];
    for (let batch; (batch = await reader.next());) {
      digests.compute(batch);
      for (let row = 0; row < batch.count; row++) {
        const digest = digests.present[row] && [
          digests.present[row],
          digests.words[2 * row],
          digests.words[2 * row + 1],
        ];
        rows.push(`${checkRow(batch, row)} ${digest}`);
      }
    }
    const outcome = reader.warnings.length > 0 ? 'warned' : 'read';
    return { outcome, rows: hash('sha1', rows.join('\n')), skipped: reader.skipped };
  }

  return async (random, bytes) => {
    const mirroring = random.pick([true, 'erspan', false, false]);
    const result = await read(sourceOf(bytes), mirroring);
    const pieceBytes = Math.ceil(bytes.length / random.pick([1, 3, 40]));
    const twin = await withoutKernel(() => read(sourceOf(bytes, pieceBytes), mirroring)).catch((error) => error);
    deepStrictEqual(twin, result, `the plain twins on a pipe disagree with the kernel on a file: ${twin.stack}`);
    return result.outcome;
  };
}

function mutatedCapture(random) {
  const parts = captureParts(random);
  const at = random.below(parts.length);
  parts[at] = random.pick([
    () => overwriteBytes(random, parts[at]),
    () => mutateBytes(random, parts[at], random.pick(parts)),
    () => Buffer.concat(random.shuffled(parts).slice(0, random.below(3))),
  ])();
  return Buffer.concat(parts);
}

export async function captures({ root, own, published }) {
  const check = await captureChecker();
  const files = [
    ...seedFiles(join(root, 'captures'), /(spoofed|victim)\.pcap$/, MAX_SEED_BYTES),
    ...seedFiles(own, /(capture-forms|by-router)\/.*\.pcap(ng)?$/, MAX_SEED_BYTES),
    ...seedFiles(published, /\.pcap(ng)?$/, MAX_SEED_BYTES),
  ];
  return (random) =>
    check(
      random,
      random.below(4) ? mutatedCapture(random) : mutateBytes(random, random.pick(files), random.pick(files)),
    );
}

/** RFC 8878 §3.1.1: a frame with one raw block, and a skippable frame. */
const rawZstd = (bytes) =>
  Buffer.concat([
    hex('28b52ffd 00 38'),
    little.u32((bytes.length << 3) | 1).subarray(0, 3),
    bytes,
    hex('502a4d18 02000000 0000'),
  ]);

const PACKINGS = [
  ['xz', '-0'],
  ['xz', '-0', '--check=none', '--block-size=200'],
  ['bzip2', '-1'],
  ['bzip2', '-9'],
  ['lz4', '-q', '-B4', '-BX'],
  ['lz4', '-BD', '--no-frame-crc'],
];

export async function compressedCaptures({ own, published, programs }) {
  const check = await captureChecker();
  const files = [own, published].flatMap((folder) => seedFiles(folder, /\.pcap(ng)?\.(gz|zst)$/, MAX_SEED_BYTES));
  const { zstd } = programs;
  for (const [name, ...options] of PACKINGS.filter(([name]) => programs[name])) {
    const input = Buffer.concat(captureParts(new Random(name, ...options)));
    const packed = execFileSync(programs[name], ['-c', ...options], { input });
    files.push(packed, Buffer.concat([packed, packed]));
  }
  for (const options of zstd ? [['-1'], ['-3', '--no-check'], ['-12', '--no-check'], ['--fast=5']] : []) {
    const input = Buffer.concat(captureParts(new Random(...options)));
    files.push(execFileSync(zstd, ['-c', ...options], { input }));
    files.push(execFileSync(zstd, ['-c', `--stream-size=${input.length}`, ...options], { input }));
  }
  return (random) => {
    if (files.length > 0 && random.below(4)) return check(random, mutateBytes(random, random.pick(files)));
    const damageInside = random.below(3) === 0;
    const bytes = damageInside ? mutatedCapture(random) : Buffer.concat(captureParts(random));
    const cut = random.below(bytes.length);
    const pack = random.pick([rawZstd, (part) => gzipSync(part, { level: random.pick([0, 1, 9]) })]);
    const packed = Buffer.concat([pack(bytes.subarray(0, cut)), pack(bytes.subarray(cut))]);
    return check(random, damageInside ? packed : mutateBytes(random, packed));
  };
}

/** Sound files of damaged frames, so that every change reaches a link decoder. */
export async function linkLayers() {
  const check = await captureChecker();
  return (random) => {
    const { linkType, frame } = anyLink(random);
    const sound = frame();
    const records = Array.from({ length: 16 }, () => {
      const bytes = mutateBytes(random, sound).subarray(0, random.pick([Infinity, random.below(120)]));
      return little.record(bytes, { onWire: random.pick([bytes.length, sound.length, 0, 2 ** 32 - 1]) });
    });
    return check(random, Buffer.concat([little.pcapHeader({ linkType }), ...records]));
  };
}
