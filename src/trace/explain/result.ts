// What `trace` returns, and prints with --json. Times are ISO 8601 in UTC.
import type { TunnelKind } from '../../topology/model.js';
import type { Timeline, TrafficGroup } from '../traffic/result.js';
import type { Doubt, Fate, GapReason } from '../verdict/graph.js';
import type { TraceStatus } from '../verdict/verdict.js';

export type { Doubt, Fate, GapReason, TraceStatus };

/** The packet in one capture. */
export interface HopFrame {
  file: string;
  /** Wireshark's number. */
  frame: number;
  /** The frame's time, less any offset of its clock that was given or that `record` measured. */
  time: string;
  /** The time in the file, if that differs. */
  capturedTime?: string;
  /** The end of the link that the capture stands for. */
  end: 'from' | 'to';
  /** Identical packets passed, and their order does not settle which this is. It is the nearest in time. */
  guessed?: true;
  /** It has the packet's key, but its other bytes differ from those in the previous capture that was searched. */
  differs?: true;
}

export interface Delay {
  us: number;
  /** The most by which the clocks can have put it out, either way. Null if nothing shows how they differ. */
  uncertaintyUs: number | null;
}

/** What `confirm` adds to a hop. */
export interface ConfirmedHop {
  frames: HopFrame[];
  /** The time spent in `from` before this hop, and on the link. Each needs two frames that were not guessed. */
  routerDelay?: Delay;
  linkDelay?: Delay;
}

/** The delay and loss in one router, or on one link in one direction. */
export interface DelayCount {
  /** The router, or the link's sender. */
  node: string;
  /** For a link: its receiver. */
  next?: string;
  /** Those that were timed. With none, the times are null. */
  packets: number;
  medianUs: number | null;
  p99Us: number | null;
  /** The largest among the packets, or null if that of any is not known. */
  uncertaintyUs: number | null;
  /** In a forward trace: the packets that were dropped or lost here. */
  lost?: number;
}

/** The packet's passage over one link. */
export interface Hop extends Partial<ConfirmedHop> {
  from: string;
  /** Empty for a sender that the topology does not list. */
  fromInterface: string;
  to: string;
  toInterface: string;
  /** When it reached `to`, worked out from the links' delays. For real routers that is only an estimate. */
  time: string;
  /** For real routers: the times of the first and last packets of the page that holds it, which is all that is known. */
  earliestTime?: string;
  latestTime?: string;
  /** Whose records show it. With `neither`, the hop is the shortest way across a gap. */
  seenBy: 'both' | 'sender' | 'receiver' | 'neither';
  /** The chance that those records would have said yes had the packet not been there. Null where there are none. */
  falsePositiveChance: number | null;
}

export interface Gap {
  router: string;
  reason: GapReason;
  /** Whether the trace picked the packet up again on the far side. */
  bridged: boolean;
}

/** Why a path names no origin. */
export interface Reason {
  /** Where it ends. */
  router: string;
  rule: Doubt;
}

export interface PacketAddresses {
  source: string;
  destination: string;
  sourcePort?: number;
  destinationPort?: number;
}

