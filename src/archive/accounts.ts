// What a recorder observes about a router, beside its packets. It draws no conclusion: trace/verdict/rules.ts does.
// The numbers and their order are part of the archive format (docs/formats.md).
import type { Held } from './held-addresses.js';
import type { Span } from './span.js';

/** The packets that a router's captures do not account for, counted by the second. */
export const TALLY_KINDS = [
  /** Frames that may hold an arriving packet, and could not be read. */
  'skipped',
  /** Packets that were left unpaired because the window for pairing was full, or held too many like them. */
  'evicted',
  /** Arrivals that never left, and were not for the router itself. */
  'stranded',
  /** The ICMP packets among those. */
  'strandedIcmp',
  /** Departures that never arrived, and answer no arrival. */
  'unarrived',
  /** Departures that never arrived, and have a TTL counted down or another node's address. */
  'passedOn',
  /** Packets of IPsec or WireGuard that began or ended at the router. */
  'encrypted',
  /** From version 3 on, by series: arrivals that may have become a departure, but could not be followed to one. */
  'unfollowed',
] as const;
export type TallyKind = (typeof TALLY_KINDS)[number];

export interface Tally {
  kind: TallyKind;
  /** Only of `unfollowed`. */
  series?: number;
  startUs: number;
  endUs: number;
  count: number;
}

/** Bits for what was seen of one series at any time. Most are about the packets that were forwarded on it. */
export const Habit = {
  /** One left with a lower TTL than it came with. */
  countsDown: 1,
  /** One left with a TTL that senders start with, or with no less than it came with. */
  forwardsFresh: 2,
  /** One left with such a TTL, and also with a translated source address or the router's own. It looked self-made. */
  forwardsAsOwn: 4,
  /** One left with another key than it came with. */
  rewrites: 8,
  /** Frames came in from more than one MAC address. */
  shared: 16,
  /** One left with another source or destination address than it came with. */
  translates: 32,
  /** Its frames show that its link is not the one in the topology. */
  miswired: 64,
  /** It held a packet too large for Ethernet, as offload makes. */
  oversize: 128,
  /** A packet left on it that was passed on, and had not been seen to arrive: the router's captures lose frames. */
  lossy: 256,
  /** Its frames were captured at the far end of its link, or somewhere on the way. */
  borrowed: 512,
  /** These three are of one sighting. Its packet came inside another. */
  carried: 1024,
  /** Its MAC address has handed on other nodes' packets, as a router or a repeater does. */
  relayed: 2048,
  /** Its sender used many source addresses that it was not seen to have. */
  varies: 4096,
} as const;

/** The label of a `local` page is bits for what was seen of each packet in it. */
export const Trait = {
  /** It left, and was not seen to arrive. Every packet of a real router's `local` pages has this. */
  unarrived: 1,
  /** A simulated router sent it. */
  simulated: 2,
  /** Its TTL is not one that senders start with. */
  countedDown: 4,
  /** Its source address was also seen outside the router: an arrival came from it, or a departure went to it. */
  addressElsewhere: 8,
  /** It answers an arrival that went no further, as an ICMP error or a ping's reply does. */
  answers: 16,
  /** It carries on a TCP connection that the router itself had accepted. */
  proxied: 32,
  /** It is the ICMP error for an arrival whose TTL ran out at this router. */
  expired: 64,
  /** The router has given its source address as its own, in ARP or neighbour discovery. */
  announced: 128,
  /** More arrivals were like it than could be listed. */
  crowded: 256,
  /** The router opened its TCP connection just after it had accepted one. */
  relayed: 512,
} as const;

/** The label of an arrival's page is the sender's MAC address, or this if it may be anyone on the segment. */
export const TOO_MANY_SENDERS = 2 ** 48 - 1;
export const NO_LABEL = 0;

/** No sender has the group bit of a MAC address, so from version 3 on it marks the packets that came inside others. */
const GROUP_BIT = 2 ** 40;
export const carriedLabel = (label: number): number => (label === TOO_MANY_SENDERS ? label - 1 : label + GROUP_BIT);
export const isCarriedLabel = (label: number): boolean =>
  label !== TOO_MANY_SENDERS && Math.floor(label / GROUP_BIT) % 2 === 1;
export const senderOfCarried = (label: number): number =>
  label === TOO_MANY_SENDERS - 1 ? label + 1 : label - GROUP_BIT;

/** When the files of one series are known to have been capturing. Both times are 0 if they never are. */
export type Captured = [series: number, firstUs: number, lastUs: number];

/** What the head keeps about one router. A simulated one has only `held`. */
export interface Profile {
  router: number;
  habits: [series: number, bits: number][];
  /** The MAC addresses that have handed it other nodes' packets. */
  relays?: number[];
  held?: Held[];
  /** From the first to the last packet that made it `lossy`. Without this, that habit holds at all times. */
  lossySpan?: Span;
  /** Frames that the capturing programs say they dropped, and the times that those counts are for. */
  dropped: number;
  dropSpans: Span[];
  /** In place of `captured` in version 2: the first and last frames of an interface's files, in either direction. */
  heard: [interfaceIndex: number, firstUs: number, lastUs: number][];
  captured?: Captured[];
}

/** All of the above for one router and one query's time. A tally that is absent is zero. */
export interface Account extends Partial<Record<TallyKind | 'dropped', number>> {
  /** Of all its series together. */
  habits: number;
  /** The entries of `captured` that do not cover that time. Those captures may not have been running. */
  silent?: Captured[];
  /** Likewise, the interfaces of `heard`. */
  idle?: number[];
  /** The interfaces on which the `unfollowed` arrivals came. */
  unfollowedOn?: number[];
}
