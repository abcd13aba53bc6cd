// What goes into one real router's pages and transform records.
import { carriedLabel, isCarriedLabel, NO_LABEL, TOO_MANY_SENDERS } from '../archive/accounts.js';
import type { Transformed } from '../archive/records.js';
import { directionOf, LOCAL_SERIES } from '../archive/series.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { readRow } from '../digest/batch-digests.js';
import {
  coarseKeysToRecord,
  ETHERNET_MTU,
  hasCoarseKeys,
  MAX_COARSE_KEY_BYTES,
  writeCoarseKey,
} from '../digest/coarse-key.js';
import type { Digester } from '../digest/digester.js';
import { IpLayout, Protocol } from '../digest/ip-layout.js';
import { cutBytesOf, isIpv6Flow, MAX_FLOW_BYTES, movedKey, writeFlow } from '../digest/flow.js';
import { prefixesOf, sameBytes } from '../digest/key.js';
import type { NetworkMap } from '../topology/network-map.js';
import { mixed } from '../digest/features.js';
import type { Reported } from '../transform/pairing.js';
import { encodeTransform, onwardHigh } from '../transform/transform-record.js';
import type { Transform } from '../transform/transform.js';
import { Mappings, type Mapping } from './mappings.js';
import type { Recorder, Series } from './recorder.js';

/** The unlisted senders that one series tells apart at a time: a full /22. A query probes a page for each. */
export const MAX_STRANGERS = 1024;
/** A record that repeats one from this shortly before, in the same page, is left out. */
const REPEAT_US = 10_000;
const TCP_BYTES = 20;
const REMEMBERED = 1 << 12;

/** False only for what certainly has no coarse key: a short IPv4 packet that is whole and holds no TCP data. */
function mayBeCut(bytes: Uint8Array, at: number): boolean {
  const totalBytes = (bytes[at + 2] << 8) | bytes[at + 3];
  if (bytes[at] !== 0x45 || totalBytes === 0 || bytes[at + 6] & 0x20) return true;
  return totalBytes > (bytes[at + 9] === 6 ? 20 + (bytes[at + 32] >> 4) * 4 : ETHERNET_MTU);
}

function hashOf(bytes: Uint8Array, at: number, hash: number): number {
  for (; at < bytes.length; at++) hash = mixed(hash, bytes[at]);
  return hash;
}

export class RouterPages {
  insertions = 0;
  transforms = 0;
  /** Packets that were linked to a request. */
  replies = 0;
  /** Hears of a series that holds a packet too large for Ethernet. */
  onOversize: ((series: number) => void) | undefined;
  /** Hears of each mapping that `addTransforms` finds. */
  onMapping: ((mapping: Mapping, timeUs: number) => void) | undefined;
  readonly mappings: Mappings;
  private readonly flowKeys = [0, 1].map(() => prefixesOf(new Uint8Array(MAX_FLOW_BYTES)));
  /** By hash: a coarse key's digest, and the serial of the page that holds it. */
  private readonly coarseLately = new Int32Array(3 * REMEMBERED);
  private readonly arrival: Transformed = { key: new Uint8Array(0), low: 0, high: 0, timeUs: 0 };
  private readonly became = [{ kind: 'rewrite' as const, key: this.arrival.key, ambiguous: false, loose: false }];
  private readonly series: (Series | undefined)[] = [];
  private readonly parts: (Series | undefined)[] = [];
  private readonly lately = new Float64Array(3 * REMEMBERED);
  private readonly digest = new Uint32Array(2);
  private readonly coarseKey = new Uint8Array(MAX_COARSE_KEY_BYTES);
  private readonly layout = new IpLayout();
  readonly hasCoarseKeys: boolean;

  /** `hasOffload` is false for a simulated network without offload, which has no use for coarse keys. */
  constructor(
    private readonly map: NetworkMap,
    private readonly router: number,
    private readonly recorder: Recorder,
    private readonly digester: Digester,
    hasOffload = true,
  ) {
    this.mappings = new Mappings(router, recorder);
    this.hasCoarseKeys = hasOffload && hasCoarseKeys(recorder.settings.digestBytes);
  }

  /** Only what comes in is kept by its label, since only there does the label name a sender. */
  partOf(number: number, label: number): Series {
    const last = this.parts[number];
    if (last?.label === label && last.current) return last;
    const series = (this.series[number] ??= this.recorder.seriesOf(this.router, number));
    if (number !== LOCAL_SERIES && directionOf(number) === Direction.out) label = NO_LABEL;
    const isTooMany = series.parts.size >= MAX_STRANGERS && !series.parts.has(label) && !this.map.placesOf(label);
    return (this.parts[number] = series.part(
      !isTooMany ? label : isCarriedLabel(label) ? carriedLabel(TOO_MANY_SENDERS) : TOO_MANY_SENDERS,
    ));
  }

