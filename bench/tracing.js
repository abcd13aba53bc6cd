// The benchmarks of `replay` and `trace`.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BLOOMTRACE, figure, FOLDER, generated, measure, ROOT, run, table } from './measure.js';
import { javascript } from './recording.js';

/** A Topology Zoo network if it lies beside the repository, and else one of ours of the same size. */
function network(name, ours) {
  const path = join(ROOT, '../shared/public/topologies', `${name}.gml`);
  return existsSync(path) ? [name, path] : [ours, ours];
}

const spread = (packets) =>
  generated(`spread-${packets}.pcap`, `ddos --sources 2000 --target 10.0.0.0/8 --packets ${packets} --rate 500k`);

/** Archives are made anew for each run, since they depend on the code. */
export function replayed(out, ...words) {
  rmSync(join(FOLDER, out), { recursive: true, force: true });
  run([...BLOOMTRACE, 'replay', '--out', out, '--seed', '1', '--force', ...words]);
  return JSON.parse(run([...BLOOMTRACE, 'inspect', out, '--json']));
}

export async function replaying(runs) {
  const [[small, smallPath], [large, largePath]] = [network('Geant2012', 'backbone'), network('Kdl', 'mesh:754')];
  const replay = (capture, topology) => [
    ...BLOOMTRACE,
    'replay',
    capture,
    '--topology',
    topology,
    '--out',
    'out',
    '--json',
  ];
  const results = measure(
    [
      {
        label: '`pcap-parser` and `xxhash-wasm`',
        packets: 3e6,
        command: javascript('xxhash', await spread('3M'), 'out'),
      },
      { label: `\`replay\` on ${small}, 40 routers`, packets: 3e6, command: replay(await spread('3M'), smallPath) },
      { label: `\`replay\` on ${large}, 754 routers`, packets: 1e5, command: replay(await spread('100k'), largePath) },
    ],
    runs,
  );
  const rateOf = ({ stdout, packets, seconds }) => (stdout ? JSON.parse(stdout).insertions : packets) / seconds;
  return table(
    ['Program', 'Packets', 'Seconds', 'M insertions/s', 'Times the baseline', 'Peak MiB'],
    results.map((each) =>
      [
        each.label,
        each.packets,
        each.seconds,
        rateOf(each) / 1e6,
        rateOf(each) / rateOf(results[0]),
        each.mebibytes,
      ].map((cell) => (typeof cell === 'number' ? figure(cell) : cell)),
    ),
  );
}

export async function tracing(runs) {
  const flood = await generated('million.pcap', 'syn-flood --packets 1M --rate 20k');
  replayed('five-hops', `${flood}@h4`, '--topology', 'classroom');
  const slow = await generated('slow.pcap', 'syn-flood --packets 13k --rate 1');
  const { pages } = replayed('many-pages', `${slow}@h4`, '--topology', 'classroom');
  const [name, path] = network('Kdl', 'mesh:754');
  const wide = replayed('wide', await spread('100k'), '--topology', path, '--delivered', 'wide.pcapng');
  const trace = (archive, capture, ...words) => [
    ...BLOOMTRACE,
    'trace',
    archive,
    '--capture',
    capture,
    '--json',
    '--summary',
    ...words,
  ];
  const results = measure(
    [
      { label: 'A million packets, five hops each', command: trace('five-hops', flood, '--all'), runs: 3 },
      { label: 'One packet, five hops', command: trace('five-hops', flood, '--packet', '17') },
      { label: `One packet, in ${figure(pages)} pages`, command: trace('many-pages', slow, '--packet', '9000') },
      {
        label: `One packet, in ${figure(wide.pages)} pages on ${name}`,
        command: trace('wide', 'wide.pcapng', '--packet', '5000'),
      },
    ],
    2 * runs + 1,
  );
  return table(
    ['Trace', 'Seconds', 'Packets/s', 'Peak MiB'],
    results.map(({ label, seconds, stdout, mebibytes }) => {
      const traced = stdout ? JSON.parse(stdout).summary.traced : 0;
      return [label, figure(seconds), traced > 1 ? figure(traced / seconds) : '', figure(mebibytes)];
    }),
  );
}
