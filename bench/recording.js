// The benchmarks of `record`.
import { closeSync, createReadStream, createWriteStream, openSync, readSync, statSync } from 'node:fs';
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
  const [loop, setBits] = [compiled('plain-loop', '-lpcap'), compiled('set-bits')];
  const cases = [
    { label: '**`bloomtrace record`**', command: record(`r1:eth0:in=${capture}`) },
    { label: '**`bloomtrace record --jobs 1`**', command: record(`r1:eth0:in=${capture}`, '--jobs', '1') },
    loop && { label: 'C: libpcap, XXH3 and a bit array', command: [loop, capture, 'out'], isBase: true },
    { label: 'A batch reader and `xxhash-wasm`', command: javascript('batch', capture, 'out'), runs: 3 },
    { label: '`pcap-parser` and `xxhash-wasm`', command: javascript('xxhash', capture, 'out'), runs: 3 },
    { label: '`pcap-parser` and `bloomfilter`', command: javascript('bloomfilter', capture, 'out'), runs: 3 },
    has('tcpdump') && { label: '`tcpdump -r`, matching nothing', command: ['tcpdump', '-nr', capture, 'ip proto 253'] },
    { label: 'Only setting bits: JavaScript', command: javascript('set-bits', String(PACKETS)) },
    setBits && { label: 'Only setting bits: C', command: [setBits, 'whole', String(PACKETS)] },
    setBits && { label: 'Only setting bits: C, a slice at a time', command: [setBits, 'sliced', String(PACKETS)] },
    { label: 'Only reading the file (`cat`)', command: ['sh', '-c', `cat ${capture} > /dev/null`] },
    { label: 'Only starting Node.js', command: [process.execPath, '-e', '0'], isIdle: true },
  ].filter(Boolean);
  const results = measure(cases, runs);
  const base = results.find((each) => each.isBase)?.seconds ?? NaN;
  return table(
    ['Program', 'Seconds', 'M packets/s', 'Times the C loop', 'Peak MiB'],
    results.map(({ label, seconds, mebibytes, isIdle }) => [
      label,
      figure(seconds),
      ...(isIdle ? ['', ''] : [figure(PACKETS / seconds / 1e6), figure(base / seconds)]),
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
    { label: 'The same at four routers, `--jobs 1`', command: record(...four, '--jobs', '1') },
  ];
  return rateTable(measure(cases.filter(Boolean), runs));
}

export async function throughAPipe(runs) {
  const capture = await reference();
  const feed = (times) => `"${process.execPath}" "${import.meta.filename}" ${capture} ${times}`;
  const cases = [
    { label: 'One direction', command: record('r1:eth0:in=-'), feed: feed(1) },
    { label: 'Ten times as much', command: record('r1:eth0:in=-'), feed: feed(10) },
  ];
  return rateTable(measure(cases, Math.min(runs, 3)));
}

/** Writes the reference capture to standard output several times over, each time later and with other packets. */
async function repeat(path, times) {
  const [HEADER, RECORD, SEQUENCE, SECONDS] = [24, 76, 16 + 38, 4];
  const [file, size] = [openSync(path, 'r'), statSync(path).size];
  const buffer = Buffer.alloc(RECORD * 8192);
  const view = new DataView(buffer.buffer);
  const write = (bytes) => new Promise((done) => process.stdout.write(bytes, done));
  await write(buffer.subarray(0, readSync(file, buffer, 0, HEADER, 0)));
  for (let time = 0; time < times; time++) {
    for (let position = HEADER, length; position < size; position += length) {
      length = readSync(file, buffer, 0, buffer.length, position);
      for (let at = 0; at < length; at += RECORD) {
        view.setUint32(at, view.getUint32(at, true) + SECONDS * time, true);
        buffer[at + SEQUENCE] ^= time;
      }
      await write(buffer.subarray(0, length));
    }
  }
  closeSync(file);
}

if (process.argv[1] === import.meta.filename) await repeat(process.argv[2], Number(process.argv[3]));
