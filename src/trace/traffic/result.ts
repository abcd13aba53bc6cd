// What a result says of the traffic that its origins sent. Only packets with just one origin count here.
import type { TrafficKind } from './traits.js';

/** Like packets from one origin, as the traced capture has them. A field in which they differ is null. */
export interface TrafficGroup {
  kind: TrafficKind | null;
  protocol: string | null;
  source: string | null;
  sourcePort: number | null;
  destination: string | null;
  destinationPort: number | null;
  forged: boolean;
  /** If they are forged: their source address before any NAT. */
  claimedSource?: string | null;
  /** They are unasked for, and part of the traffic that dominates the capture. */
  heavy: boolean;
  packets: number;
  /** Of the IP packets. */
  bytes: number;
  firstTime: string;
  lastTime: string;
  /** Null if they all came at one time. */
  packetsPerSecond: number | null;
  /** Where they entered the recorded network. `mac` is given if all had the same. */
  entries: { router: string; interface: string; mac?: string }[];
  /** For tcpdump. */
  filter: string;
  /** For Wireshark. */
  displayFilter: string;
  /** The capture's other packets that those filters match. Null if the capture was not read to its end, and again. */
  otherPackets: number | null;
  /** If they are forged: for each entry, input for `nft -f` that drops them there. */
  rules?: { router: string; nftables: string }[];
}

/** Packets counted by time. */
export interface Timeline {
  startTime: string;
  stepUs: number;
  /** The origins that stand out, or else the largest, and then as null all the rest. */
  series: { origin: string | null; packets: number[] }[];
}
