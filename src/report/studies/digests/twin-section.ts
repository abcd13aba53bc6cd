import { DEFAULT_DIGEST_BYTES } from '../../../digest/key.js';
import { formatCount } from '../../../io/units.js';
import { plotOf, table } from '../parts.js';
import { shareText } from '../intervals.js';
import type { StudyPacket } from '../packets.js';
import type { Chart, Estimate, Section, StudyOptions } from '../study.js';
import { TwinCounter } from './twins.js';

interface DataSet {
  id: string;
  /** As it reads in a sentence. */
  name: string;
  packets: StudyPacket[];
}

interface Curve {
  version: 4 | 6;
  packets: number;
  copies: Estimate;
  /** The packets that have no key at the longest X. */
  cut: number;
  /** Only the lengths at which some packet has a key. */
  points: { digestBytes: number; twins: Estimate; twinsWithChecksum: Estimate }[];
}

function finding(name: string, { version, packets, copies, cut, points }: Curve): string {
  if (packets === 0) return `There is no IPv${version} packet in ${name}, so its twins cannot be measured there.`;
  if (points.length === 0) return `Every IPv${version} packet in ${name} was captured shorter than these keys.`;
  const usual = points.find((point) => point.digestBytes === DEFAULT_DIGEST_BYTES) ?? points[points.length - 1];
  const fewest = Math.min(...points.map((point) => point.twins.value));
  const enough = points.find((point) => point.twins.value === fewest) ?? usual;
  const shortest = points[0] === usual ? '' : `${shareText(points[0].twins)} at X = ${points[0].digestBytes}, and `;
  return (
    `Twins among ${formatCount(packets)} IPv${version} packets of ${name}: ${shortest}${shareText(usual.twins)} at ` +
    `X = ${usual.digestBytes}, where keeping the transport checksum gives ${shareText(usual.twinsWithChecksum)}.` +
    (points.length > 1 ? ` No X tried gives fewer than ${enough.digestBytes} does.` : '') +
    (copies.events ? ` Besides these, ${shareText(copies)} are copies of an earlier packet.` : '') +
    (cut > 0 ? ` At the longest X, ${formatCount(cut)} were captured too short and are left out.` : '')
  );
}

function chart({ id, name }: DataSet, curves: Curve[]): Chart {
  return {
    id: `twins-${id}`,
    title: `Twins against key length, in ${name}`,
    kind: 'line',
    x: { label: 'Key length X (bytes)' },
    y: { label: 'Packets that are twins', log: true, percent: true },
    series: curves.flatMap(({ version, points }) => {
      if (points.length === 0) return [];
      const plot = plotOf(points, (point) => point.digestBytes);
      return [
        plot.measured(`IPv${version}, our key`, (point) => point.twins),
        plot.measured(`IPv${version}, transport checksum kept`, (point) => point.twinsWithChecksum),
      ];
    }),
  };
}

/** `lengths` is in ascending order. */
export function twinSection(dataSets: DataSet[], lengths: number[], onProgress: StudyOptions['onProgress']): Section {
  const work = lengths.length * dataSets.reduce((sum, set) => sum + set.packets.length, 0);
  let done = 0;
  const curveOf = (set: DataSet, version: 4 | 6): Curve => {
    const counter = new TwinCounter(set.packets, version);
    const points = lengths.map((digestBytes) => {
      onProgress(done / work, `IPv${version} twins at X = ${digestBytes}`);
      done += counter.packets.length;
      const twins = counter.twins(digestBytes);
      // A key that keeps more cannot have more twins.
      const twinsWithChecksum = twins.events ? counter.twins(digestBytes, 'transport checksum') : twins;
      return { digestBytes, twins, twinsWithChecksum };
    });
    const packets = counter.packets.length;
    const cut = packets - (points[points.length - 1].twins.trials ?? 0);
    return { version, packets, cut, copies: counter.copies(), points: points.filter(({ twins }) => twins.trials) };
  };
  const results = dataSets.map((set) => ({ set, curves: [curveOf(set, 4), curveOf(set, 6)] }));
  const rows = results.flatMap(({ set, curves }) =>
    curves.flatMap(({ version, points }) =>
      points.map((point) => ({
        traffic: set.name,
        ipVersion: version,
        packets: point.twins.trials ?? 0,
        ...point,
      })),
    ),
  );
  return {
    title: 'Twins against the length of the key',
    method:
      'A twin is a packet whose key equals that of a different packet less than a second before it; a trace of ' +
      'either shows the paths of both. Keys are compared exactly, with no hash or filter. Packets differ if their ' +
      'first 256 bytes do, apart from what routers change in the IP header. Keeping the transport checksum is ' +
      "SPIE's rule. Twins come in runs within a flow, so the intervals, which take packets as independent, are " +
      'narrower than the spread between captures.',
    findings: results.flatMap(({ set, curves }) => curves.map((curve) => finding(set.name, curve))),
    charts: results.map(({ set, curves }) => chart(set, curves)).filter(({ series }) => series.length > 0),
    tables: [
      table('twins', 'Twins by key length', rows, [
        { key: 'traffic', label: 'Traffic' },
        { key: 'ipVersion', label: 'IP version', format: 'count' },
        { key: 'digestBytes', label: 'X (bytes)', format: 'count' },
        { key: 'packets', label: 'Packets with a key', format: 'count' },
        { key: 'twins', label: 'Twins', format: 'percent' },
        { key: 'twinsWithChecksum', label: 'Twins, transport checksum kept', format: 'percent' },
      ]),
    ],
  };
}
