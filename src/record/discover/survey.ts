// Reads the captures once, into lanes and a sample. Its memory does not grow with their length.
import { ANY_INTERFACE } from '../../archive/series.js';
import { Direction, type PacketBatch } from '../../capture/batch.js';
import { destinationMac, interfaceIndex, sourceMac } from '../../capture/link-facts.js';
import { BatchDigests, readRow } from '../../digest/batch-digests.js';
import { createDigester, SECRET_BYTES } from '../../digest/digester.js';
import { IpLayout, Protocol } from '../../digest/ip-layout.js';
import { DEFAULT_DIGEST_BYTES } from '../../digest/key.js';
import { breathe } from '../../io/breathe.js';
import { InputError } from '../../io/errors.js';
import { isGroupMac } from '../../topology/address.js';
import { nameFrom } from '../../topology/builder.js';
import type { Topology, TopologyNode } from '../../topology/model.js';
import { addressHash, Field, FIELDS, finished, mixed, writeFeatures } from '../../transform/features.js';
import { clockOffsetOf, type Binding } from '../bind-captures.js';
import { openBinding } from '../mark-mirrors.js';
import { isAnnouncement, noteDiscovery, noteLinkFrame } from './announcements.js';
import { GROUP, NO_MAC, Port, type Lane } from './lanes.js';
import { Sample } from './sample.js';

/** Packets that a NAT may have changed cost more to look for, so only a file's first ones are. */
const LOOSELY_READ_FRAMES = 1 << 15;
const MAX_PORTS_OF_A_ROUTER = 4096;
/** A path is taken to be shorter than this. traceroute's probes, with TTLs under 31, were not counted down. */
const MOST_HOPS = 30;
const COUNTED_DOWN = Uint8Array.from({ length: 256 }, (_, ttl) =>
  Number([64, 128, 255].some((start) => ttl < start && ttl >= start - MOST_HOPS)),
);

export interface Survey {
  ports: Port[];
  sample: Sample;
  frames: number;
}

export interface SurveyOptions {
  /** No more than about this many frames of each interface are read. */
  mostFrames?: number;
  digestBytes?: number;
  signal?: AbortSignal;
  onProgress?: (fraction: number | undefined, frames: number) => void;
}

class Surveyor implements Survey {
  readonly ports: Port[] = [];
  readonly sample = new Sample();
  frames = 0;
  /** What the topology says of the capture that is being read. */
  clockOffsetUs = 0;
  private readonly byName: Map<string | undefined, Port>[] = [];
  private readonly packet = new IpLayout();
  private readonly features = new Int32Array(FIELDS);

  constructor(
    private readonly nodes: readonly TopologyNode[],
    private readonly digests: BatchDigests,
  ) {}

  portNamed(router: number, name?: string, index?: number): Port | undefined {
    const ports = (this.byName[router] ??= new Map());
    if (!ports.has(name) && ports.size < MAX_PORTS_OF_A_ROUTER)
      ports.set(name, this.ports[this.ports.push(new Port(router, name, index)) - 1]);
    return ports.get(name);
  }

  take(binding: Binding, bound: Port | undefined, batch: PacketBatch): void {
    const { digests } = this;
    digests.compute(batch);
    this.frames += batch.count;
    let lane: Lane | undefined;
    for (let row = 0; row < batch.count; row++) {
      const isPacket = digests.present[row] !== 0;
      if (!isPacket && (batch.version[row] !== 0 || !isAnnouncement(batch.skipReason[row]))) continue;
      const port = bound ?? this.portOf(binding.router, batch, row);
      const direction =
        binding.direction === Direction.unknown ? (batch.direction[row] as Direction) : binding.direction;
      const source = sourceMac(batch, row) || NO_MAC;
      const to = destinationMac(batch, row) || NO_MAC;
      const destination = to !== lane?.destination && isGroupMac(to) ? GROUP : to;
      if (
        !lane ||
        lane.port !== port ||
        lane.source !== source ||
        lane.destination !== destination ||
        lane.direction !== direction
      )
        lane = port?.laneOf(source, destination, direction);
      if (lane && isPacket) this.takePacket(lane, batch, row);
      else if (lane) noteLinkFrame(lane, batch, row);
    }
  }

  /** For a capture of several interfaces, each known by its name or its index, or by neither. */
  private portOf(router: number, batch: PacketBatch, row: number): Port | undefined {
    const name = batch.interfaces[batch.interface[row]].name;
    if (name && name !== 'any' && batch.interfaces.length > 1) {
      const aliased = this.nodes[router].interfaces.find(({ alias }) => alias === name);
      return this.portNamed(router, aliased?.name ?? (nameFrom(name) || undefined));
    }
    const index = interfaceIndex(batch, row);
    if (index < 0) return this.portNamed(router);
    const known = this.nodes[router].interfaces.find((each) => each.index === index);
    return this.portNamed(router, known?.name ?? `if${index}`, index);
  }

