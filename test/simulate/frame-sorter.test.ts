import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../src/random/random.js';
import { FrameSorter } from '../../src/simulate/frame-sorter.js';
import { scratch } from '../support/environment.js';

const path = scratch();

test.each([100, 20_000, 1 << 24])('runs of %i bytes give what a stable sort in memory gives', (runBytes) => {
  const random = new Random(runBytes);
  const frames = Array.from({ length: 600 }, (_, at) => ({
    file: random.below(5),
    timeUs: 1.7e15 + random.below(40),
    wireBytes: at,
    bytes: Buffer.alloc(random.pick([2, 60, 60, 1500, 30_000]), `${at} `).toString(),
  }));
  const spill = path();
  const sorter = new FrameSorter(spill, runBytes);
  for (const { file, timeUs, wireBytes, bytes } of frames) {
    sorter.add(file, timeUs, Buffer.from(bytes.slice(0, 2)), Buffer.from(bytes.slice(2)), wireBytes);
  }
  expect(existsSync(spill)).toBe(false);
  const sorted = Array.from(sorter.sorted(), (frame) => ({ ...frame, bytes: frame.bytes.toString() }));
  sorter.close();
  expect(sorted).toEqual(frames.toSorted((a, b) => a.file - b.file || a.timeUs - b.timeUs));
});
