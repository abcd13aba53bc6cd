// What `inspect` found, in words.
import type { ArchiveSummary } from '../archive/inspect.js';
import type { CaptureSummary } from '../capture/inspect.js';
import { table } from '../io/terminal.js';
import { counted, formatBytes, formatChance, formatCount, formatDuration } from '../io/units.js';
import type { TopologyNode } from '../topology/model.js';
import type { TopologySummary } from '../topology/summary.js';

const MAX_NAMES = 40;
const MAX_ROUTERS = 20;

function some(names: string[]): string {
  const more = names.length > MAX_NAMES ? `, and ${formatCount(names.length - MAX_NAMES)} more; see --json` : '';
  return names.slice(0, MAX_NAMES).join(', ') + more;
}

function timeRows({ firstTime, lastTime }: { firstTime: string | null; lastTime: string | null }): string[][] {
  return firstTime === null ? [] : [['Time', `${firstTime} to ${lastTime}`]];
}

export function captureLines(capture: CaptureSummary): string[] {
  const skipped = Object.entries(capture.skipped).map(([reason, count]) => `${formatCount(count)} ${reason}`);
  const interfaces = capture.interfaces.map(({ name, linkType }) => (name ? `${name} (${linkType})` : linkType));
  return table([
    ['Capture', `${capture.format}, ${counted(capture.frames, 'frame')}`],
    ['Packets', `${formatCount(capture.ipv4)} IPv4, ${formatCount(capture.ipv6)} IPv6`],
    ...(skipped.length > 0 ? [['Not IP', some(skipped)]] : []),
    ...(capture.cutShort > 0 ? [['Cut short', counted(capture.cutShort, 'packet')]] : []),
    ...timeRows(capture),
    ['Interfaces', some(interfaces) || 'none'],
  ]);
}

export function topologyLines(topology: TopologySummary, nodes: Pick<TopologyNode, 'name' | 'kind'>[]): string[] {
  const names = (kind: string): string => some(nodes.filter((node) => node.kind === kind).map((node) => node.name));
  const silent = topology.routers - topology.recordingRouters;
  const toSwitches = topology.switches > 0 ? `, ${formatCount(topology.switchLinks)} more to switches` : '';
  return table([
    ['Topology', topology.name],
    ['Routers', `${formatCount(topology.routers)}: ${names('router')}`],
    ['Hosts', `${formatCount(topology.hosts)}: ${names('host')}`],
    ...(topology.switches > 0 ? [['Switches', `${formatCount(topology.switches)}: ${names('switch')}`]] : []),
    [
      'Links',
      `${formatCount(topology.links)} between routers, ${formatCount(topology.hostLinks)} to hosts${toSwitches}`,
    ],
    ...(topology.parts > 1 ? [['Parts', `${topology.parts}, with no link between them`]] : []),
    ...(silent > 0 ? [['Not recording', counted(silent, 'router')]] : []),
    ...(topology.natRouters > 0 ? [['NAT', counted(topology.natRouters, 'router')]] : []),
    ...(topology.tunnels > 0 ? [['Tunnels', formatCount(topology.tunnels)]] : []),
  ]);
}

export function archiveLines(archive: ArchiveSummary): string[] {
  const busiest = archive.routers.toSorted((first, second) => second.packets - first.packets).slice(0, MAX_ROUTERS);
  const rows = archive.routers
    .filter((router) => busiest.includes(router))
    .map((router) => [
      router.name,
      formatCount(router.packets),
      formatCount(router.pages),
      formatBytes(router.bytes),
      formatChance(Math.max(0, ...router.series.map((series) => series.falsePositiveRate))),
    ]);
  const others = archive.routers.length - rows.length;
  const transforms = archive.transforms > 0 ? `, and ${counted(archive.transforms, 'transform')}` : '';
  return [
    ...table([
      [
        'Archive',
        `${archive.complete ? 'complete' : 'incomplete'}, made by ${archive.madeBy}, format ${archive.version}`,
      ],
      ['Signed', archive.signedBy ? `by key ${archive.signedBy}` : 'no'],
      ['Topology', archive.topology],
      ['Recording', `${archive.digestBytes}-byte keys, ${archive.hash}, pages of ${formatDuration(archive.pageUs)}`],
      ...timeRows(archive),
      ['Holds', `${counted(archive.packets, 'digest')} in ${counted(archive.pages, 'page')}${transforms}`],
      ['Size', `${formatBytes(archive.bytes)}, ${counted(archive.segments, 'segment')}`],
    ]),
    ...(rows.length > 0
      ? ['', ...table([['Router', 'Digests', 'Pages', 'Size', 'Worst false-positive rate'], ...rows], '  ')]
      : []),
    ...(others > 0 ? [`  and ${counted(others, 'quieter router')}; see --json`] : []),
  ];
}