  insert(series: number, label: number, timeUs: number, low: number, high: number): void {
    if (series < 0) return;
    this.partOf(series, label).add(timeUs, low, high);
    this.insertions++;
  }

  insertCoarseRow(batch: PacketBatch, row: number, series: number, label: number, timeUs: number): void {
    if (readRow(batch, row, this.layout) === 'ok') this.insertCoarse(this.layout, series, label, timeUs);
  }

  /** `packet` may be a key. */
  insertCoarse(packet: IpLayout, series: number, label: number, timeUs: number): void {
    if (series < 0 || !this.hasCoarseKeys) return;
    const { coarseKey, digest } = this;
    if (packet.totalBytes > ETHERNET_MTU) this.onOversize?.(series);
    for (let index = 0, length; (length = writeCoarseKey(packet, index, coarseKey)) > 0; index++) {
      this.digester.digest(coarseKey, length, digest, 0);
      this.addCoarse(this.partOf(series, label), timeUs, digest[0] | 0, digest[1] | 0);
    }
  }

  /** Straight after the packet's own digest. A page needs each coarse key once, and many packets share one. */
  addCoarse(part: Series, timeUs: number, low: number, high: number): void {
    const lately = this.coarseLately;
    const serial = part.current?.serial ?? 0;
    const at = 3 * ((low + serial) & (REMEMBERED - 1));
    if (lately[at] === low && lately[at + 1] === high && lately[at + 2] === serial && serial !== 0) return;
    lately[at] = low;
    lately[at + 1] = high;
    lately[at + 2] = serial;
    part.add(timeUs, low, high, true);
  }

  /** For a packet that was held back, and of which only the key is left. */
  insertHeld({ key, series, label, timeUs, low, high }: Reported): void {
    this.insert(series, label, timeUs, low, high);
    this.layout.read(key);
    this.insertCoarse(this.layout, series, label, timeUs);
  }

  /**
   * Files a transform both ways: under the packet that left, what it was; and under each packet that came in, what it
   * became. The first is for backward traces, and the second for forward ones. If the packet `isPrompt`, so that one query
   * finds both its keys, and only its flow was changed, a mapping does for both.
   */
  addTransforms(packet: Transformed, transforms: Transform[], isPrompt = true): void {
    const first = transforms[0];
    if (first.kind === 'request') this.replies++;
    else this.countChanges(packet.timeUs, transforms.length);
    const isSole = transforms.length === 1 && first.kind === 'rewrite' && !first.ambiguous;
    if (isSole && isPrompt && this.addMapping(first.key, packet, !!first.loose)) return;
    this.file(packet, transforms, false);
    for (let at = 0; at < transforms.length; at++) {
      const transform = transforms[at];
      if (transform.kind === 'rewrite') this.addOnward(transform.key, packet, transform.ambiguous, !!transform.loose);
    }
  }

  countChanges(timeUs: number, changes: number): void {
    this.transforms += changes;
    this.mappings.count(timeUs, changes);
  }

  /** The key's flow, until the next call for that `side`. */
  flowOf(key: Uint8Array, side = 0): Uint8Array {
    const upTo = this.flowKeys[side];
    this.layout.read(key);
    return upTo(writeFlow(this.layout, upTo(MAX_FLOW_BYTES)));
  }

  /** The low word of the digest of a flow, or of any key. */
  tagOf(flow: Uint8Array): number {
    return this.digestOf(flow)[0] | 0;
  }

