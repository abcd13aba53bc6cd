import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspectCapture } from '../../../src/capture/inspect.js';
import { openCapture } from '../../../src/capture/reader.js';
import { lacks, scratch } from '../../support/environment.js';
import { drain, FRAME, hex, little, readBytes, runSuggestion } from '../captures.js';

const path = scratch();
const { pcapHeader, record, u32 } = little;
const packer =
  (program, ...usual) =>
  (input, ...options) =>
    execFileSync(program, ['-c', ...usual, ...options], { input, maxBuffer: 1 << 30 });
const [zstd, xz, bzip2, lz4] = [['zstd'], ['xz', '-0'], ['bzip2', '-1'], ['lz4', '-q', '-B4']].map((words) =>
  packer(...words),
);
const readFile = (file) => drain(openCapture(file));

function saved(...parts) {
  const file = path();
  writeFileSync(file, Buffer.concat(parts));
  return file;
}

/** Frames that compress only in part. */
function capture(frames) {
  const noise = (seconds) => createHash('sha256').update(String(seconds)).digest();
  const records = Array.from({ length: frames }, (_, at) => record(Buffer.concat([FRAME, noise(at)]), { seconds: at }));
  return Buffer.concat([pcapHeader(), ...records]);
}

const SMALL = capture(20);
const LARGE = capture(40_000);
const { rows: SMALL_ROWS } = await readBytes(SMALL);
const ZSTD_START = hex('28b52ffd 00 58');
const rawBlock = (bytes) => Buffer.concat([u32(bytes.length << 3).subarray(0, 3), bytes]);
const bigRecord = (bytes) => record(Buffer.concat([FRAME], bytes - 16));

describe.for([
  { name: 'gzip', pack: gzipSync, unfinished: (bytes) => gzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }) },
  { name: 'zstd', pack: zstd, unfinished: (bytes) => Buffer.concat([ZSTD_START, rawBlock(bytes)]) },
  { name: 'xz', pack: xz, unfinished: xz },
  { name: 'bzip2', pack: bzip2, unfinished: bzip2 },
  { name: 'lz4', pack: lz4, unfinished: lz4 },
])('$name', ({ name, pack, unfinished }) => {
  const packing = test.skipIf(name !== 'gzip' && lacks(name));
  const inParts = () =>
    [SMALL.subarray(0, 2), Buffer.alloc(0), SMALL.subarray(2, 700), SMALL.subarray(700)].map((part) => pack(part));

  packing('several members or frames read as one, from a file and in pieces of any size', async () => {
    const parts = inParts();
    const whole = { rows: SMALL_ROWS, warnings: [], error: undefined };
    expect(await readFile(saved(...parts))).toMatchObject(whole);
    for (const sizes of [[1], [7, 300], parts.map((part) => part.length)]) {
      expect(await readBytes(parts, sizes)).toMatchObject(whole);
    }
  });

  packing('a large file gives the same batches each time, and progress up to its size', async () => {
    const file = saved(pack(LARGE));
    const runs = [];
    for (let run = 0; run < 2; run++) {
      const steps = [];
      expect(await inspectCapture(file, (...step) => steps.push(step))).toMatchObject({ ipv4: 40_000, warnings: [] });
      const fractions = steps.map(([fraction]) => fraction);
      expect(fractions).toEqual(fractions.toSorted());
      expect([fractions[0] < 0.7, fractions.at(-1)]).toEqual([true, 1]);
      runs.push(steps.map(([, frames]) => frames));
    }
    expect(runs[0]).toEqual(runs[1]);
  });

  packing('a cut-off file is used up to there, with a warning', async () => {
    const packed = pack(LARGE);
    for (const [length, leastFrames] of [
      [packed.length >> 1, 18_000],
      [packed.length - 1, 40_000],
    ]) {
      const { frames, warnings } = await inspectCapture(saved(packed.subarray(0, length)));
      expect(frames).toBeGreaterThanOrEqual(leastFrames);
      expect(warnings).toEqual([expect.stringContaining(`the ${name} data is cut off at byte ${length}; using the`)]);
    }
  });

  packing('a wrong checksum, and bytes after the end, are refused', async () => {
    const packed = pack(SMALL);
    const changed = Buffer.from(packed);
    changed[changed.length - 2] ^= 1;
    for (const file of [
      saved(changed),
      saved(packed, Buffer.from('more than a header')),
      saved(packed, hex(`0000 ${'01'.repeat(16)}`)),
    ]) {
      expect((await readFile(file)).error).toMatch(
        new RegExp(`^${file}: byte \\d+: .*${name} data.*compress it again`),
      );
    }
  });

  packing('a cut or changed file never gives other frames in silence', async () => {
    const sound = Buffer.concat(inParts());
    const property = fc.asyncProperty(fc.nat(sound.length - 1), fc.nat(255), fc.boolean(), async (at, value, cut) => {
      const bytes = Buffer.from(cut ? sound.subarray(0, at) : sound);
      if (!cut) bytes[at] = value;
      const { rows, error, warnings } = await readBytes(bytes);
      if (cut) expect(rows).toEqual(SMALL_ROWS.slice(0, rows.length));
      else if (error === undefined && warnings.length === 0) expect(rows).toEqual(SMALL_ROWS);
    });
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });

  packing('a bomb is unpacked only as fast as it is read', async () => {
    const member = pack(Buffer.alloc(name === 'bzip2' ? 2 << 20 : 16 << 20, bigRecord(1 << 16)));
    const file = saved(pack(pcapHeader()), ...Array(500).fill(member));
    const before = process.memoryUsage().arrayBuffers;
    const reader = await openCapture(file);
    await reader.next();
    await new Promise((resolve) => setTimeout(resolve, 300));
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(16 << 20);
    expect(reader.bytesRead).toBeLessThan(2 * member.length);
    await reader.close();
  });

  test.skipIf(lacks('mkfifo') || lacks(name))(
    'a live stream gives frames as they come, and can be closed while quiet',
    async () => {
      const fifo = path();
      execFileSync('mkfifo', [fifo]);
      const opening = openCapture(fifo);
      const writer = await open(fifo, 'w');
      await writer.write(unfinished(SMALL));
      const reader = await opening;
      expect(await reader.next()).toMatchObject({ count: 20 });
      const waiting = reader.next();
      await reader.close();
      expect([await waiting, reader.warnings]).toEqual([undefined, []]);
      await writer.close();
    },
  );
});

