// What `trace` returns, and prints with --json. Times are ISO 8601 in UTC.
import type { TunnelKind } from '../../topology/model.js';
import type { TraceStatus } from '../verdict/conclusion.js';
import type { GapReason } from '../search/graph.js';

export type { GapReason, TraceStatus };

/** The packet's passage over one link. */
export interface Hop {
  from: string;
  fromInterface: string;
  to: string;
  toInterface: string;
  /** When it reached `to`, worked out from the links' delays. */
  time: string;
  /** Whose records show it. With `neither`, the hop is the shortest way across a gap. */
  seenBy: 'both' | 'sender' | 'receiver' | 'neither';
  /** That those records would have said yes had the packet not been there. Null where there are none. */
  falsePositiveChance: number | null;
}

export interface Gap {
  router: string;
  reason: GapReason;
  /** Whether the trace picked the packet up again on the far side. */
  bridged: boolean;
}

export interface PacketAddresses {
  source: string;
  destination: string;
  sourcePort?: number;
  destinationPort?: number;
}

export interface TransformStep {
  router: string;
  kind: 'source-nat' | 'destination-nat' | 'fragment' | 'reassemble' | 'rewrite' | 'encapsulate' | 'decapsulate';
  before: PacketAddresses;
  after: PacketAddresses;
  tunnel?: TunnelKind;
}

export interface LoggedQuery {
  /** Shared by all the queries of one trace. */
  number: number;
  /** From 1, within the trace. */
  step: number;
  router: string;
  /** The node whose answer or capture led here. */
  after: string;
  /** In hexadecimal. */
  key: string;
  elapsedUs: number;
  answer: 'yes' | 'no' | 'no-record' | 'already-asked';
  /** `series` is as in `eth0 in`, or `local`. */
  sightings: { series: string; falsePositiveChance: number; firstTime: string; lastTime: string }[];
  /** The series that it has no record for. */
  unwatched: string[];
  /** The keys that it says to ask for upstream. */
  upstreamKeys: string[];
  reason?: GapReason;
}

export interface Trace extends Partial<PacketAddresses> {
  /** The frame number. */
  packet: number;
  status: TraceStatus;
  origins: string[];
  /** Each from an origin, or from a gap, to where the trace began. Origins come first, and then the lowest chances. */
  paths: string[][];
  /** For each path, that one of its hops is a false positive. */
  falsePositiveChances: number[];
  time: string;
  protocol?: string;
  /** The node that the topology gives the source address to, before any NAT. */
  sourceOwner: string | null;
  /** Whether that node is not an origin. Null if either is unknown. */
  forged: boolean | null;
  hops: Hop[];
  gaps: Gap[];
  transforms: TransformStep[];
  /** What the reader should know, in sentences. */
  notes: string[];
  queries: number;
  log?: LoggedQuery[];
}

export interface PathCount {
  path: string[];
  /** Null for a path that ends in a gap. */
  origin: string | null;
  packets: number;
  /** The lowest among those packets. */
  falsePositiveChance: number;
}

export interface OriginCount {
  origin: string;
  packets: number;
  /** Those that can have come from nowhere else. A false origin stands beside the true one, so it has none. */
  alone: number;
  /** Those whose source address belongs to another node. */
  forged: number;
}

export interface LinkCount {
  from: string;
  to: string;
  packets: number;
}

export interface TraceResult {
  summary: Record<TraceStatus, number>;
  /** The packets whose trace says `forged`. */
  forged: number;
  /** Most packets first. A packet with several origins or paths counts under each. */
  origins: OriginCount[];
  paths: PathCount[];
  /** The attack graph. A packet counts once on a link that several of its paths share. */
  links: LinkCount[];
  gaps: (Gap & { packets: number })[];
  /** About the run as a whole. */
  notes: string[];
  warnings: string[];
  /** Left out of a summary. */
  traces?: Trace[];
}
