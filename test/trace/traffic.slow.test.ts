import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { generate, loadTopology, record, replay, trace } from '../../dist/index.js';
import { readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, findProgram, lacks, own, scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';

const path = scratch();
const run = (program, ...words) =>
  execFileSync(findProgram(program), words, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });
const lineCount = (text) => text.split('\n').length - 1;
const byTcpdump = (capture, filter) => lineCount(run('tcpdump', '-nqr', capture, filter));
const byTshark = (capture, filter) => lineCount(run('tshark', '-nr', capture, '-Y', filter));
const groupsOf = ({ origins }) => origins.flatMap(({ traffic }) => traffic);

/** In a network namespace of its own, where it can touch no real rules. */
function checkRules(result) {
  const rules = groupsOf(result).flatMap((group) => group.rules ?? []);
  const file = path('rules.nft');
  writeFileSync(file, rules.map(({ nftables }) => `${nftables}\n`).join(''));
  const { status, stderr } = spawnSync('unshare', ['-rn', findProgram('nft'), '-c', '-f', file], { encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, '']);
  return rules;
}

describe('the office', () => {
  const [archive, capture] = [path('archive'), own('busy/office', 'victim.pcap')];
  let result;
  beforeAll(async () => {
    await record({
      captures: [own('busy/office', 'captures')],
      topology: own('busy/office', 'topology.yaml'),
      out: archive,
    });
    result = await trace({ archive, capture, summary: true });
  });

  test('the first screen has the four flooders, what they sent and where it entered, and no note on reflectors', () => {
    const { stdout } = bloomtrace(['trace', archive, '--capture', capture, '--all']);
    const rows = stdout.split('\n').slice(4, 9);
    expect(
      rows.map((row) =>
        row
          .trim()
          .split(/ {2,}/)
          .filter((_, at) => [0, 2, 6].includes(at)),
      ),
    ).toEqual([
      ['h6', 'UDP to 198.18.48.14 port 7777', 'r3 eth1'],
      ['h13', 'UDP to 198.18.48.14 port 7777', 'r2 eth2'],
      ['h11', 'TCP SYNs to 198.18.48.14 port 80', 'r3 eth1'],
      ['h4', 'pings to 198.18.48.14', 'r3 eth1'],
      [''],
    ]);
    expect(stdout).not.toMatch(/reflector/);
  });

  test('a summary says what single traces add up to', async () => {
    const { origins, timeline } = await trace({ archive, capture });
    expect({ origins, timeline }).toEqual({ origins: result.origins, timeline: result.timeline });
    const sum = (counts) => counts.reduce((total, count) => total + count);
    expect(sum(timeline.series.flatMap(({ packets }) => packets))).toBe(sum(origins.map(({ alone }) => alone)));
  });

  test.skipIf(lacks('tcpdump'))('tcpdump finds each group, and as many other packets as were said', () => {
    for (const { filter, packets, otherPackets } of groupsOf(result))
      expect(byTcpdump(capture, filter), filter).toBe(packets + otherPackets);
  });

  test.skipIf(lacks('tshark'))('tshark finds each flood, and nothing else', () => {
    const floods = groupsOf(result).filter(({ forged }) => forged);
    expect(floods.map(({ displayFilter }) => byTshark(capture, displayFilter))).toEqual([444, 300, 149, 98]);
  });

  test.skipIf(lacks('nft'))('nft accepts the rules, which have the addresses from before the NAT', () => {
    const rules = checkRules(result);
    expect(rules.map(({ router }) => router)).toEqual(['r3', 'r2', 'r3', 'r3']);
    expect(rules[0].nftables).toMatch(/iifname "eth1" ether saddr 02:7f:cd:47:64:39 ip saddr 198.19.156.144 /);
  });
});

