import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { generate } from '../../src/index.js';
import { scratch } from '../support/environment.js';

const path = scratch();

test('generate gzips a file whose name ends in .gz', async () => {
  const [plain, packed] = [path('made.pcap'), path('made.pcap.gz')];
  await generate({ kind: 'syn-flood', packets: 20_000, out: plain });
  expect((await generate({ kind: 'syn-flood', packets: 20_000, out: packed })).bytes).toBe(statSync(packed).size);
  expect(gunzipSync(readFileSync(packed)).equals(readFileSync(plain))).toBe(true);
});
