// A real replay into a temporary archive, and what each router and interface then holds.
import { basename, join } from 'node:path';
import type { ArchiveSummary, RouterSummary } from '../../../archive/inspect.js';
import { MemoryRecords } from '../../../archive/memory-records.js';
import { LOCAL_SERIES, seriesName, seriesOf } from '../../../archive/series.js';
import { settingsFrom } from '../../../archive/settings.js';
import { Direction } from '../../../capture/batch.js';
import { bytesFor } from '../../../filter/bit-array.js';
import type { LinkClass } from '../../../filter/link-classes.js';
import { counted, formatDuration } from '../../../io/units.js';
import { Recorder } from '../../../router/recorder.js';
import type { ReplayResult } from '../../../simulate/replay.js';
import { generate } from '../../../simulate/traffic/generate.js';
import { loadTopology } from '../../../topology/load.js';
import type { Peer, Topology, TopologyNode } from '../../../topology/model.js';
import { NetworkMap } from '../../../topology/network-map.js';
import { measure } from '../../engine/measure.js';
import { captureTotals } from '../../engine/run-settings.js';
import type { StudyOptions } from '../study.js';

export interface SeriesCost {
  name: string;
  /** Absent for `local`. */
  bitsPerSecond?: number;
  pageClass: LinkClass;
  packets: number;
  pages: number;
  nominalBytes: number;
  /** Filters and their index entries. */
  storedBytes: number;
}

export interface RouterCost {
  name: string;
  /** Insertions into pages. */
  packets: number;
  nominalBytes: number;
  /** Its segment files. */
  storedBytes: number;
  series: SeriesCost[];
}

export interface Recording {
  topology: string;
  traffic: string;
  /** From the first packet to the last, and at least a page. */
  durationUs: number;
  meanFrameBytes: number;
  /** Every router that records, those that store most first. */
  routers: RouterCost[];
  notDelivered: ReplayResult['notDelivered'];
  warnings: string[];
}

function routerCost(
  node: TopologyNode,
  peers: (Peer | undefined)[],
  stored: RouterSummary | undefined,
  pageSlots: number,
  classOf: (series: number) => LinkClass,
): RouterCost {
  const byName = new Map(stored?.series.map((each) => [each.name, each]));
  const cost = (number: number, bitsPerSecond?: number): SeriesCost => {
    const name = seriesName(node, number);
    const { packets = 0, pages = 0, bytes = 0 } = byName.get(name) ?? {};
    const nominalPages = bitsPerSecond === undefined ? pages : Math.max(pages, pageSlots);
    const pageClass = classOf(number);
    const nominalBytes = nominalPages * bytesFor(pageClass.bits);
    return { name, bitsPerSecond, pageClass, packets, pages, nominalBytes, storedBytes: bytes };
  };
  const series = peers.flatMap((peer, at) =>
    peer
      ? [Direction.in, Direction.out].map((direction) => cost(seriesOf(at, direction), peer.link.bitsPerSecond))
      : [],
  );
  const local = cost(LOCAL_SERIES);
  if (local.pages > 0) series.push(local);
  return {
    name: node.name,
    packets: stored?.packets ?? 0,
    nominalBytes: series.reduce((sum, each) => sum + each.nominalBytes, 0),
    storedBytes: stored?.bytes ?? 0,
    series,
  };
}

function routerCosts(topology: Topology, archive: ArchiveSummary, durationUs: number): RouterCost[] {
  const map = new NetworkMap(topology);
  // It records nothing, and is only asked which pages each series gets.
  const recorder = new Recorder(map, settingsFrom({}), new MemoryRecords());
  const stored = new Map(archive.routers.map((router) => [router.name, router]));
  const pageSlots = Math.ceil(durationUs / archive.pageUs);
  return topology.nodes
    .flatMap((node, at) => {
      const classOf = (series: number): LinkClass => recorder.seriesOf(at, series).linkClass;
      return node.records ? [routerCost(node, map.peers[at], stored.get(node.name), pageSlots, classOf)] : [];
    })
    .sort((first, second) => second.storedBytes - first.storedBytes);
}

/** Works in `folder`, which the caller removes. */
export async function measureRecording(folder: string, options: StudyOptions): Promise<Recording> {
  const { seed, quick } = options;
  const topology = options.topology ?? (await loadTopology('backbone'));
  const capture = options.capture ?? join(folder, 'background.pcap');
  if (options.capture === undefined) {
    await generate({
      kind: 'background',
      packets: quick ? 60_000 : 300_000,
      packetsPerSecond: 20_000,
      seed,
      topology,
      out: capture,
      onProgress: (fraction = 0) => options.onProgress(0.3 * fraction, 'generating traffic'),
    });
  }
  options.onProgress(0.3, 'replaying');
  const totals = await captureTotals([capture]);
  const experiment = { captures: [capture], topology, seed, sampleShare: 0 };
  const { archive, replayed } = await measure({ experiment, setting: {}, folder: join(folder, 'replay') });
  const durationUs = Math.max(archive.pageUs, totals.spanUs);
  const source = options.capture === undefined ? 'generated background traffic' : basename(capture);
  const routerCount = topology.nodes.filter((node) => node.kind === 'router').length;
  return {
    topology: `${topology.name}, ${counted(routerCount, 'router')}`,
    traffic: `${counted(totals.packets, 'IP packet')} of ${source}, over ${formatDuration(totals.spanUs)}`,
    durationUs,
    meanFrameBytes: totals.frameBytes / totals.packets,
    routers: routerCosts(topology, archive, durationUs),
    notDelivered: replayed.notDelivered,
    warnings: replayed.warnings.map((warning) => warning.split(capture).join(basename(capture))),
  };
}
