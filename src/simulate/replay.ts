import { isAbsolute, relative, resolve } from 'node:path';
import { Committer } from '../archive/committer.js';
import type { ReplayedCapture } from '../archive/head.js';
import { MemoryRecords } from '../archive/memory-records.js';
import { partsOf } from '../archive/output-folder.js';
import { settingsFrom, type RecordingOptions } from '../archive/settings.js';
import { readSigner } from '../archive/signing.js';
import { ArchiveWriter } from '../archive/writer.js';
import { mergeByTime, shareRead, type MergeInput } from '../capture/merge.js';
import { openCapture, type CaptureReader } from '../capture/reader.js';
import { BatchDigests, readRow } from '../digest/batch-digests.js';
import { createDigester } from '../digest/digester.js';
import { IpLayout } from '../digest/ip-layout.js';
import { InputError } from '../io/errors.js';
import { checkApart, checkOutput } from '../io/output-file.js';
import { SECOND_US } from '../io/units.js';
import { jobCount, WorkerPool } from '../io/workers.js';
import { Recorder } from '../router/recorder.js';
import { loadTopology, topologyFile } from '../topology/load.js';
import { hostOrRouterIndex, nodeIndex } from '../topology/lookup.js';
import type { Topology } from '../topology/model.js';
import { NetworkMap } from '../topology/network-map.js';
import { withSegmentMacs } from './addressing.js';
import { checkFolderApart } from './capture-folder.js';
import { DeliveryFiles } from './delivery-files.js';
import { InterfaceCaptures } from './interface-captures.js';
import type { Delivery, Tally } from './network.js';
import { BY_SOURCE } from './placement.js';
import { Simulation } from './simulation.js';
import { stagedProfiles } from './staged-senders.js';

/** A replay is taken to have been watched for this long before its first packet and after its last. */
const WATCH_MARGIN_US = SECOND_US;
/** On a pipe, whose pace we do not set, what has closed is committed at least this often. */
const PIPE_COMMIT_MS = 2000;

export interface ReplayOptions extends RecordingOptions {
  /** Files, or `-` for standard input. With `at`, every packet enters at that node, whatever its source says. */
  captures: readonly (string | { file: string; at?: string })[];
  /** A file, a built-in name, or a topology that is already loaded. */
  topology: string | Topology;
  /** The archive's folder. */
  out: string;
  /** The node for destinations that nobody owns. By default they are spread over the hosts. */
  to?: string;
  /** Moves every capture to start when the first in the list does. */
  align?: boolean;
  /** A file for what the nodes received: pcap if its name ends in `.pcap`, or else pcapng. */
  delivered?: string;
  /** A JSON file for the true path of each delivered frame. */
  truth?: string;
  /** A folder for what each interface of each recording router would have captured, and a topology for `record`. */
  capturesOut?: string;
  /** Whether routers answer dropped packets with ICMP errors. Default true. */
  icmp?: boolean;
  /** By router: how far ahead its clock really runs. By default it is what the topology's `clockOffset` corrects. */
  clockErrorsUs?: Readonly<Record<string, number>>;
  /** The only routers that keep records. By default they are those that the topology says do. */
  recorders?: readonly string[];
  /** Replace an archive and files that are already there. */
  force?: boolean;
  onProgress?: (fraction: number | undefined, frames: number) => void;
}

export interface ReplayResult {
  frames: number;
  /** Packets that nodes added: replies, ICMP errors, and fragments and segments after the first. */
  generated: number;
  /** The requests that nodes with `answers` replied to, if there were any. */
  answered?: number;
  delivered: number;
  /** By reason. With `delivered`, they add up to `frames` and `generated`. */
  notDelivered: Record<string, number>;
  /** If any destinations had no owner and no `to`: their packets, how many hosts shared them, and who was sent most. */
  spread?: { packets: number; hosts: number; most: { node: string; packets: number } };
  /** The digests that were put into pages. */
  insertions: number;
  /** With `replies`: how many packets were linked to a request. */
  replies?: number;
  /** With `capturesOut`: its pcap files, and the frames in them. */
  captured?: { files: number; frames: number };
  warnings: string[];
}

interface Input extends MergeInput {
  entry: number;
  firstUs: number;
  digests: BatchDigests;
}

function checkOutputs(options: ReplayOptions, captures: string[]): void {
  const { out, delivered, truth, capturesOut, topology, sign, force } = options;
  const fromArchive = truth === undefined ? '..' : relative(resolve(out), resolve(truth));
  if (!fromArchive.startsWith('..') && !isAbsolute(fromArchive)) {
    throw new InputError(`${truth} would be inside the archive, which must not hold the truth; put it beside ${out}`);
  }
  const files = Object.entries({ '--delivered': delivered, '--truth': truth });
  const inputs = [
    ...captures.map((file) => ['a capture', file] as const),
    ...Object.entries({ '--topology': topologyFile(topology), '--sign': sign }),
  ];
  checkApart(files, [...inputs, ...partsOf(out)]);
  if (capturesOut !== undefined) checkFolderApart(capturesOut, [['the archive', out], ...files, ...inputs]);
  for (const file of [delivered, truth]) if (file !== undefined) checkOutput(file, { force });
}