test('zeros after the last gzip member are padding', async () => {
  expect(await readBytes([gzipSync(SMALL), Buffer.alloc(999)], [100])).toMatchObject({
    rows: SMALL_ROWS,
    warnings: [],
    error: undefined,
  });
});

describe.skipIf(lacks('zstd'))('zstd', () => {
  test('skippable frames are passed over, wherever they are', async () => {
    const skippable = (bytes) => Buffer.concat([u32(0x184d2a5e), u32(bytes), Buffer.alloc(bytes, 1)]);
    const parts = [
      skippable(3 << 20),
      zstd(SMALL.subarray(0, 99)),
      skippable(0),
      zstd(SMALL.subarray(99)),
      skippable(5),
    ];
    expect(await readFile(saved(...parts))).toMatchObject({ rows: SMALL_ROWS, warnings: [], error: undefined });
  });

  test.each([['-19'], ['--no-check'], ['--long=31'], [`--stream-size=${SMALL.length}`]])('reads %s', async (option) => {
    expect(await readBytes(zstd(SMALL, option))).toMatchObject({ rows: SMALL_ROWS, warnings: [], error: undefined });
  });

  test('a frame that needs too large a window is refused, with a command that unpacks it', async () => {
    const bytes = Buffer.concat([pcapHeader(), Buffer.alloc(33 << 20, bigRecord(1 << 16))]);
    for (const [place, ...options] of [['byte 0', `--stream-size=${bytes.length}`], ['byte']]) {
      const file = saved(zstd(bytes, '--long=28', ...options));
      const { message } = await inspectCapture(file).catch((error) => error);
      expect(message).toMatch(new RegExp(`${place}.*needs a window of`));
      expect(await inspectCapture(runSuggestion(message, file))).toMatchObject({ ipv4: 33 * 16 });
    }
  });

  test('a frame that needs a dictionary is refused', async () => {
    expect((await readBytes(hex('28b52ffd 01 58 07'))).error).toContain('-D DICTIONARY');
  });
});

describe.skipIf(lacks('xz') || lacks('bzip2') || lacks('lz4'))('options', () => {
  const bytes = capture(3000);
  test.each([
    ['xz', xz, ['-9']],
    ['xz', xz, ['-T2', '--block-size=50000', '--check=crc32']],
    ['bzip2', bzip2, ['-9']],
    ['lz4', lz4, ['-BD', '-BX', '-9']],
    ['lz4', lz4, ['-B7', '--no-frame-crc']],
  ])('reads %s, case %#', async (_, pack, options) => {
    expect(await readFile(saved(pack(bytes, ...options)))).toEqual(await readBytes(bytes));
  });

  test.each([xz, bzip2, lz4])('files may be open side by side, case %#', async (pack) => {
    const file = saved(pack(bytes));
    const readers = await Promise.all([0, 1, 2].map(() => openCapture(file, undefined, 4096)));
    for (const { rows } of await Promise.all(readers.map(drain))) expect(rows).toHaveLength(3000);
  });

  test.each(['--check=sha256', '--lzma2=dict=96M,mf=hc3'])(
    'xz %s is refused, with a command that unpacks it',
    async (option) => {
      const file = saved(xz(SMALL, option));
      expect((await readFile(runSuggestion((await readFile(file)).error, file))).rows).toEqual(SMALL_ROWS);
    },
  );
});