  private takePacket(lane: Lane, batch: PacketBatch, row: number): void {
    const { packet, sample } = this;
    const { bytes } = batch;
    const at = batch.ipOffset[row];
    const isIpv4 = batch.version[row] === 4;
    const size = isIpv4 ? 4 : 16;
    const sourceAt = at + (isIpv4 ? 12 : 8);
    const hopLimit = bytes[at + (isIpv4 ? 8 : 7)];
    const first = bytes[sourceAt + size];
    if (!isIpv4 && bytes[at + 6] === Protocol.icmpv6 && readRow(batch, row, packet) === 'ok')
      noteDiscovery(lane, packet);
    const isLinkLocal = isIpv4
      ? false
      : first === 0xfe ||
        bytes[sourceAt] === 0xfe ||
        (hopLimit === 255 && bytes[at + 40] >= 133 && bytes[at + 6] === Protocol.icmpv6);
    if (!isLinkLocal && first < (isIpv4 ? 224 : 0xff) && lane.destination !== GROUP) {
      lane.packets++;
      lane.countedDown += COUNTED_DOWN[hopLimit];
      lane.sources.note(bytes, sourceAt, size);
      lane.destinations.note(bytes, sourceAt + size, size);
    }

    const digest = this.digests.words[2 * row] | 0;
    const isDue = sample.isDue(lane);
    const isLoose = batch.firstFrame + row <= LOOSELY_READ_FRAMES;
    if (!isDue && !isLoose && !sample.mayHold(digest)) return;
    const source = addressHash(bytes, sourceAt, size);
    const sighting = {
      lane,
      timeUs: batch.timeUs[row] - this.clockOffsetUs,
      hopLimit,
      digest,
      source,
      isRepeated: false,
    };
    const hashes = isLoose && !isLinkLocal ? this.looseHashes(batch, row) : [];
    sample.note(sighting, hashes, isDue);
  }

  /** One by the payload and TCP's sequence number, and one by the identification, since a box may change either. */
  private looseHashes(batch: PacketBatch, row: number): number[] {
    const { packet, features } = this;
    readRow(batch, row, packet);
    writeFeatures(packet, features, 0);
    const content = mixed(mixed(mixed(1, features[Field.kind]), features[Field.size]), features[Field.head]);
    const hashes = [];
    if (features[Field.head] || features[Field.sequence] >>> 1)
      hashes.push(finished(mixed(content, features[Field.sequence])));
    if (features[Field.id] > 1) hashes.push(finished(mixed(~content, features[Field.id])));
    return hashes;
  }
}

/** `bindings` are files, not pipes. */
export async function survey(
  topology: Topology,
  bindings: readonly Binding[],
  { mostFrames = Infinity, digestBytes = DEFAULT_DIGEST_BYTES, signal, onProgress }: SurveyOptions,
): Promise<Survey> {
  const digester = await createDigester({ hash: 'xxh64', secret: '0'.repeat(2 * SECRET_BYTES) });
  const { nodes } = topology;
  const surveyor = new Surveyor(nodes, new BatchDigests(digester, digestBytes));
  const placeOf = (binding: Binding): string => `${binding.router} ${binding.interface} ${binding.direction}`;
  const [bytesOf, framesOf] = [new Map<string, number>(), new Map<string, number>()];
  for (const each of bindings) bytesOf.set(placeOf(each), (bytesOf.get(placeOf(each)) ?? 0) + (each.bytes ?? 0));
  const totalBytes = [...bytesOf.values()].reduce((sum, bytes) => sum + bytes, 0);
  let doneBytes = 0;
  for (const binding of bindings.toSorted((a, b) => (bytesOf.get(placeOf(a)) ?? 0) - (bytesOf.get(placeOf(b)) ?? 0))) {
    const { router, interface: at } = binding;
    const port = at === ANY_INTERFACE ? undefined : surveyor.portNamed(router, nodes[router].interfaces[at].name);
    surveyor.clockOffsetUs = clockOffsetOf(topology, binding);
    let frames = framesOf.get(placeOf(binding)) ?? 0;
    if (frames >= mostFrames) continue;
    const reader = await openBinding(binding);
    try {
      for (let batch; frames < mostFrames && (batch = await reader.next()); frames += batch.count) {
        await breathe();
        if (signal?.aborted)
          throw new InputError('stopped while the network was being worked out; nothing was written');
        surveyor.take(binding, port, batch);
        onProgress?.((doneBytes + reader.bytesRead) / totalBytes, surveyor.frames);
      }
    } finally {
      await reader.close();
    }
    framesOf.set(placeOf(binding), frames);
    doneBytes += binding.bytes ?? 0;
  }
  return surveyor;
}
