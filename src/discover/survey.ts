// Reads the captures into taps, lanes and a sample. Its memory does not grow with their length.
import { Direction, type PacketBatch } from '../capture/batch.js';
import { fingerprintOf } from '../capture/clock.js';
import { destinationMac, isOverheard, partOf, sourceMac } from '../capture/link-facts.js';
import { mayHideIp } from '../capture/skip-reasons.js';
import { BatchDigests, IN_TUNNEL, readRow } from '../digest/batch-digests.js';
import { readCarried } from '../digest/carried.js';
import { createDigester, SECRET_BYTES, type Digester } from '../digest/digester.js';
import { addressHash, Field, FIELDS, finished, mixed, writeFeatures } from '../digest/features.js';
import { IpLayout, Protocol, read16 } from '../digest/ip-layout.js';
import { DEFAULT_DIGEST_BYTES, MAX_KEY_BYTES, writeKey } from '../digest/key.js';
import { groupScopeOf, looksCountedDown, staysOnLink } from '../digest/packet-facts.js';
import { breathe } from '../io/breathe.js';
import { InputError } from '../io/errors.js';
import { SECOND_US } from '../io/units.js';
import { isGroupMac } from '../topology/address.js';
import { isAnnouncement, noteDiscovery, noteLinkFrame, ROUTING_PROTOCOLS } from './announcements.js';
import type { CaptureFile } from './files.js';
import { grouped, sumOf } from './groups.js';
import { openFile } from './mirrors.js';
import { hintOf } from './names.js';
import { Picker, Sample } from './sample.js';
import { GROUP, NO_MAC, Tap, type Lane } from './taps.js';

/** The sample is chosen from this many frames at the start of each file. */
const CHOSEN_FROM_FRAMES = 1 << 12;
/** Packets that a NAT may have changed cost more to look for, so only a file's first ones are. */
const LOOSELY_READ_FRAMES = 1 << 15;
/** More interfaces than a Kubernetes node has. */
const MAX_TAPS_OF_A_FILE = 4096;
/** A small buffer is quicker to set up, and holds thousands of frames. */
const BUFFER_BYTES = 1 << 18;
/** RFC 6335 §6. */
const FIRST_CLIENT_PORT = 1024;
const NO_HASHES: readonly number[] = [];
const COUNTED_DOWN = Uint8Array.from({ length: 256 }, (_, hopLimit) => Number(looksCountedDown(hopLimit)));

export interface Survey {
  taps: Tap[];
  sample: Sample;
  frames: number;
}

export interface SurveyOptions {
  /** No more than about this many frames of each capture are read. */
  mostFrames?: number;
  digestBytes?: number;
  signal?: AbortSignal;
  onProgress?: (fraction: number | undefined, frames: number) => void;
}

/** A file, or the rotated files that follow one another under one name. */
class Capture {
  readonly taps = new Map<string | number | undefined, Tap>();
  frames = 0;
  lastUs = -Infinity;

  constructor(readonly files: CaptureFile[]) {}

  tapOf(part: string | number | undefined): Tap | undefined {
    if (!this.taps.has(part) && this.taps.size < MAX_TAPS_OF_A_FILE) this.taps.set(part, new Tap(this.files, part));
    return this.taps.get(part);
  }
}

class Surveyor {
  readonly sample = new Sample();
  frames = 0;
  /** The first reading only chooses the sample, and its taps are thrown away. */
  isChoosing = true;
  private readonly pickers = new WeakMap<Lane, Picker>();
  private readonly packet = new IpLayout();
  private readonly features = new Int32Array(FIELDS);
  private readonly key = new Uint8Array(MAX_KEY_BYTES);
  private readonly digest = new Uint32Array(2);
  private readonly digests: BatchDigests;

  constructor(
    private readonly digester: Digester,
    private readonly digestBytes: number,
  ) {
    this.digests = new BatchDigests(digester, digestBytes);
  }