  /** Returns whether a mapping explains the change, alone or with the bytes that offload changes. */
  private addMapping(key: Uint8Array, departure: Transformed, isLoose: boolean, isOnlyOnward = false): boolean {
    const { mappings } = this;
    const changed = departure.key;
    if (key[0] !== changed[0] || key.length !== changed.length) return false;
    const [before, after] = [this.flowOf(key), this.flowOf(changed, 1)];
    const [beforeTag, afterTag] = [this.tagOf(before), this.tagOf(after)];
    const moved = movedKey(key, before, after);
    const isCut = !sameBytes(moved, changed);
    if (isCut && this.layout.protocol === Protocol.tcp && this.layout.hasHeader(TCP_BYTES))
      for (const at of cutBytesOf(isIpv6Flow(after))) moved[at] = changed[at];
    if (isCut ? !sameBytes(moved, changed) : !sameBytes(movedKey(changed, after, before), key)) return false;
    const mapping = { before, after, beforeTag, afterTag, isLoose };
    if (isCut && !isOnlyOnward) mappings.addCut(mapping, departure.low, changed, key, false);
    if (isCut) mappings.addCut(mapping, this.tagOf(key), key, changed, true);
    // A trace may come with only a cut packet's coarse key, which the flow's mapping then serves.
    if (mapping.beforeTag === mapping.afterTag) return true;
    if (mappings.isNew(mapping.beforeTag, mapping.afterTag, isLoose)) mappings.add(mapping);
    this.onMapping?.(mapping, departure.timeUs);
    return true;
  }

  /** Files only that the packet with `key` became part of this departure. */
  addJoined(key: Uint8Array, departure: Transformed, isLoose: boolean, isPrompt: boolean): void {
    this.countChanges(departure.timeUs, 0);
    if (!isPrompt || !this.addMapping(key, departure, isLoose, true)) this.addOnward(key, departure, false, isLoose);
  }

  private addOnward(key: Uint8Array, departure: Transformed, ambiguous: boolean, loose: boolean): void {
    const { arrival, became } = this;
    const digest = this.digestOf(key);
    arrival.key = key;
    arrival.low = digest[0];
    arrival.high = onwardHigh(digest[1]);
    arrival.timeUs = departure.timeUs;
    became[0].key = departure.key;
    became[0].ambiguous = ambiguous;
    became[0].loose = loose;
    this.file(arrival, became, true);
  }

  private file(packet: Transformed, transforms: Transform[], isOnward: boolean): void {
    const { key, timeUs } = packet;
    this.store(packet, transforms, isOnward);
    // After offload, a trace may reach this router with only a coarse key. So the change is filed under that key too,
    // unless it leaves the coarse key as it was. So is a reply's link to its request.
    const first = transforms[0];
    if ((first.kind !== 'rewrite' && first.kind !== 'request') || !this.hasCoarseKeys || !mayBeCut(key, 0)) return;
    const own = this.coarseKeysOf(key);
    const others = own.length > 0 && first.kind === 'rewrite' ? this.coarseKeysOf(first.key) : [];
    for (const coarse of own) {
      if (transforms.length === 1 && others.some((each) => sameBytes(each, coarse))) continue;
      const [low, high] = this.digestOf(coarse);
      // One record is enough for all of a connection's packets with this coarse key, but each connection needs one.
      const isSaid =
        transforms.length === 1 && others.length > 0 && this.isRepeat(~low, this.digestOf(others[0])[1], timeUs);
      if (!isSaid)
        this.store({ key: coarse, low, high: isOnward ? onwardHigh(high) : high, timeUs }, transforms, isOnward);
    }
  }

  private store(packet: Transformed, transforms: Transform[], isOnward: boolean): void {
    for (let at = 0; at < transforms.length; at++) {
      const transform = transforms[at];
      const payload = encodeTransform(transform, packet.key, isOnward);
      // A flood of one packet would otherwise leave a record for each, all under one digest.
      if (transforms.length === 1 && 'key' in transform) {
        const seed = packet.high ^ (payload[0] & 7);
        const said = transform.kind === 'request' ? hashOf(transform.key, 0, seed) : hashOf(payload, 1, seed);
        if (this.isRepeat(packet.low ^ Number(isOnward), said, packet.timeUs)) return;
      }
      this.recorder.sink.addTransform(this.router, packet, payload);
    }
  }

  private coarseKeysOf(key: Uint8Array): Uint8Array[] {
    this.layout.read(key);
    return coarseKeysToRecord(this.layout);
  }

  /** Low and high, until the next call. */
  private digestOf(key: Uint8Array): Uint32Array {
    this.digester.digest(key, key.length, this.digest, 0);
    return this.digest;
  }

  private isRepeat(hash: number, check: number, timeUs: number): boolean {
    const { lately, recorder } = this;
    const at = 3 * (hash & (REMEMBERED - 1));
    const sinceUs = timeUs - lately[at + 2];
    const isNear = sinceUs >= 0 && sinceUs < REPEAT_US && recorder.slotStart(timeUs) <= lately[at + 2];
    if (isNear && lately[at] === hash && lately[at + 1] === check) return true;
    lately[at] = hash;
    lately[at + 1] = check;
    lately[at + 2] = timeUs;
    return false;
  }
}