export function routerIndex(topology: Topology, name: string): number {
  const node = nodeIndex(topology, name, 'router');
  const { kind } = topology.nodes[node];
  if (kind !== 'router') throw new InputError(`${name} is a ${kind}; only routers keep records`);
  return node;
}

function clockErrors(topology: Topology, byName: ReplayOptions['clockErrorsUs'] = {}): Map<number, number> {
  return new Map(
    Object.entries(byName).map(([name, errorUs]) => {
      const node = routerIndex(topology, name);
      return [node, errorUs - topology.nodes[node].clockOffsetUs];
    }),
  );
}

function resultOf(inputs: Input[], tally: Tally, captured: InterfaceCaptures | undefined): ReplayResult {
  const sum = (count: (input: Input) => number): number => inputs.reduce((total, input) => total + count(input), 0);
  const reasons = {
    'not-ip': sum(({ reader }) => Object.values(reader.skipped).reduce((total, count) => total + count, 0)),
    malformed: sum(({ digests }) => digests.malformed),
    ...tally.dropped,
    'cut-short': sum(({ digests }) => digests.cutShort) + (tally.dropped['cut-short'] ?? 0),
  };
  return {
    frames: sum(({ reader }) => reader.frames),
    generated: tally.generated,
    ...(tally.answered > 0 && { answered: tally.answered }),
    delivered: tally.delivered,
    notDelivered: Object.fromEntries(Object.entries(reasons).filter(([, count]) => count > 0)),
    insertions: tally.insertions,
    ...(captured && { captured: { files: captured.files, frames: captured.frames } }),
    warnings: inputs.flatMap(({ reader, digests }) => [...reader.warnings, ...digests.warnings(reader.path)]),
  };
}

function spreadOf({ nodes }: Topology, counts: Float64Array): Pick<ReplayResult, 'spread'> {
  const packets = counts.reduce((sum, count) => sum + count, 0);
  if (packets === 0) return {};
  const most = counts.reduce((best, count, node) => (count > counts[best] ? node : best), 0);
  const hosts = counts.filter((count) => count > 0).length;
  return { spread: { packets, hosts, most: { node: nodes[most].name, packets: counts[most] } } };
}

interface Run {
  map: NetworkMap;
  inputs: Input[];
  committer: Committer;
  recorder: Recorder;
  simulation: Simulation;
  deliveries: DeliveryFiles | undefined;
  clockErrorsUs: Map<number, number>;
}

async function forwardAll(run: Run, options: ReplayOptions): Promise<void> {
  const { inputs, committer, recorder, simulation, deliveries, clockErrorsUs } = run;
  const readers = inputs.map((input) => input.reader);
  const slowestClockUs = Math.min(0, ...clockErrorsUs.values());
  const packet = new IpLayout();
  let [firstUs, lastUs, nowUs] = [Infinity, -Infinity, -Infinity];
  let committedMs = performance.now();

  await mergeByTime(inputs, {
    prepare: (input, batch) => input.digests.compute(batch),
    take({ digests: { present, words }, shiftUs, entry }, batch, start, end) {
      let earliestUs = firstUs;
      let latestUs = lastUs;
      for (let row = start; row < end; row++) {
        if (present[row] === 0) continue;
        const timeUs = batch.timeUs[row] + shiftUs;
        if (timeUs < earliestUs) earliestUs = timeUs;
        if (timeUs > latestUs) latestUs = timeUs;
        readRow(batch, row, packet);
        simulation.send(packet, timeUs, words[2 * row] | 0, words[2 * row + 1] | 0, entry);
      }
      firstUs = earliestUs;
      lastUs = latestUs;
    },
    async pause(timeUs) {
      nowUs = timeUs;
      const settledUs = simulation.advance(timeUs);
      deliveries?.advance(settledUs);
      const closedUs = recorder.advance(settledUs + slowestClockUs);
      const fraction = shareRead(readers);
      if (committer.commitIsDue || (fraction === undefined && performance.now() - committedMs > PIPE_COMMIT_MS)) {
        committer.watch([firstUs - WATCH_MARGIN_US, closedUs - 1]);
        if (options.retainUs) committer.expireBefore(timeUs - options.retainUs);
        await committer.commit();
        committedMs = performance.now();
      }
      options.onProgress?.(
        fraction,
        readers.reduce((sum, reader) => sum + reader.frames, 0),
      );
    },
  });

  simulation.advance(Infinity);
  recorder.closeAll();
  for (const profile of stagedProfiles(run.map, simulation.givenSources)) committer.addProfile(profile);
  const [startUs, endUs] = [firstUs - WATCH_MARGIN_US, lastUs + simulation.tally.longestTransitUs + WATCH_MARGIN_US];
  committer.watch([startUs, endUs]);
  for (const [router, errorUs] of clockErrorsUs) committer.watch([startUs + errorUs, endUs + errorUs], router);
  if (options.retainUs) committer.expireBefore(nowUs - options.retainUs);
  await committer.finish();
}