  take(capture: Capture, batch: PacketBatch): void {
    const { digests, packet } = this;
    const { hint, isExplicit } = capture.files[0];
    const named = Direction[hint.direction ?? 'unknown'];
    // A capture that is bound to an interface is all of that interface, whatever its headers call it.
    const whole = isExplicit && hint.owner?.interface !== undefined ? capture.tapOf(undefined) : undefined;
    const count = this.isChoosing ? Math.min(batch.count, CHOSEN_FROM_FRAMES + 1 - batch.firstFrame) : batch.count;
    digests.compute(batch);
    for (let row = 0; row < count; row++) {
      const isIp = batch.version[row] !== 0 && readRow(batch, row, packet) === 'ok';
      const isUnread = !isIp && (batch.version[row] !== 0 || mayHideIp(batch.skipReason[row]));
      if (!isIp && !isUnread && !isAnnouncement(batch.skipReason[row])) continue;
      const tap = whole ?? capture.tapOf(partOf(batch, row));
      if (tap && isUnread) tap.unread++;
      const direction = named === Direction.unknown ? (batch.direction[row] as Direction) : named;
      const lane = isUnread ? undefined : tap && this.laneOf(tap, batch, row, direction, isIp);
      if (!lane) continue;
      const timeUs = batch.timeUs[row];
      lane.frames++;
      lane.firstUs = Math.min(lane.firstUs, timeUs);
      lane.lastUs = capture.lastUs = Math.max(lane.lastUs, timeUs);
      lane.tap.hasFineTimes ||= timeUs % SECOND_US !== 0;
      if (isIp) this.takePacket(lane, batch, row);
      else noteLinkFrame(lane, batch, row);
    }
    capture.frames += count;
  }

  private laneOf(tap: Tap, batch: PacketBatch, row: number, direction: Direction, isIp: boolean): Lane | undefined {
    const { packet } = this;
    const source = sourceMac(batch, row) || NO_MAC;
    const to = source === NO_MAC ? NO_MAC : destinationMac(batch, row) || NO_MAC;
    const isToAll = to === NO_MAC ? isIp && groupScopeOf(packet) !== undefined : isGroupMac(to);
    const flow = source === NO_MAC && isIp ? addressHash(packet.bytes, packet.destinationAt, packet.addressBytes) : 0;
    return tap.laneOf(source, isToAll ? GROUP : to, direction, flow);
  }

  private takePacket(lane: Lane, batch: PacketBatch, row: number): void {
    const { packet, digests } = this;
    const { bytes, addressBytes } = packet;
    const hopLimit = bytes[packet.hopLimitAt];
    if (packet.version === 6 && packet.isIcmp) noteDiscovery(lane, packet);
    const isRoutable = lane.destination !== GROUP && !staysOnLink(packet) && !groupScopeOf(packet);
    if (isRoutable) {
      lane.packets++;
      lane.countedDown += COUNTED_DOWN[hopLimit];
      lane.sources.note(bytes, packet.sourceAt, addressBytes);
      if (lane.direction !== Direction.in || !isOverheard(batch, row))
        lane.destinations.note(bytes, packet.destinationAt, addressBytes);
    } else if (ROUTING_PROTOCOLS.includes(packet.protocol)) lane.role = 'router';
    if (digests.present[row] === 0) return;

    const timeUs = batch.timeUs[row];
    const frame = batch.firstFrame + row;
    let picker = this.pickers.get(lane);
    if (!picker) this.pickers.set(lane, (picker = new Picker()));
    const isDue = picker.isDue(timeUs) && this.isChoosing === frame <= CHOSEN_FROM_FRAMES;
    const isLoose = isRoutable && frame <= LOOSELY_READ_FRAMES;
    this.see(lane, timeUs, digests.words[2 * row] | 0, isDue, isLoose, undefined);
    // A server that repeats its question can be made to send what looks like a tunnel.
    const isFromServer = packet.protocol === Protocol.udp && read16(bytes, packet.dataAt) < FIRST_CLIENT_PORT;
    if (digests.present[row] !== IN_TUNNEL || !isLoose || isFromServer || readCarried(packet, packet) !== 'ok') return;
    lane.countedDown += COUNTED_DOWN[bytes[packet.hopLimitAt]];
    const length = writeKey(packet, this.digestBytes, this.key);
    if (length === 0) return;
    this.digester.digest(this.key, length, this.digest, 0);
    this.see(lane, timeUs, this.digest[0] | 0, isDue, true, hopLimit);
  }

