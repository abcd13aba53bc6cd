// What each origin sent, counted in bounded memory. The counts do not depend on the order of the packets, so those
// of several threads add up to just what one would have counted.
import { NO_LABEL, TOO_MANY_SENDERS } from '../../archive/accounts.js';
import { addressHash, mixed } from '../../digest/features.js';
import { layoutOf } from '../../digest/key.js';
import type { Subject } from '../subject.js';
import type { Route } from '../verdict/graph.js';
import { addToBins, emptyBins, joinBins, type Bins } from './bins.js';
import { ANY, At, traitsOf } from './traits.js';

/** More pairs of address and port than this are a scan, so the ports are let go, and then the addresses. */
const MOST_CELLS = 256;
/** The source addresses that are counted for one origin. */
export const MOST_ADDRESSES = 1 << 16;

/** Packets that are alike. Of their traits, it keeps those that all have. */
export interface Cell {
  isForged: boolean;
  packets: number;
  bytes: number;
  firstUs: number;
  lastUs: number;
  vlanTags: number;
  /** As captured, and as the origin sent them, before any NAT. They may be one object. */
  seen: Form;
  sent: Form;
  /** The MAC address is NO_LABEL unless all had the same. */
  entries: { router: number; interface: number; mac: number }[];
}

export interface Form {
  traits: number[];
  /** One packet's, for the addresses. */
  key: Uint8Array;
}

/** The cells of one kind of packet. `level` is how many of port and address no longer tell them apart. */
interface Bucket {
  level: number;
  cells: Map<number, Cell>;
}

export interface Sender {
  buckets: Map<number, Bucket>;
  addresses: Set<number>;
  timeline: Bins;
}

/** By origin. It can be passed between threads. */
export type Senders = Map<number, Sender>;

function keepShared({ traits }: Form, other: Form): void {
  for (let at = 0; at < traits.length; at++) if (traits[at] !== other.traits[at]) traits[at] = ANY;
}

/** Adds `other` to `cell`. */
export function absorb(cell: Cell, other: Cell): Cell {
  cell.packets += other.packets;
  cell.bytes += other.bytes;
  cell.firstUs = Math.min(cell.firstUs, other.firstUs);
  cell.lastUs = Math.max(cell.lastUs, other.lastUs);
  cell.vlanTags = Math.max(cell.vlanTags, other.vlanTags);
  if (cell.sent === cell.seen && other.sent !== other.seen) cell.sent = { ...cell.seen, traits: [...cell.seen.traits] };
  keepShared(cell.seen, other.seen);
  if (cell.sent !== cell.seen) keepShared(cell.sent, other.sent);
  for (const entry of other.entries) {
    const known = cell.entries.find((each) => each.router === entry.router && each.interface === entry.interface);
    if (!known) cell.entries.push(entry);
    else if (known.mac !== entry.mac) known.mac = NO_LABEL;
  }
  return cell;
}

export const bucketOf = ({ isForged, seen: { traits } }: Cell): number =>
  ((traits[At.protocol] * 16 + traits[At.kind]) * 8 + traits[At.version]) * 2 + Number(isForged);

function put(bucket: Bucket, cell: Cell): void {
  const { traits } = cell.seen;
  const place = bucket.level > 1 ? 0 : mixed(mixed(1, traits[At.destination]), bucket.level ? 0 : traits[At.port] + 1);
  const known = bucket.cells.get(place);
  if (known) absorb(known, cell);
  else if (bucket.cells.set(place, cell).size > MOST_CELLS) coarsen(bucket, bucket.level + 1);
}

function coarsen(bucket: Bucket, level: number): void {
  const cells = [...bucket.cells.values()];
  [bucket.level, bucket.cells] = [level, new Map<number, Cell>()];
  for (const cell of cells) put(bucket, cell);
}

function add({ buckets }: Sender, cell: Cell, level = 0): void {
  let bucket = buckets.get(bucketOf(cell));
  if (!bucket) buckets.set(bucketOf(cell), (bucket = { level, cells: new Map() }));
  if (level > bucket.level) coarsen(bucket, level);
  put(bucket, cell);
}

function senderIn(senders: Senders, origin: number): Sender {
  let sender = senders.get(origin);
  if (!sender) senders.set(origin, (sender = { buckets: new Map(), addresses: new Set(), timeline: emptyBins() }));
  return sender;
}

function noteAddress({ addresses }: Sender, hash: number): void {
  if (addresses.size < MOST_ADDRESSES) addresses.add(hash);
}

/** Counts a packet that has just one origin. `sentKey` is its key at the far end of the route. */
export function countPacket(
  senders: Senders,
  {
    key,
    traits,
    vlanTags = 0,
    timeUs,
    totalBytes: bytes,
  }: Pick<Subject, 'key' | 'traits' | 'vlanTags' | 'timeUs' | 'totalBytes'>,
  { nodes, entry }: Route,
  sentKey: Uint8Array,
  isForged: boolean,
): void {
  if (!key || !traits) return;
  const sender = senderIn(senders, nodes[0]);
  const seen = { traits, key };
  // Only a forger gets a rule, which is all that this form is for.
  const sent = !isForged || sentKey === key ? seen : { traits: traitsOf(layoutOf(sentKey)), key: sentKey };
  const label = entry?.near?.label ?? NO_LABEL;
  const mac = label === TOO_MANY_SENDERS ? NO_LABEL : label;
  const entries = entry ? [{ router: entry.downNode, interface: entry.downInterface, mac }] : [];
  add(sender, { isForged, packets: 1, bytes, firstUs: timeUs, lastUs: timeUs, vlanTags, seen, sent, entries });
  noteAddress(sender, sentKey[0] >> 4 === 4 ? addressHash(sentKey, 12, 4) : addressHash(sentKey, 8, 16));
  addToBins(sender.timeline, timeUs, 1);
}

export function joinSenders([all, ...others]: Senders[]): Senders {
  for (const [origin, { buckets, addresses, timeline }] of others.flatMap((each) => [...each])) {
    const sender = senderIn(all, origin);
    for (const { level, cells } of buckets.values()) for (const cell of cells.values()) add(sender, cell, level);
    for (const address of addresses) noteAddress(sender, address);
    joinBins(sender.timeline, timeline);
  }
  return all;
}
