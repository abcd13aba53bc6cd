// Holds the frames that a confirmed trace names to what tshark reads in them.
import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { record, trace } from '../../src/index.js';

/** What NATs keep. Of a tunnel's frame, tshark gives the innermost last. */
const KEPT = [
  'ip.id',
  'tcp.seq_raw',
  'tcp.ack_raw',
  'tcp.options.timestamp.tsval',
  'icmp.seq',
  'icmpv6.echo.sequence_number',
];
const ADDRESSES = [
  'ip.src',
  'ip.dst',
  'ipv6.src',
  'ipv6.dst',
  'tcp.srcport',
  'tcp.dstport',
  'udp.srcport',
  'udp.dstport',
];
const FIELDS = ['frame.time_epoch', 'tcp.len', 'ip.flags.mf', 'ip.frag_offset', ...KEPT, ...ADDRESSES];

function dissect(file) {
  const options = ['ip.defragment', 'ipv6.defragment', 'tcp.desegment_tcp_streams', 'tcp.analyze_sequence_numbers'];
  const args = [...options.flatMap((name) => ['-o', `${name}:FALSE`]), ...FIELDS.flatMap((name) => ['-e', name])];
  return execFileSync('tshark', ['-nr', file, '-Tfields', '-Eoccurrence=l', ...args], {
    maxBuffer: 1 << 30,
    stdio: 'pipe',
  })
    .toString()
    .split('\n')
    .map((line) => Object.fromEntries(line.split('\t').map((value, at) => [FIELDS[at], value])));
}

function differences(packet, frame, { transforms }) {
  const given = (names) => names.filter((name) => packet[name] && frame[name] && packet[name] !== frame[name]);
  const isRecut = Number(packet['tcp.len']) > 0 && packet['tcp.len'] !== frame['tcp.len'] && frame['tcp.len'] !== '';
  if (!isRecut)
    return [...given(KEPT), ...(transforms.some(({ kind }) => kind.endsWith('nat')) ? [] : given(ADDRESSES))];
  // Offload cut the data anew, so the two need only overlap.
  const [one, other] = [packet, frame].sort((a, b) => a['tcp.seq_raw'] - b['tcp.seq_raw']);
  return other['tcp.seq_raw'] - one['tcp.seq_raw'] < Number(one['tcp.len']) ? [] : ['tcp.seq_raw'];
}

export async function expectSamePackets({ captures, topology, victim }, archive) {
  await record({ captures: [captures], topology, out: archive, seed: 1 });
  const { traces, warnings } = await trace({ archive, capture: victim, from: 'victim', confirm: captures });
  const files = new Map();
  const read = (file) => files.get(file) ?? files.set(file, dissect(file)).get(file);
  const [faults, named] = [[], new Map()];
  for (const each of traces) {
    const packet = read(victim)[each.packet - 1];
    const isCutUp = each.transforms.some(({ kind }) => !kind.endsWith('nat') && !kind.endsWith('capsulate'));
    for (const { frames, seenBy } of each.hops) {
      if (frames.length < ({ both: 2, neither: 0 }[seenBy] ?? 1)) faults.push(`${each.packet}: a frame is missing`);
      for (const { file, frame, time } of frames) {
        const found = read(file)[frame - 1];
        const place = `${file} ${frame}`;
        const wrong = differences(packet, found, each);
        const [seconds, fraction] = found['frame.time_epoch'].split('.');
        if (time !== `${new Date(seconds * 1000).toISOString().slice(0, 20)}${fraction.slice(0, 6)}Z`)
          wrong.push('time');
        if (!isCutUp && found['tcp.len'] === packet['tcp.len'] && (named.get(place) ?? each.packet) !== each.packet)
          wrong.push(`also given to ${named.get(place)}`);
        if (wrong.length > 0) faults.push(`${each.packet}: ${place}: ${wrong}`);
        if (!isCutUp) named.set(place, each.packet);
      }
    }
  }
  expect([...warnings, ...faults.slice(0, 10)]).toEqual([]);
  expect(named.size).toBeGreaterThan(traces.length / 2);
}