describe('generated floods, with IPv6 and VLAN tags', () => {
  const [archive, capture] = [path('archive'), path('all.pcap')];
  let result;
  beforeAll(async () => {
    const made = async (kind, options) => {
      const out = path(`${kind}.pcap`);
      await generate({ kind, packets: 400, out, ipv6Share: 0.4, vlanShare: 0.3, ...options });
      return out;
    };
    const files = [
      await made('background', { packets: 1500 }),
      await made('syn-flood'),
      await made('ddos', { protocol: 'icmp' }),
    ];
    const frames = (await Promise.all(files.map(readFrames))).flat();
    writeFrames(
      capture,
      frames.toSorted((a, b) => a[0] - b[0]),
    );
    await replay({
      captures: [files[0], { file: files[1], at: 'h2' }, { file: files[2], at: 'h3' }],
      topology: 'classroom',
      out: archive,
      seed: 1,
    });
    result = await trace({ archive, capture, summary: true });
  });

  test.skipIf(lacks('tcpdump'))('tcpdump finds each forged group', () => {
    const groups = groupsOf(result).filter(({ forged }) => forged);
    expect(groups).toHaveLength(4);
    for (const { filter, packets, otherPackets } of groups)
      expect(byTcpdump(capture, filter), filter).toBe(packets + otherPackets);
  });

  test.skipIf(lacks('tshark'))('so does tshark', () => {
    for (const { displayFilter, packets, otherPackets } of groupsOf(result).filter(({ forged }) => forged))
      expect(byTshark(capture, displayFilter), displayFilter).toBe(packets + otherPackets);
  });

  test.skipIf(lacks('nft'))("a rule for random sources spares the host's own", () => {
    const rules = checkRules(result).map(({ nftables }) => nftables);
    expect(rules.filter((rule) => rule.includes('ip saddr != 100.64.2.0/24'))).toHaveLength(1);
  });
});

async function traced(capture, { at, topology = 'classroom', ...options } = {}) {
  const archive = path('archive');
  await replay({ captures: [{ file: capture, at }], topology, out: archive, seed: 1 });
  return { archive, ...(await trace({ archive, capture, summary: true, ...options })) };
}

const burst = (count, specOf, source = '100.64.2.10') =>
  writeFrames(
    path('burst.pcap'),
    Array.from({ length: count }, (_, id) => [
      START_US + 1000 * id,
      packet(source, '192.0.2.10', { id, ...specOf(id) }),
    ]),
    101,
  );

test.each([
  ['UDP', { destinationPort: 9000 }, 'heavy', false],
  ['SYNs', { protocol: 'tcp', flags: 0x02, destinationPort: 80 }, 'heavy', false],
  ['a download', { protocol: 'tcp', flags: 0x10, sourcePort: 80, destinationPort: 40_000 }, null, false],
  ['backscatter', { protocol: 'tcp', flags: 0x04, destinationPort: 80 }, null, true],
  ['replies', { sourcePort: 123, destinationPort: 40_000 }, null, true],
])('a burst of %s from its own address has the concern that it should', async (_, spec, concern, mayBeReflected) => {
  const { origins, notes } = await traced(burst(400, () => spec));
  expect(origins[0].concern).toBe(concern);
  expect(notes.some((note) => note.includes('reflector'))).toBe(mayBeReflected);
});

test('a scan is one group, and threads count what one would', async () => {
  const capture = burst(9000, (id) => ({ destinationPort: id % 700, payload: new Uint8Array(1000) }));
  const { archive, origins, timeline } = await traced(capture, { jobs: 1 });
  expect(origins[0].traffic).toMatchObject([{ packets: 9000, destination: '192.0.2.10', destinationPort: null }]);
  expect(await trace({ archive, capture, summary: true, jobs: 2 })).toMatchObject({ origins, timeline });
});

test('standard input cannot be read again, and says that other packets were not counted', async () => {
  const capture = burst(400, () => ({}));
  const { archive } = await traced(capture);
  const { stdout } = bloomtrace(['trace', archive, '--capture', '-', '--all'], { input: readFileSync(capture) });
  expect(stdout).toMatch(/What else the filters match was not counted/);
});

test("an interface's name cannot add to a rule", async () => {
  const topology = await loadTopology('classroom');
  for (const { interfaces } of topology.nodes) for (const each of interfaces) each.name += '" accept; #';
  const { origins } = await traced(
    burst(5, () => ({}), '203.0.113.9'),
    { topology, at: 'h2' },
  );
  expect(origins[0].traffic).toMatchObject([{ forged: true, rules: [] }]);
});

test.skipIf(lacks('nft'))('the forger of a reflection gets rules for its requests, where they entered', async () => {
  const [requests, archive, delivered] = [path('requests.pcap'), path('archive'), path('got.pcapng')];
  await generate({ kind: 'reflection', out: requests });
  await replay({
    captures: [{ file: requests, at: 'h2' }],
    topology: 'servers',
    replies: true,
    out: archive,
    delivered,
  });
  const { replies } = await trace({ archive, capture: delivered, destination: 'victim', summary: true });
  const { traces } = await trace({ archive, capture: delivered, destination: 'victim' });
  expect(replies.forgers).toMatchObject([{ node: 'h2', entries: traces[0].request.entries }]);
  const rules = checkRules({ origins: [{ traffic: replies.forgers }] });
  expect(rules).toEqual([{ router: 'r4', nftables: expect.stringContaining('"eth3" ip saddr 192.0.2.10 ') }]);
});