  private see(lane: Lane, timeUs: number, digest: number, isDue: boolean, isLoose: boolean, outer?: number): void {
    const { packet, sample, isChoosing } = this;
    const hashes = isLoose && (isDue || !isChoosing) ? this.looseHashes() : NO_HASHES;
    if (isDue) sample.choose(digest, hashes, !isChoosing);
    if (isChoosing || !sample.wants(digest, hashes)) return;
    const { bytes, addressBytes } = packet;
    const [source, destination] = [packet.sourceAt, packet.destinationAt].map((at) =>
      addressHash(bytes, at, addressBytes),
    );
    const hopLimit = bytes[packet.hopLimitAt];
    sample.note(
      {
        lane,
        timeUs,
        hopLimit,
        digest,
        source,
        destination,
        outerHopLimit: outer,
        isRepeated: false,
        hasReturned: false,
      },
      hashes,
    );
  }

  /** One by the payload and TCP's sequence number, and one by the identification, since a box may change either. */
  private looseHashes(): number[] {
    const { packet, features } = this;
    writeFeatures(packet, features, 0);
    const content = mixed(mixed(mixed(1, features[Field.kind]), features[Field.size]), features[Field.head]);
    const hashes = [];
    if (features[Field.head] || features[Field.sequence] >>> 1)
      hashes.push(finished(mixed(content, features[Field.sequence])));
    if (features[Field.id] > 1) hashes.push(finished(mixed(~content, features[Field.id])));
    return hashes;
  }
}

/** A tap of one interface among several is named for that interface. */
function tapsOf(capture: Capture): Tap[] {
  const taps = capture.taps.size > 0 ? [...capture.taps.values()] : [new Tap(capture.files)];
  // One program may capture on all the nodes of Mininet, whose interfaces have names such as s1-eth1.
  const owners = taps.map(({ part }) => (typeof part === 'string' ? hintOf(part).owner : undefined));
  const isOfMany =
    !capture.files[0].isExplicit && new Set(owners.flatMap((each) => (each?.interface ? each.node : []))).size > 1;
  for (const [at, tap] of taps.entries()) {
    const { part, hint } = tap;
    if (isOfMany) tap.hint = { owner: owners[at] };
    if (isOfMany || part === undefined || !hint.owner || (hint.owner.interface !== undefined && taps.length === 1))
      continue;
    tap.hint = { ...hint, owner: { ...hint.owner, interface: typeof part === 'number' ? `if${part}` : part } };
  }
  return taps;
}

/** `files` are not pipes. */
export async function survey(
  files: readonly CaptureFile[],
  { mostFrames = Infinity, digestBytes = DEFAULT_DIGEST_BYTES, signal, onProgress }: SurveyOptions,
): Promise<Survey> {
  const surveyor = new Surveyor(
    await createDigester({ hash: 'xxh64', secret: '0'.repeat(2 * SECRET_BYTES) }),
    digestBytes,
  );
  const totalBytes = sumOf(files, ({ bytes = 0 }) => bytes);
  let doneBytes = 0;
  async function read(file: CaptureFile, capture: Capture, frames: number): Promise<void> {
    if (file.bytes === 0) return;
    const reader = await openFile(file, undefined, frames < Infinity ? BUFFER_BYTES : undefined);
    try {
      for (let batch; (reader.frames === 0 || capture.frames < frames) && (batch = await reader.next());) {
        await breathe();
        if (signal?.aborted)
          throw new InputError('stopped while the network was being worked out; nothing was written');
        if (batch.firstFrame === 1) [file.firstUs, file.fingerprint] = [batch.timeUs[0], fingerprintOf(batch)];
        surveyor.take(capture, batch);
        if (surveyor.isChoosing) continue;
        surveyor.frames += batch.count;
        onProgress?.((doneBytes + reader.bytesRead) / totalBytes, surveyor.frames);
      }
    } finally {
      await reader.close();
    }
  }

  for (const file of files) await read(file, new Capture([file]), Math.min(mostFrames, CHOSEN_FROM_FRAMES));
  surveyor.isChoosing = false;
  const captures: Capture[] = [];
  const named = grouped(files, (file) => (file.hint.owner ? JSON.stringify([file.hint, file.isReference]) : file));
  for (const series of named.values()) {
    let capture: Capture | undefined;
    for (const file of series.sort((first, second) => first.firstUs - second.firstUs || 0)) {
      // Files that ran side by side are not one capture, whatever their names.
      if (capture && file.firstUs >= capture.lastUs) capture.files.push(file);
      else captures.push((capture = new Capture([file])));
      if (capture.frames < mostFrames) await read(file, capture, mostFrames);
      doneBytes += file.bytes ?? 0;
    }
  }
  return { taps: captures.flatMap(tapsOf), sample: surveyor.sample, frames: surveyor.frames };
}