export interface TransformStep {
  router: string;
  kind:
    | 'source-nat'
    | 'destination-nat'
    | 'fragment'
    | 'reassemble'
    | 'resegment'
    | 'rewrite'
    | 'encapsulate'
    | 'decapsulate';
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

/** Where one path of a forward trace ends. */
export interface End {
  fate: Fate;
  /** The last node that received the packet. */
  node: string;
  /** For a packet that was lost, or may have been: the router that it was sent to, which has no sighting of it. */
  next?: string;
}

/** Where a packet was first seen to enter the recorded network. */
export interface Entry {
  router: string;
  /** Empty if the capture does not say. */
  interface: string;
  /** The frame's source address, which its sender chose. */
  mac?: string;
  /** The packet itself was not seen here, but an arrival that could not be read or followed was, and may be it. */
  possible?: true;
}

export interface Trace extends Partial<PacketAddresses> {
  /** The frame number. */
  packet: number;
  status: TraceStatus;
  /** With more than one, the packet came from one of them, or each sent an identical one. */
  origins: string[];
  /** With status `partial` and no origin: the nodes that may have sent it. */
  candidates: string[];
  /** Given also when no origin is named. Empty for a router's own packet, and in a forward trace. */
  entries: Entry[];
  reasons: Reason[];
  /**
   * Each from an origin, or from a gap, to where the trace began. Origins come first, and then the lowest chances. In a
   * forward trace, each runs from where it began to the last node that received the packet.
   */
  paths: string[][];
  /** For each path, the chance that one of its hops is a false positive. */
  falsePositiveChances: number[];
  time: string;
  protocol?: string;
  /** The node that the topology gives the source address to, before any NAT. */
  sourceOwner: string | null;
  /** Whether that address is not the origin's own. Null if that is not known. */
  forged: boolean | null;
  hops: Hop[];
  gaps: Gap[];
  transforms: TransformStep[];
  /** The routers of each routing loop that it went round, which `paths` leave out. */
  loops: string[][];
  /** With `forward`, which names no origins. A packet that was cut up needs all its pieces; of copies, any will do. */
  fate?: Fate;
  /** With `forward`: one for each path. */
  ends?: End[];
  /** For a reply: the trace of the request that caused it, with the reply's frame number. */
  request?: Trace;
  /** With `request`: whether another node sent it than the one that got the reply. Null if that is not known. */
  reflected?: boolean | null;
  /** What the reader should know, in sentences. */
  notes: string[];
  queries: number;
  log?: LoggedQuery[];
}

export interface PathCount {
  path: string[];
  /** Null for a path that ends in a gap, and in a forward trace. */
  origin: string | null;
  /** In a forward trace. */
  fate?: Fate;
  packets: number;
  /** The lowest among those packets, and the highest. */
  falsePositiveChance: number;
  highestFalsePositiveChance: number;
}

export interface OriginCount {
  origin: string;
  packets: number;
  /** The packets that name no other origin. A false origin has none, since the true one is always named too. */
  alone: number;
  /** Those whose source address is not its own. */
  forged: number;
  /** The highest chance, for one packet, that it would have been named had it not sent that packet. */
  chance: number;
  /** False if false positives would explain all its packets. */
  supported: boolean;
  /** How many source addresses it used, counted up to 65,536. These three are not given for requests or quoted packets. */
  addresses?: number;
  /** Why it stands out from ordinary senders, if it does. */
  concern?: 'forger' | 'heavy' | null;
  /** Most packets first. */
  traffic?: TrafficGroup[];
}

export interface CandidateCount {
  candidates: string[];
  packets: number;
}

export interface LinkCount {
  from: string;
  to: string;
  packets: number;
}

/** The replies that one node sent, or caused. */
export interface ReplyCount {
  node: string;
  packets: number;
  /** Of the IP packets: the replies, and the requests whose first reply is among them. */
  bytes: number;
  requestBytes: number;
  /** `bytes` divided by `requestBytes`; null where no request was counted. */
  amplification: number | null;
  /** For a forger: where its requests entered, and rules that would drop them there. */
  entries?: TrafficGroup['entries'];
  rules?: TrafficGroup['rules'];
}

/** The packets that were linked to a request. */
export interface ReplyTotals {
  packets: number;
  /** Those whose request came from the node that got the reply, and those whose request came from another. */
  honest: number;
  reflected: number;
  /** Who sent the requests of the reflected ones. Most packets first. */
  forgers: ReplyCount[];
  /** Who sent the replies that are not known to be honest. */
  reflectors: ReplyCount[];
  /** The requests' traces, each counted once for every packet that answers it. */
  requests: Counts;
}

/** What many traces add up to. */
export interface Counts {
  summary: Record<TraceStatus, number>;
  /** The packets whose trace says `forged`. */
  forged: number;
  /** Most packets first. A packet with several origins or paths counts under each. */
  origins: OriginCount[];
  /** The packets that have no origin, by who may have sent them. */
  candidates: CandidateCount[];
  paths: PathCount[];
  /** The attack graph. A packet counts once on a link that several of its paths share. */
  links: LinkCount[];
  gaps: (Gap & { packets: number })[];
}

export interface TraceResult extends Counts {
  /** With `forward`: how many packets had each fate, and the places where their paths end, most packets first. */
  fates?: Record<Fate, number>;
  ends?: (End & { packets: number })[];
  /** With `confirm`: most losses first, and then the slowest. */
  delays?: DelayCount[];
  /** If some packets were linked to their requests. */
  replies?: ReplyTotals;
  timeline?: Timeline;
  /** About the run as a whole, and then what the packets' own traces say, each with its first frame. */
  notes: string[];
  warnings: string[];
  /** Left out of a summary. */
  traces?: Trace[];
}
