// A real replay into a temporary archive, and what each router and interface then holds.
import { basename, join } from 'node:path';
import { inspectArchive, type ArchiveSummary, type RouterSummary } from '../../../archive/inspect.js';
import { MemoryRecords } from '../../../archive/memory-records.js';
import { LOCAL_SERIES, seriesName, seriesOf } from '../../../archive/series.js';
import { settingsFrom } from '../../../archive/settings.js';
import { Direction } from '../../../capture/batch.js';
import { openCapture } from '../../../capture/reader.js';
import { bytesFor } from '../../../filter/bit-array.js';
import type { LinkClass } from '../../../filter/link-classes.js';
import { InputError } from '../../../io/errors.js';
import { counted, formatDuration } from '../../../io/units.js';
import { Recorder } from '../../../router/recorder.js';
import { replay, type ReplayResult } from '../../../simulate/replay.js';
import { generate } from '../../../simulate/traffic/generate.js';
import { loadTopology } from '../../../topology/load.js';
import type { Peer, Topology, TopologyNode } from '../../../topology/model.js';
import { NetworkMap } from '../../../topology/network-map.js';
import type { StudyOptions } from '../study.js';
import { inTemporaryFolder } from '../../../io/temporary-folder.js';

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

interface CaptureTotals {
  packets: number;
  frameBytes: number;
  spanUs: number;
}

async function captureTotals(path: string, onRead: (fraction: number) => void): Promise<CaptureTotals> {
  const reader = await openCapture(path);
  let [packets, frameBytes, firstUs, lastUs] = [0, 0, Infinity, -Infinity];
  for (let batch = await reader.next(); batch; batch = await reader.next()) {
    for (let row = 0; row < batch.count; row++) {
      if (batch.version[row] === 0) continue;
      packets++;
      frameBytes += batch.frameOnWire[row];
      firstUs = Math.min(firstUs, batch.timeUs[row]);
      lastUs = Math.max(lastUs, batch.timeUs[row]);
    }
    onRead(reader.totalBytes ? Math.min(1, reader.bytesRead / reader.totalBytes) : 0);
  }
  await reader.close();
  if (packets === 0) throw new InputError(`${path} holds no IP packet; give a capture that does`);
  return { packets, frameBytes, spanUs: lastUs - firstUs };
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

async function recordIn(
  folder: string,
  options: StudyOptions,
  onProgress: StudyOptions['onProgress'],
): Promise<Recording> {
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
      onProgress: (fraction = 0) => onProgress(0.3 * fraction, 'generating traffic'),
    });
  }
  const totals = await captureTotals(capture, (fraction) => onProgress(0.3 + 0.1 * fraction, 'reading the traffic'));
  const out = join(folder, 'archive');
  const { notDelivered, warnings } = await replay({
    captures: [capture],
    topology,
    out,
    seed,
    jobs: 1,
    onProgress: (fraction = 0) => onProgress(0.4 + 0.6 * Math.min(1, fraction), 'replaying'),
  });
  const archive = inspectArchive(out);
  const durationUs = Math.max(archive.pageUs, totals.spanUs);
  const source = options.capture === undefined ? 'generated background traffic' : basename(capture);
  const routerCount = topology.nodes.filter((node) => node.kind === 'router').length;
  return {
    topology: `${topology.name}, ${counted(routerCount, 'router')}`,
    traffic: `${counted(totals.packets, 'IP packet')} of ${source}, over ${formatDuration(totals.spanUs)}`,
    durationUs,
    meanFrameBytes: totals.frameBytes / totals.packets,
    routers: routerCosts(topology, archive, durationUs),
    notDelivered,
    warnings: warnings.map((warning) => warning.split(capture).join(basename(capture))),
  };
}

export function measureRecording(options: StudyOptions, onProgress: StudyOptions['onProgress']): Promise<Recording> {
  return inTemporaryFolder((folder) => recordIn(folder, options, onProgress));
}
