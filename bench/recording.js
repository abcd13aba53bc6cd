// The benchmarks of `record`.
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { BLOOMTRACE, compiled, figure, FOLDER, generated, has, input, measure, ROOT, run, table } from './measure.js';

const PACKETS = 10e6;
/** The packets a second that fill the pages of the 1G class. */
const CAPACITY = 2_717_391;

export const reference = () => generated('reference.pcap', `syn-flood --packets ${PACKETS} --rate ${CAPACITY}`);
export const javascript = (...words) => [
  process.execPath,
  '--no-deprecation',
  join(ROOT, 'bench/baselines/javascript.js'),
  ...words,
];
export const record = (...words) => [
  ...BLOOMTRACE,
  'record',
  '--topology',
  'classroom',
  '--out',
  'out',
  '--json',
  ...words,
];

export async function referenceWork(runs) {
  const capture = await reference();
  const loop = compiled('plain-loop', '-lpcap');
  const cases = [
    { label: '**`bloomtrace record`**', command: record(`r1:eth0:in=${capture}`) },
    { label: '**`bloomtrace record --jobs 1`**', command: record(`r1:eth0:in=${capture}`, '--jobs', '1') },
    loop && { label: 'C: libpcap, XXH3 and a bit array', command: [loop, capture, 'out'], isBase: true },
    { label: '`pcap-parser` and `xxhash-wasm`', command: javascript('xxhash', capture, 'out'), runs: 3 },
    { label: '`pcap-parser` and `bloomfilter`', command: javascript('bloomfilter', capture, 'out'), runs: 3 },
    has('tcpdump') && { label: '`tcpdump -r`, matching nothing', command: ['tcpdump', '-nr', capture, 'ip proto 253'] },
  ].filter(Boolean);
  const results = measure(cases, runs);
  const base = results.find((each) => each.isBase)?.seconds ?? NaN;
  return table(
    ['Program', 'Seconds', 'M packets/s', 'Times the C loop', 'Peak MiB'],
    results.map(({ label, seconds, mebibytes }) => [
      label,
      figure(seconds),
      figure(PACKETS / seconds / 1e6),
      figure(base / seconds),
      figure(mebibytes),
    ]),
  );
}

const rateTable = (results) =>
  table(
    ['Input', 'Frames', 'Seconds', 'M frames/s', 'Peak MiB'],
    results.map(({ label, seconds, mebibytes, stdout }) => {
      const { frames } = JSON.parse(stdout);
      return [label, figure(frames), figure(seconds), figure(frames / seconds / 1e6), figure(mebibytes)];
    }),
  );

export async function otherForms(runs) {
  const mixed = await generated('mixed.pcap', 'background --packets 1M --rate 150k');
  const flood = await generated('flood.pcap', `syn-flood --packets 3M --rate ${CAPACITY}`);
  const gzip = await input('flood.pcap.gz', (out) =>
    pipeline(createReadStream(join(FOLDER, flood)), createGzip({ level: 1 }), createWriteStream(join(FOLDER, out))),
  );
  const pcapng = has('editcap') && (await input('flood.pcapng', (out) => run(['editcap', '-F', 'pcapng', flood, out])));
  const four = [1, 2, 3, 4].map((router) => `r${router}:eth0:in=${flood}`);
  const cases = [
    { label: 'Mixed sizes, 20 % IPv6, 10 % VLAN', command: record(`r1:eth0:in=${mixed}`) },
    { label: '60-byte frames, pcap', command: record(`r1:eth0:in=${flood}`) },
    pcapng && { label: 'The same, pcapng', command: record(`r1:eth0:in=${pcapng}`) },
    { label: 'The same, gzip', command: record(`r1:eth0:in=${gzip}`) },
    { label: 'The same at four routers', command: record(...four) },
  ];
  return rateTable(measure(cases.filter(Boolean), runs));
}
