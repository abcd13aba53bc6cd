// Files that earlier releases wrote. They are never made again: a release that cannot read them has broken a promise.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Archive } from '../../src/archive/archive.js';
import { inspectArchive, record, trace, verify } from '../../src/index.js';
import { ROOT, scratch } from '../support/environment.js';
import { SAMPLE } from '../support/scenarios.js';

const path = scratch();

describe('version 1', () => {
  const sample = (name) => join(import.meta.dirname, 'samples/v1', name);
  const keys = [sample('key.pub')];

  test('a signed archive of real routers verifies, and gives every true path', async () => {
    expect(await verify({ path: sample('recorded'), keys })).toMatchObject({ authentic: true });
    const { traces } = await trace({
      archive: sample('recorded'),
      capture: join(ROOT, 'captures/linux-nat/victim.pcap'),
    });
    const truth = JSON.parse(readFileSync(join(ROOT, 'captures/linux-nat/truth.json'), 'utf8'));
    for (const [frame, nodes] of Object.entries(truth)) expect(traces[frame - 1].paths).toEqual([nodes]);
  });

  test('evidence verifies', async () => {
    const { authentic, traces } = await verify({ path: sample('evidence.json'), keys });
    expect([authentic, traces.length, traces.at(-1).paths]).toEqual([
      true,
      3,
      [['h1', 'r4', 'r3', 'r2', 'r1', 'victim']],
    ]);
  });

  test('a replay with every link class, BLAKE3, a gap and each kind of transform', async () => {
    const { paths, traces } = await trace({ archive: sample('replayed'), capture: sample('replayed.pcapng') });
    expect(paths).toMatchObject([{ path: ['a', 'r1', 'r2', 'r3', 'r4', 'victim'], origin: 'a', packets: 9 }]);
    expect(
      traces
        .at(-1)
        .transforms.map((step) => step.kind)
        .sort(),
    ).toEqual(['decapsulate', 'encapsulate', 'fragment', 'source-nat']);
  });

  test('a pruned archive with a catalog, SHA-256 and a fixed shape, which can still be added to', async () => {
    const archive = path('pruned');
    cpSync(sample('pruned'), archive, { recursive: true });
    const { traces } = await trace({ archive, capture: sample('pruned.pcap'), from: 'r1' });
    expect(traces.map((each) => each.paths[0]?.join() ?? each.status)).toEqual(['no-record', 'r2,r1', 'r2,r1']);
    const { topology } = Archive.open(archive).manifest;
    await record({ captures: [`r2:eth0:out=${sample('pruned.pcap')}`], topology, out: archive, append: true });
    expect([inspectArchive(archive).packets, (await verify({ path: archive })).ok]).toEqual([8, true]);
  });
});

