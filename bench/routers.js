// The benchmarks of a whole router: captured both ways, with a NAT, and under floods.
import {
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { BLOOMTRACE, bytesIn, compiled, figure, FOLDER, generated, input, measure, run, table } from './measure.js';

/** The most frames a second that gigabit Ethernet carries. */
const LINE_RATE = 1_488_095;
const RECORD_BYTES = 76;
const TOPOLOGY = `nodes: {host: {kind: host}, victim: {kind: host, prefixes: [192.0.2.0/24]}}
links: [[host, "r1:lan"], [victim, "r1:wan"]]`;
const mixed = (value) => Math.imul(value ^ (value >>> 15), 0x21f0aaad) >>> 0;

/** The port, identification and sequence number of the nth SYN. */
const FIELDS = {
  different: (at) => [at & 0xffff, mixed(mixed(at + 1)) & 0xffff, mixed(mixed(~at))],
  identical: () => [7, 7, 7],
  'differing only in port': (at) => [at & 0xffff, 7, 7],
};

function writeSyns(path, { packets, rate, fields }, source, ttl, afterUs) {
  const file = openSync(path, 'w');
  writeSync(file, Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex'));
  const frame = '020000000002020000000001080045000028000000000006000000000000c000020a0000005000000000000000005002faf0';
  const chunk = Buffer.alloc(
    RECORD_BYTES * 10_000,
    `${'0'.repeat(16)}3c0000003c000000${frame.padEnd(120, '0')}`,
    'hex',
  );
  for (let at = 0; at < packets; at++) {
    const [start, timeUs] = [(at % 10_000) * RECORD_BYTES, Math.floor((at * 1e6) / rate) + afterUs];
    const [port, id, sequence] = FIELDS[fields](at);
    chunk.writeUInt32LE(1_767_225_600 + Math.floor(timeUs / 1e6), start);
    chunk.writeUInt32LE(timeUs % 1e6, start + 4);
    chunk.writeUInt16BE(id, start + 34);
    chunk[start + 38] = ttl;
    chunk.writeUInt32BE(source, start + 42);
    chunk.writeUInt16BE(port, start + 50);
    chunk.writeUInt32BE(sequence, start + 54);
    if (at % 10_000 === 9999) writeSync(file, chunk);
  }
  closeSync(file);
}

/** A folder with a router's captures and its topology. `packets` is a multiple of 10,000. */
function router({ isNat = false, queueUs = 20, rate = LINE_RATE, fields = 'different', packets }) {
  return input(`router-${[isNat, queueUs, rate, fields.split(' ')[0], packets].join('-')}`, (out) => {
    const path = (name) => join(FOLDER, out, name);
    mkdirSync(path(''));
    writeFileSync(path('topology.yaml'), TOPOLOGY);
    writeSyns(path('r1.lan.in.pcap'), { packets, rate, fields }, 0x0a000001, 64, 0);
    writeSyns(path('r1.wan.out.pcap'), { packets, rate, fields }, isNat ? 0xc6336401 : 0x0a000001, 63, queueUs);
    for (const name of ['r1.lan.out.pcap', 'r1.wan.in.pcap']) writeSyns(path(name), { packets: 0 });
  });
}

/** Makes a capture that of a trunk, by putting every frame in VLAN 100. */
function tagFrames(path) {
  const [from, to] = [openSync(path), openSync(`${path}.tagged`, 'w')];
  const [chunk, tagged] = [Buffer.alloc(1 << 24), Buffer.alloc(1 << 25)];
  writeSync(to, chunk, 0, readSync(from, chunk, 0, 24));
  for (let position = 24, bytes; (bytes = readSync(from, chunk, 0, chunk.length, position)) > 0;) {
    let [at, used] = [0, 0];
    for (let end; at + 16 <= bytes && (end = at + 16 + chunk.readUInt32LE(at + 8)) <= bytes; at = end) {
      chunk.copy(tagged, used, at, at + 28);
      for (const length of [8, 12]) tagged.writeUInt32LE(chunk.readUInt32LE(at + length) + 4, used + length);
      tagged.writeUInt32BE(0x81000064, used + 28);
      used += 32 + chunk.copy(tagged, used + 32, at + 28, end);
    }
    writeSync(to, tagged, 0, used);
    position += at;
  }
  for (const file of [from, to]) closeSync(file);
  renameSync(`${path}.tagged`, path);
}

async function lan() {
  const hosts = Array.from({ length: 200 }, (_, at) => at);
  const host = (at) => ({ kind: 'host', prefixes: [`10.0.${at}.0/24`, `2001:db8:${at}::/48`] });
  const nodes = {
    lan: { kind: 'switch' },
    victim: host(200),
    ...Object.fromEntries(hosts.map((at) => [`h${at}`, host(at)])),
  };
  const links = [['victim', 'r1:wan'], ['lan', 'r1:lan'], ...hosts.map((at) => [`h${at}`, 'lan'])];
  const outside = {
    nodes: { victim: host(200), inside: { kind: 'host', prefixes: ['10.0.0.0/17', '2001:db8::/40'] } },
  };
  writeFileSync(join(FOLDER, 'lan.json'), JSON.stringify({ nodes, links }));
  writeFileSync(
    join(FOLDER, 'ends.json'),
    JSON.stringify({
      ...outside,
      links: [
        ['victim', 'r1'],
        ['inside', 'r1'],
      ],
    }),
  );
  const traffic = await generated('lan.pcap', 'background --topology ends.json --packets 3M --rate 150k');
  return input('router-lan', (out) => {
    run([
      ...BLOOMTRACE,
      ...`replay ${traffic} --topology lan.json --out lan-replay --force --captures ${out}`.split(' '),
    ]);
    tagFrames(join(FOLDER, out, 'r1.lan.pcap'));
  });
}

const record = (folder, out = 'out') => [
  ...BLOOMTRACE,
  'record',
  folder,
  '--topology',
  `${folder}/topology.yaml`,
  '--out',
  out,
  '--json',
];

export async function wholeRouters(runs) {
  const loop = compiled('plain-loop', '-lpcap');
  const works = [
    ['60-byte frames in and out, unchanged', await router({ packets: 5e6 })],
    ['The same through a NAT, every packet a new flow', await router({ packets: 5e6, isNat: true })],
    ['The same NAT with a 250 ms queue', await router({ packets: 1e6, isNat: true, queueUs: 250_000 })],
    ['Mixed sizes, IPv6 and VLAN, both ways in one file, a LAN of 200 hosts', await lan()],
  ];
  const rows = works.map(([label, folder]) => {
    const files = readdirSync(join(FOLDER, folder)).filter((name) => name.endsWith('.pcap'));
    const onEach = (command) => ({
      label,
      command: ['sh', '-c', files.map((name) => command(`${folder}/${name}`)).join(' && ')],
    });
    const [plain, ours] = measure(
      [
        loop ? onEach((file) => `${loop} ${file} out`) : { label, runs: 0 },
        // Last, so that its archive is still there.
        { label, command: record(folder) },
      ],
      Math.min(runs, 3),
    );
    const { frames } = JSON.parse(ours.stdout);
    const { seconds, mebibytes } = ours;
    const bytes = bytesIn(join(FOLDER, 'out'));
    return [
      label,
      ...[frames, frames / seconds / 1e6, plain.seconds / seconds, mebibytes, bytes / frames].map((each) =>
        figure(each),
      ),
    ];
  });
  return table(['Work', 'Frames', 'M frames/s', 'Times the C loop', 'Peak MiB', 'Archive, bytes a frame'], rows);
}

export async function floods() {
  const rows = [];
  for (const fields of ['identical', 'differing only in port']) {
    for (const packets of [1e5, 1e6]) {
      const folder = await router({ packets, fields, isNat: true, rate: 50_000 });
      rmSync(join(FOLDER, 'flooded'), { recursive: true, force: true });
      const trace = [
        ...BLOOMTRACE,
        'trace',
        'flooded',
        '--capture',
        `${folder}/r1.wan.out.pcap`,
        '--all',
        '--summary',
        '--json',
      ];
      const [recording, tracing] = measure(
        [record(folder, 'flooded'), trace].map((command) => ({ label: fields, command })),
        1,
      );
      const { traced } = JSON.parse(tracing.stdout).summary;
      rows.push([
        `SYNs, ${fields}`,
        ...[packets, recording.seconds, tracing.seconds, traced].map((each) => figure(each)),
      ]);
    }
  }
  return table(['Flood', 'Packets', '`record`, seconds', '`trace`, seconds', 'Traced'], rows);
}

export async function replies(runs) {
  const requests = await generated('requests.pcap', 'reflection --packets 30k --rate 3k');
  const reflected = await input('router-reflected', (out) =>
    run([
      ...BLOOMTRACE,
      ...`replay ${requests}@h2 --topology servers --out reflecting --force --captures ${out}`.split(' '),
    ]),
  );
  const works = [
    ['30,000 requests and their replies', reflected],
    ['A million SYNs through one router', await router({ packets: 1e6 })],
  ];
  const rows = works.flatMap(([work, folder]) =>
    [[], ['--replies']].map((flags) => {
      const label = `${work}${flags.length > 0 ? ', `--replies`' : ''}`;
      const [{ stdout, seconds, mebibytes }] = measure([{ label, command: [...record(folder), ...flags] }], runs);
      const { bytes } = JSON.parse(run([...BLOOMTRACE, 'inspect', 'out', '--json']));
      const { frames, replies: links = 0 } = JSON.parse(stdout);
      return [label, ...[frames, links, seconds, bytes / 2 ** 20, mebibytes].map((each) => figure(each))];
    }),
  );
  return table(['Work', 'Frames', 'Replies linked', 'Seconds', 'Archive, MiB', 'Peak MiB'], rows);
}
