// The real job: recording and tracing the traffic of real applications, captured at Linux routers with a plain tcpdump.
// A set is a folder with topology.yaml, victim.pcap and captures/ROUTER.INTERFACE.pcap.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { lengthen, spanOf } from './lengthen.js';
import { BLOOMTRACE, bytesIn, compiled, figure, FOLDER, input, measure, ROOT, run, table } from './measure.js';

export const SLICE = join(ROOT, 'bench/office-slice.tar.xz');
/** Every set is lengthened to about this, some 7 million frames, so that starting up is a small part of the time. */
const LENGTHENED_BYTES = 850e6;
/** Tracing is slower than recording, so only the first repeats of the victim's capture are traced. */
const TRACED_SHARE = 0.25;

const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex').slice(0, 8);

/** The folder of the set that is shipped. */
export async function slice() {
  const name = await input(`slice-${hashOf(readFileSync(SLICE))}`, (out) => {
    mkdirSync(join(FOLDER, out));
    run(['tar', '-xJf', SLICE, '-C', out]);
  });
  return join(FOLDER, name);
}

async function lengthened(set) {
  const names = readdirSync(join(set, 'captures')).map((name) => `captures/${name}`);
  const repeats = Math.max(1, Math.round(LENGTHENED_BYTES / bytesIn(join(set, 'captures'))));
  const folder = await input(`long-${hashOf(`${set} ${statSync(join(set, 'victim.pcap')).size}`)}`, (out) => {
    const { seconds } = spanOf(names.map((name) => readFileSync(join(set, name))));
    mkdirSync(join(FOLDER, out, 'captures'), { recursive: true });
    for (const name of names) lengthen(join(set, name), join(FOLDER, out, name), repeats, seconds);
    lengthen(join(set, 'victim.pcap'), join(FOLDER, out, 'victim.pcap'), Math.ceil(repeats * TRACED_SHARE), seconds);
  });
  return { folder, repeats, files: names.map((name) => `${folder}/${name}`) };
}

async function rowFor(label, set, loop, runs) {
  const { folder, repeats, files } = await lengthened(set);
  const topology = join(set, 'topology.yaml');
  const record = (out) => [...BLOOMTRACE, 'record', ...files, '--topology', topology, '--out', out, '--json'];
  const archive = `${folder}/archive`;
  rmSync(join(FOLDER, archive), { recursive: true, force: true });
  // This also brings the captures into the page cache.
  const { frames } = JSON.parse(run(record(archive)));
  const trace = ['trace', archive, '--capture', `${folder}/victim.pcap`, '--all', '--summary', '--json'];
  const [ours, plain, tracing] = measure(
    [
      { label: `record ${label}`, command: record('out') },
      {
        label: 'the C loop',
        command: ['sh', '-c', files.map((file) => `${loop} ${file} out`).join(' && ')],
        runs: loop ? runs : 0,
      },
      // The status is 1 if any frame, such as ARP's, was not traced.
      { label: `trace ${label}`, command: ['sh', '-c', '"$@" || [ $? = 1 ]', '-', ...BLOOMTRACE, ...trace] },
    ],
    runs,
  );
  const { summary } = JSON.parse(tracing.stdout);
  const packets = Object.values(summary).reduce((sum, count) => sum + count) - summary.untraceable;
  return [
    `${label}, ${repeats} times`,
    figure(frames),
    figure(frames / ours.seconds / 1e6),
    figure(frames / plain.seconds / 1e6),
    figure(plain.seconds / ours.seconds, 2),
    figure(ours.mebibytes),
    figure(bytesIn(join(FOLDER, archive)) / frames),
    figure(packets / tracing.seconds, 2),
    figure((100 * summary.traced) / packets, 4),
  ];
}

/** A row for the shipped slice, and one for each of `sets`. */
export async function office(runs, { sets }) {
  const loop = compiled('plain-loop', '-lpcap');
  const rows = [await rowFor('The slice', await slice(), loop, runs)];
  for (const set of sets) rows.push(await rowFor(`\`${basename(set)}\``, set, loop, runs));
  return table(
    [
      'Captures',
      'Frames',
      '`record`, M frames/s',
      'C loop, M frames/s',
      'Times the C loop',
      'Peak MiB',
      'Archive, bytes a frame',
      '`trace`, packets/s',
      'Traced, %',
    ],
    rows,
  );
}
