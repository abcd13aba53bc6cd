// The samples were written by the release that made version 1. They are never made again.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verify } from '../../src/index.js';
import { bloomtrace, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const SOUND = join(ROOT, 'test/archive/samples/v1/evidence.json');
/** The firewall r4 changed h12's packet past pairing, and was blamed for it. */
const BLAMED = join(import.meta.dirname, 'samples/v1/nat-blamed.json');

test("a bundle that blames a NAT still verifies, and is told that today's rules would not", async () => {
  const { ok, evidence, warnings, traces } = await verify({ path: BLAMED });
  expect([ok, evidence]).toEqual([true, { version: 1, rules: 1 }]);
  expect(traces).toMatchObject([
    { status: 'traced', origins: ['r4'], today: { disputed: ['r4'], status: 'partial', origins: [] } },
  ]);
  expect(traces[0].today.candidates).toContain('h12');
  expect(warnings.join()).toMatch(/today's would not name r4/);
  expect(bloomtrace(['verify', BLAMED])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^OK.*\nCAUTION.*Path: [^\n]*\nCAUTION: today's rules would not name r4/s),
  });
});

test('a sound one gets no caution, and is found in its capture', async () => {
  const { traces } = await verify({ path: SOUND, capture: join(ROOT, 'captures/linux-nat/victim.pcap') });
  expect(traces).toHaveLength(3);
  for (const { packet, origins, today, capture } of traces)
    expect([today.disputed, today.origins, capture.frame]).toEqual([[], origins, packet]);
});

test('its claims, their order and each of its chunks are still checked', async () => {
  const edits = [
    ({ traces }) => (traces[0].claims.origins = ['h12']),
    ({ traces }) => traces[0].claims.queries.reverse(),
    ({ traces }) => traces[0].claims.queries.pop(),
    ({ traces }) => traces[0].routers.pop(),
    ({ traces }) => (traces[0].question.lossless = true),
    ...JSON.parse(readFileSync(BLAMED, 'utf8')).sources[0].files.flatMap(({ chunks }, file) =>
      chunks.map((_, at) => (bundle) => bundle.sources[0].files[file].chunks.splice(at, 1)),
    ),
  ];
  for (const edit of edits) {
    const content = { ...JSON.parse(readFileSync(BLAMED, 'utf8')), sha256: undefined };
    edit(content);
    const file = path('edited.json');
    const sha256 = createHash('sha256').update(JSON.stringify(content)).digest('base64');
    writeFileSync(file, JSON.stringify({ ...content, sha256 }));
    expect((await verify({ path: file })).faults, String(edit)).toMatchObject([
      { kind: 'false-claim', message: expect.not.stringContaining('checksum') },
    ]);
  }
});
