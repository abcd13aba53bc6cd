import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { generate, record, replay, trace, verify } from '../../src/index.js';
import { icmpError } from '../../src/simulate/icmp-error.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, ROOT, scratch } from '../support/environment.js';
import { packet, START_US, topologyOf } from '../support/networks.js';

const path = scratch();
const SAMPLE = join(ROOT, 'captures/linux-nat');
const [archive, capture] = [path('archive'), join(SAMPLE, 'victim.pcap')];
const frames = await readFrames(capture);
const shifted = (byUs, some = frames) =>
  writeFrames(
    path('own.pcap'),
    some.map(([timeUs, bytes]) => [timeUs + byUs, bytes]),
  );

async function evidenceOf(options) {
  const evidence = path('evidence.json');
  await trace({ archive, capture, packets: 45, evidence, ...options });
  return evidence;
}

beforeAll(() => record({ captures: [join(SAMPLE, 'routers')], topology: join(SAMPLE, 'topology.yaml'), out: archive }));

test("it names the frame by the checker's own numbers, and allows for the skew", async () => {
  const run = bloomtrace(['verify', await evidenceOf(), '--capture', shifted(200_000, frames.slice(40))]);
  expect([run.status, run.stdout]).toEqual([0, expect.stringMatching(/In your capture: frame 5, 200 ms after/)]);
});

test('another packet fails, and so does the same one at another time', async () => {
  const evidence = await evidenceOf({ packets: '45,46' });
  expect(await verify({ path: evidence, capture: shifted(0, frames.slice(0, 45)) })).toMatchObject({
    ok: false,
    faults: [{ kind: 'not-in-capture', message: expect.stringMatching(/frame 46 .* no frame has its key/) }],
    traces: [{ packet: 45 }],
  });
  const late = bloomtrace(['verify', evidence, '--capture', shifted(3e6)]);
  expect([late.status, late.stdout]).toEqual([
    1,
    expect.stringMatching(/frame 45 has the same key, but came 3 s after/),
  ]);
  expect(late.stdout).not.toContain('Origin');
  await expect(verify({ path: archive, capture })).rejects.toThrow(/--capture is for evidence/);
});

test("an offset of the capturing host's clock is allowed for, and shown as an assumption", async () => {
  const ahead = shifted(30e6);
  const evidence = await evidenceOf({ capture: ahead, clockOffsetsUs: { victim: 30e6 } });
  for (const own of [ahead, capture]) {
    const [{ capture: match, assumptions }] = (await verify({ path: evidence, capture: own })).traces;
    expect([match.lateUs, assumptions.join()]).toEqual([0, expect.stringContaining("victim's clock ran 30 s ahead")]);
  }
});

test('a replayed capture has the times at which packets were sent', async () => {
  const [first, sent, replayed, delivered] = ['first.pcap', 'sent.pcap', 'replayed', 'got.pcapng'].map(path);
  await generate({ kind: 'single', out: first, seed: 1 });
  await generate({ kind: 'single', out: sent, seed: 2, startUs: START_US + 3600e6 });
  const captures = [first, sent].map((file) => ({ file, at: 'h2' }));
  await replay({ captures, topology: 'classroom', out: replayed, delivered });
  const evidence = await evidenceOf({ archive: replayed, capture: sent, packets: 1 });
  for (const own of [sent, delivered])
    expect((await verify({ path: evidence, capture: own })).traces).toMatchObject([{ origins: ['h2'] }]);
});

test('a quoted packet is found in its ICMP error, though a NAT translated the quote and the error took long', async () => {
  const topology = await topologyOf({
    nodes: { a: { kind: 'host' }, far: { kind: 'host' } },
    links: [['a', 'r:a'], { endpoints: ['far', 'r:far'], delay: 900 }],
  });
  const raw = (...packets) => writeFrames(path('raw.pcap'), packets, LinkType.raw);
  const [inside, outside] = ['10.0.0.1', '198.51.100.1'].map((source) => packet(source, '192.0.2.1', { id: 7 }));
  const [errorOut, errorIn] = [outside, inside].map((each) =>
    icmpError(new SimulatedPacket(each), Uint8Array.of(192, 0, 2, 1), 9),
  );
  const [backUs, out] = [START_US + 1.8e6, path('quoting')];
  const own = raw([backUs + 20, errorIn]);
  const captures = [
    `r:a:in=${raw([START_US, inside])}`,
    `r:far:out=${raw([START_US + 20, outside])}`,
    `r:far:in=${raw([backUs, errorOut])}`,
    `r:a:out=${own}`,
  ];
  await record({ captures, topology, out });
  const evidence = await evidenceOf({ archive: out, capture: own, packets: 1, from: 'a', quoted: true });
  expect(JSON.parse(readFileSync(evidence, 'utf8')).traces[0].quotedBy.claims.origins).toEqual(['far']);
  expect((await verify({ path: evidence, capture: own })).traces).toMatchObject([
    { source: '198.51.100.1', origins: ['a'], capture: { frame: 1, quoted: true, lateUs: 0 } },
  ]);
  expect((await verify({ path: evidence, capture: raw([backUs + 5e6, errorIn]) })).ok).toBe(false);
});
