// Watches the links that lead to hosts, to learn which addresses each sender has (archive/held-addresses.ts).
import { addressTag, anyoneOn, type Held } from '../archive/held-addresses.js';
import { ANY_INTERFACE, interfaceOf } from '../archive/series.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { destinationMac, sourceMac } from '../capture/link-facts.js';
import { groupScopeAt } from '../capture/links/ip-header.js';
import { addressHash, finished } from '../digest/features.js';
import { Fact, FACTS, linkIn, OWN_LINK } from '../digest/row-facts.js';
import { isGroupMac } from '../topology/address.js';
import type { NetworkMap } from '../topology/network-map.js';
import { capturedDirection } from '../transform/recent-packets.js';
import type { Rows } from './due-rows.js';

/** A sender with more addresses is a gateway, and any address may be behind it. */
const MOST_ADDRESSES = 64;
/** These bound what a flood of MAC addresses can add to an archive's head. */
const [MOST_SENDERS, MOST_IN_ALL] = [1 << 12, 1 << 14];
/** No host sends from this many addresses that it never announces, and that get nothing back. */
const VARIED_ADDRESSES = 16;
/** A flood shows in a sample, so of the arrivals after the first few only one in so many is looked at. A prime. */
const Arrivals = { first: 1 << 12, every: 31 } as const;
/** A power of two, above the pairs of link header and address in a round of ordinary traffic. */
const CACHE_SLOTS = 1 << 10;

export class SenderAddresses {
  private readonly held = new Map<number, Set<number> | null>([[anyoneOn(ANY_INTERFACE), new Set()]]);
  private readonly used = new Map<number, Set<number>>();
  /** What was noted in the current batch, which most rows repeat. */
  private readonly noted = new Int32Array(CACHE_SLOTS);
  private readonly key = new Uint8Array(24);
  private tags = 0;
  private rounds = 0;
  private arrivals = 0;

  constructor(
    private readonly map: NetworkMap,
    private readonly router: number,
    private readonly facesHosts: (series: number) => boolean,
  ) {}

  /** For rows whose series are known. */
  take({ batch, digests: { present, facts }, notes: { series }, start, end }: Rows): void {
    const { bytes, ipOffset, version } = batch;
    const round = ++this.rounds << 8;
    for (let row = start, known = NaN, isEdge = false, isArrival = false; row < end; row++) {
      if (present[row] === 0) continue;
      if (series[row] !== known) {
        known = series[row];
        isEdge = known > 0 && this.facesHosts(known);
        isArrival = isEdge && capturedDirection(known) === Direction.in;
      }
      if (!isEdge || (isArrival && ++this.arrivals > Arrivals.first && this.arrivals % Arrivals.every > 0)) continue;
      const size = version[row] === 4 ? 4 : 16;
      const at = ipOffset[row] + (size === 4 ? 12 : 8) + (isArrival ? 0 : size);
      const link = linkIn(facts[row * FACTS + Fact.marks]);
      const pair = finished(finished(addressHash(bytes, at, size)) + round + link);
      if (this.noted[pair & (CACHE_SLOTS - 1)] === pair && link !== OWN_LINK) continue;
      this.noted[pair & (CACHE_SLOTS - 1)] = pair;
      this.noteRow(batch, row, known, isArrival, at, size);
    }
  }

  /** For an ARP message that came in. Anyone can claim any address, but only a neighbour's would be believed. */
  noteClaim(series: number, mac: number, bytes: Uint8Array, at: number): void {
    const key = this.keyWith(bytes, at, 4);
    const isOffLink = this.map.hasSource(this.router, key) === false && !this.map.isOnSubnetOf(this.router, key);
    if (series > 0 && this.facesHosts(series) && !isOffLink) this.noteHeld(series, mac, bytes, at, 4);
  }

  get all(): Held[] {
    const { held, used } = this;
    const varies = (sender: number): boolean =>
      [...(used.get(sender) ?? [])].filter((tag) => !held.get(sender)?.has(tag)).length >= VARIED_ADDRESSES;
    return [...new Set([...held.keys(), ...[...used.keys()].filter(varies)])].map((sender) => {
      const tags = held.get(sender);
      return { sender, tags: tags === null ? null : [...(tags ?? [])], ...(varies(sender) && { varies: true }) };
    });
  }

  private noteRow(batch: PacketBatch, row: number, series: number, isArrival: boolean, at: number, size: 4 | 16): void {
    const { bytes } = batch;
    const mac = isArrival ? sourceMac(batch, row) : destinationMac(batch, row);
    if (!isArrival) {
      if (!isGroupMac(mac) && !groupScopeAt(bytes, at, batch.version[row])) this.noteHeld(series, mac, bytes, at, size);
      return;
    }
    const sender = mac > 0 ? mac : anyoneOn(interfaceOf(series));
    const used = this.used.get(sender) ?? new Set();
    if (used.size >= MOST_ADDRESSES + VARIED_ADDRESSES || this.isListed(mac, bytes, at, size)) return;
    if (this.used.size < MOST_SENDERS) this.used.set(sender, used);
    used.add(addressTag(bytes, at, size));
  }

  private noteHeld(series: number, mac: number, bytes: Uint8Array, at: number, size: 4 | 16): void {
    const { held } = this;
    const sender = mac > 0 ? mac : anyoneOn(interfaceOf(series));
    const [tags = new Set<number>(), tag] = [held.get(sender), addressTag(bytes, at, size)];
    if (tags === null || tags.has(tag) || this.isListed(mac, bytes, at, size)) return;
    if (++this.tags > MOST_IN_ALL) held.set(anyoneOn(ANY_INTERFACE), null);
    else held.set(sender, tags.add(tag).size > MOST_ADDRESSES ? null : tags);
  }

  /** Whether the topology gives the address to that MAC address's node, or where that is not known, to any. */
  private isListed(mac: number, bytes: Uint8Array, at: number, size: 4 | 16): boolean {
    const { map } = this;
    const key = this.keyWith(bytes, at, size);
    const nodes = map.placesOf(mac)?.map(({ node }) => node) ?? [map.ownerOfSource(key)];
    return nodes.some((node) => node >= 0 && map.hasSource(node, key));
  }

  private keyWith(bytes: Uint8Array, at: number, size: 4 | 16): Uint8Array {
    this.key[0] = size === 4 ? 0x45 : 0x60;
    this.key.set(bytes.subarray(at, at + size), size === 4 ? 12 : 8);
    return this.key;
  }
}