describe('version 2', () => {
  const sample = (name) => join(import.meta.dirname, 'samples/v2', name);
  const keys = [sample('key.pub')];
  const capture = join(ROOT, 'captures/linux-lan/victim.pcap');
  const ORIGINS = [['172.21.144.52'], ['10.4.36.205'], ['r2']];

  test('a signed archive with labels, accounts, a switch and a NAT verifies, and names every origin', async () => {
    expect(await verify({ path: sample('recorded'), keys })).toMatchObject({ authentic: true });
    const { summary, traces } = await trace({ archive: sample('recorded'), capture });
    expect([summary.traced, traces.slice(1, 4).map(({ origins }) => origins)]).toEqual([272, ORIGINS]);
  });

  test('evidence verifies, also against the capture', async () => {
    const { authentic, traces } = await verify({ path: sample('evidence.json'), keys, capture });
    expect([authentic, traces.map(({ origins }) => origins)]).toEqual([true, ORIGINS]);
  });

  test('an unsigned archive of r1 alone can still be added to', async () => {
    const archive = path('unsigned');
    cpSync(sample('unsigned'), archive, { recursive: true });
    const others = readdirSync(SAMPLE.captures).filter((name) => !name.startsWith('r1.'));
    const captures = others.map((name) => join(SAMPLE.captures, name));
    await record({ captures, topology: SAMPLE.topology, out: archive, append: true });
    expect((await verify({ path: archive })).ok).toBe(true);
    const { traces } = await trace({ archive, capture: SAMPLE.victim, packets: 45 });
    expect(traces).toMatchObject([{ paths: [SAMPLE.truth[45]], gaps: [] }]);
  });

  describe('with --replies', () => {
    const [atH3, atH1] = ['r2.eth2.out.pcap', 'r4.eth1.in.pcap'].map((name) =>
      join(ROOT, 'captures/linux-nat/routers', name),
    );
    const REFLECTED = { origins: ['victim'], reflected: true, request: { origins: ['h1'] } };
    const DELIVERED = { fate: 'delivered', paths: [['h1', 'r4', 'r3', 'r2', 'r1', 'victim']] };

    test('an archive leads from a reply to its forger, and forward through a NAT', async () => {
      const archive = sample('replies');
      expect(await verify({ path: archive, keys })).toMatchObject({ authentic: true });
      expect((await trace({ archive, capture: atH3, packets: 2 })).traces).toMatchObject([REFLECTED]);
      expect((await trace({ archive, capture: atH1, packets: 2, from: 'h1', forward: true })).traces).toMatchObject([
        DELIVERED,
      ]);
    });

    test.each([
      ['reply.json', atH3, REFLECTED],
      ['forward.json', atH1, DELIVERED],
    ])('%s verifies', async (name, capture, wanted) => {
      expect(await verify({ path: sample(name), keys, capture })).toMatchObject({ authentic: true, traces: [wanted] });
    });
  });
});

// From one nameless capture of each link of captures/linux-nat. The clock of capture3.pcap was 37 s ahead.
describe('version 3', () => {
  const sample = (name) => join(import.meta.dirname, 'samples/v3', name);
  const [archive, keys] = [sample('recorded'), [sample('key.pub')]];
  const PATH = ['10.77.5.1', '10.77.5.2', '10.77.4.1', '10.77.7.2', '10.77.2.1', '10.77.1.1'];

  test("a signed archive of links' captures verifies, and gives the path", async () => {
    expect(await verify({ path: archive, keys })).toMatchObject({ authentic: true });
    expect((await trace({ archive, capture: SAMPLE.victim, packets: 45 })).traces[0].paths).toEqual([PATH]);
  });

  test("its NAT's mappings lead both ways", async () => {
    const opened = Archive.open(archive);
    const nat = opened.manifest.topology.nodes.findIndex(({ name }) => name === PATH[1]);
    expect(opened.recordsOf(nat).stretch(0, Infinity).mappings).not.toEqual([]);
    const capture = join(SAMPLE.captures, 'r4.eth1.in.pcap');
    const backward = await trace({ archive, capture: SAMPLE.victim, packets: 45 });
    const forward = await trace({ archive, capture, packets: 2, from: PATH[0], forward: true });
    const transforms = [{ kind: 'source-nat' }];
    // The last node has no records, so nothing shows that the packet reached it.
    expect([...backward.traces, ...forward.traces]).toMatchObject([
      { paths: [PATH], transforms },
      { paths: [PATH.slice(0, -1)], transforms },
    ]);
  });

  test('it knows where a recorded file was taken, and how its clock ran', async () => {
    const { paths } = await trace({ archive, capture: sample('capture3.pcap') });
    expect(paths).toContainEqual(expect.objectContaining({ path: PATH.slice(0, 4), packets: 33 }));
  });

  test('evidence verifies', async () => {
    const verified = await verify({ path: sample('evidence.json'), keys, capture: SAMPLE.victim });
    expect(verified).toMatchObject({ authentic: true, traces: [{ paths: [PATH] }] });
  });
});
