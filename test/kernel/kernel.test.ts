import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openCapture } from '../../src/capture/reader.js';
import { BatchDigests } from '../../src/digest/batch-digests.js';
import { createDigester } from '../../src/digest/digester.js';
import { buildFilter } from '../../src/filter/build.js';
import { positionsOf, sliceWidth } from '../../src/filter/positions.js';
import { generate, record, replay, trace } from '../../src/index.js';
import { loadKernel, withoutKernel } from '../../src/kernel/kernel.js';
import { Random } from '../../src/random/random.js';
import { scratch } from '../support/environment.js';
import { captureFrom } from './frames.js';

const path = scratch();
const secrets = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes).toString('hex'));
const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });

async function expectTwins(work) {
  expect(loadKernel()).toBeDefined();
  expect(await work()).toEqual(await withoutKernel(work));
}

test("its XXH64 is xxhash-wasm's, at every key length", () =>
  fc.assert(
    fc.asyncProperty(secrets, fc.uint8Array({ minLength: 148, maxLength: 148 }), (secret, bytes) =>
      expectTwins(async () => {
        const [digester, out] = [await createDigester({ hash: 'xxh64', secret }), new Uint32Array(2 * 149)];
        for (let length = 0; length <= 148; length++) digester.digest(bytes, length, out, 2 * length);
        return out;
      }),
    ),
    { seed: 1, numRuns: 20 },
  ));

test('it reads, masks and digests frames as the plain code does', () =>
  fc.assert(
    fc.asyncProperty(
      secrets,
      fc.oneof(fc.constant(40), fc.integer({ min: 20, max: 128 })),
      fc.nat(),
      (secret, digestBytes, seed) => {
        const file = captureFrom(path('frames.pcap'), new Random(seed));
        return expectTwins(async () => {
          const reader = await openCapture(file);
          const digests = new BatchDigests(await createDigester({ hash: 'xxh64', secret }), digestBytes);
          const rows = [];
          for (let batch; (batch = await reader.next());) {
            digests.compute(batch);
            for (let row = 0; row < batch.count; row++) {
              const columns = [
                'timeUs',
                'frameOffset',
                'frameCaptured',
                'frameOnWire',
                'version',
                ...(batch.version[row] ? ['ipOffset', 'ipCaptured', 'ipOnWire'] : []),
              ];
              const digest = digests.present[row] ? digests.words.subarray(2 * row, 2 * row + 2) : [];
              rows.push([...columns.map((name) => batch[name][row]), digests.present[row], ...digest].join());
            }
          }
          return [rows, reader.skipped, digests.warnings('')];
        });
      },
    ),
    { seed: 1, numRuns: 40 },
  ));

test('it sets and probes the bits that the plain code does', () => {
  const bits = fc.oneof(
    fc.integer({ min: 8, max: 100_000 }),
    fc.integer({ min: 3, max: 22 }).map((power) => 2 ** power),
  );
  const shapes = fc.record({ bits, hashes: fc.integer({ min: 1, max: 64 }), saltLow: word, saltHigh: word });
  return fc.assert(
    fc.asyncProperty(
      shapes,
      fc.array(fc.array(fc.tuple(word, word)).map((pairs) => Uint32Array.from(pairs.flat()))),
      (shape, blocks) =>
        expectTwins(() => {
          const bytes = Buffer.alloc(Math.ceil(shape.bits / 8));
          const positions = positionsOf(
            shape.saltLow | 0,
            shape.saltHigh | 0,
            shape.hashes,
            sliceWidth(shape.hashes),
            shape.bits,
          );
          return [positions.slice(0, shape.hashes), buildFilter(bytes, shape, blocks), bytes.toString('latin1')];
        }),
    ),
    { seed: 1, numRuns: 200 },
  );
});

test('an archive depends neither on the kernel nor on the number of threads', async () => {
  const [flood, mixed] = [path('flood.pcap'), path('mixed.pcap')];
  // More digests than the kernel stages at once, in files large enough to be given threads.
  await generate({ kind: 'syn-flood', packets: 700_000, packetsPerSecond: 600_000, out: flood });
  await generate({ kind: 'background', packets: 30_000, packetsPerSecond: 10_000, out: mixed });
  const contents = async (write, jobs) => {
    const out = path('archive');
    await write({ topology: 'classroom', out, seed: 1, jobs });
    const files = readdirSync(out, { recursive: true }).filter((name) => statSync(join(out, name)).isFile());
    return Buffer.concat(files.sort().flatMap((name) => [Buffer.from(name), readFileSync(join(out, name))]));
  };
  for (const write of [
    (options) => record({ ...options, captures: [`r1:eth0:in=${flood}`] }),
    (options) =>
      record({ ...options, captures: [`r1:eth0:in=${flood}`, `r2:eth0:out=${mixed}`, `r3=${mixed}`], retainUs: 2e6 }),
    (options) => replay({ ...options, captures: [{ file: flood, at: 'h1' }, mixed] }),
  ]) {
    const plain = await withoutKernel(() => contents(write, 1));
    for (const jobs of [1, 2, 5]) expect((await contents(write, jobs)).equals(plain), `${jobs} jobs`).toBe(true);
  }
});

test('a summary does not depend on the number of threads', async () => {
  const [capture, archive] = [path('mixed.pcap'), path('archive')];
  await generate({ kind: 'background', packets: 20_000, out: capture });
  await replay({ captures: [capture], topology: 'classroom', out: archive, seed: 1, retainUs: 15e6 });
  const [one, three] = await Promise.all([1, 3].map((jobs) => trace({ archive, capture, summary: true, jobs })));
  expect([one.summary.traced > 0, one.summary['no-record'] > 0]).toEqual([true, true]);
  expect(three).toEqual(one);
});