function withRecorders(topology: Topology, names: ReplayOptions['recorders']): Topology {
  if (!names) return topology;
  const chosen = new Set(names.map((name) => routerIndex(topology, name)));
  return { ...topology, nodes: topology.nodes.map((node, at) => ({ ...node, records: chosen.has(at) })) };
}

/** Sends captures through simulated routers, and writes what those record. A run that fails changes nothing. */
export const replay = (options: ReplayOptions): Promise<ReplayResult> => replayWith(options, () => true);

/** Only the deliveries that it `keeps` go into the files of what was delivered. */
export async function replayWith(
  options: ReplayOptions,
  keeps: (delivery: Delivery) => boolean,
): Promise<ReplayResult> {
  const settings = settingsFrom(options);
  const warnings: string[] = [];
  const loaded =
    typeof options.topology === 'string'
      ? await loadTopology(options.topology, (each) => warnings.push(each))
      : options.topology;
  const topology = withSegmentMacs(withRecorders(loaded, options.recorders));
  const captures = options.captures.map((capture) => (typeof capture === 'string' ? { file: capture } : capture));
  if (captures.length === 0) throw new InputError('replay needs at least one capture');
  const entries = captures.map(({ at }) => (at === undefined ? BY_SOURCE : hostOrRouterIndex(topology, at)));
  const to = options.to === undefined ? undefined : hostOrRouterIndex(topology, options.to);
  const clockErrorsUs = clockErrors(topology, options.clockErrorsUs);
  checkOutputs(
    options,
    captures.map(({ file }) => file),
  );
  const signer = options.sign === undefined ? undefined : readSigner(options.sign);
  const digester = await createDigester(settings);

  const readers: CaptureReader[] = [];
  let writer: ArchiveWriter | undefined;
  let committer: Committer | undefined;
  let deliveries: DeliveryFiles | undefined;
  let captured: InterfaceCaptures | undefined;
  const wantsDeliveries = options.delivered !== undefined || options.truth !== undefined;
  // A large network takes seconds to set up. That comes before any file is begun, so a signal still ends it at once.
  const map = new NetworkMap(topology);
  const recorder = new Recorder(map, settings, new MemoryRecords());
  const simulation = new Simulation(topology, recorder, digester, {
    to,
    icmp: options.icmp,
    clockErrorsUs,
    onDelivery: wantsDeliveries ? (delivery) => keeps(delivery) && deliveries?.add(delivery) : undefined,
    onFrame: options.capturesOut === undefined ? undefined : (...frame) => captured?.add(...frame),
  });
  for (const entry of entries)
    if (entry !== BY_SOURCE && map.isHost(entry)) simulation.givenSources.set(entry, new Set());

  const pool = new WorkerPool(jobCount(options.jobs) - 1);
  try {
    if (options.capturesOut !== undefined)
      captured = await InterfaceCaptures.open(options.capturesOut, topology, { force: options.force, clockErrorsUs });
    const inputs: Input[] = [];
    for (const [at, { file }] of captures.entries()) {
      const reader = await openCapture(file);
      readers.push(reader);
      const batch = await reader.next();
      const firstUs = batch?.timeUs[0] ?? 0;
      const shiftUs = options.align ? (inputs.find((input) => input.batch)?.firstUs ?? firstUs) - firstUs : 0;
      const digests = new BatchDigests(digester, settings.digestBytes);
      inputs.push({ reader, batch, row: 0, shiftUs, firstUs, entry: entries[at], digests });
    }
    writer = await ArchiveWriter.open(
      options.out,
      { madeBy: 'replay', settings, topology },
      { force: options.force, signer },
    );
    if (wantsDeliveries) deliveries = new DeliveryFiles(topology, options);

    recorder.sink = committer = new Committer(writer.placeFor(), writer.publish.bind(writer), pool);
    await forwardAll({ map, inputs, committer, recorder, simulation, deliveries, clockErrorsUs }, options);
    const { tally, givenAddresses } = simulation;
    const { longestTransitUs } = tally;
    const replayed = inputs
      .filter(({ reader }) => reader.frames > 0)
      .map(({ firstUs, shiftUs }): ReplayedCapture => ({ firstUs, shiftUs, longestTransitUs, to }));
    await captured?.stage(givenAddresses);
    deliveries?.finish();
    captured?.publish();
    await writer.finish(replayed);
    const result = resultOf(inputs, tally, captured);
    return {
      ...result,
      ...spreadOf(topology, simulation.spread),
      ...(settings.replies && { replies: tally.replies }),
      warnings: [...warnings, ...result.warnings],
    };
  } catch (error) {
    deliveries?.discard();
    await committer?.idle();
    await writer?.erase();
    captured?.discard();
    throw error;
  } finally {
    await Promise.all([pool.close(), ...readers.map((reader) => reader.close())]);
  }
}
