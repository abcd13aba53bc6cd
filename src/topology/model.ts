// The network as plain data. Nodes, interfaces and links refer to each other by index.

/** How an interface cuts packets, between the link and the place where they are captured. */
export const OFFLOADS = ['join', 'split', 'reassemble'] as const;
export type Offload = (typeof OFFLOADS)[number];

/** The fields that a router may change in what it forwards. */
export const REWRITES = ['address', 'port', 'id', 'sequence', 'options'] as const;
export type Rewrite = (typeof REWRITES)[number];

/** What a node may answer. `closed` is a reset or "port unreachable" for what the others leave unanswered. */
export const SERVICES = ['dns', 'ntp', 'tcp', 'ping', 'closed'] as const;
export type Service = (typeof SERVICES)[number];

export const DROP_PROTOCOLS = ['tcp', 'udp', 'icmp'] as const;

/** Fits the packets that have all of the fields that it gives, which is at least one. */
export interface DropRule {
  protocol?: (typeof DROP_PROTOCOLS)[number];
  /** The destination's. */
  port?: number;
  sourcePort?: number;
  /** Prefixes, as in `192.0.2.0/24`. */
  source?: string;
  destination?: string;
  /** It takes effect this long after a replay's first packet. */
  afterUs?: number;
}

export interface NodeInterface {
  name: string;
  /** Another name that its captures may go by, such as `e1-1` for `ethernet-1/1`. */
  alias?: string;
  /** Lower case, with colons. */
  mac?: string;
  /** The operating system's interface index, as cooked captures give it. */
  index?: number;
  /** For an interface that was captured on another machine than the rest. It takes the place of the node's. */
  clockOffsetUs?: number;
  /** Each with its prefix length, as in `10.0.0.1/24`. */
  addresses: string[];
  /** Never empty. */
  offload?: Offload[];
}

/** Destination NAT: what arrives for `port` on the outside address goes on to `address` and `toPort`. */
export interface PortForward {
  port: number;
  address: string;
  toPort: number;
}

export interface Nat {
  /** The interface on which packets leave with the router's own address. */
  outside: number;
  forwards: PortForward[];
}

/** A switch only joins its links into one segment: it has no addresses, and is on no path. */
export const NODE_KINDS = ['router', 'host', 'switch'] as const;

export interface TopologyNode {
  name: string;
  kind: (typeof NODE_KINDS)[number];
  interfaces: NodeInterface[];
  /** Address ranges that belong to this node, as in `192.0.2.0/24`. */
  prefixes: string[];
  /** Whether it keeps pages. A host's serve only for packets that no router saw. */
  records: boolean;
  /** How far ahead of true time this node's clock runs. */
  clockOffsetUs: number;
  nat?: Nat;
  /** Never empty. */
  rewrite?: Rewrite[];
  /** What forwarded packets leave with. Absent where their TTL is counted down. */
  ttl?: number | 'keep';
  /** Never empty. */
  answers?: Service[];
  /** What a router discards as it arrives. Never empty. */
  drop?: DropRule[];
}

export interface LinkEnd {
  node: number;
  interface: number;
}

/** Joins two different nodes. An interface is on one link at most. */
export interface Link {
  ends: [LinkEnd, LinkEnd];
  bitsPerSecond: number;
  /** Whole microseconds, one way. */
  delayUs: number;
  /** Above zero. */
  cost: number;
  /** Absent on a link that carries any size. */
  mtu?: number;
  /** The share of packets that it loses, each way: above 0, and at most 1. */
  loss?: number;
}

/** The order is part of the archive format. */
export const TUNNEL_KINDS = ['vxlan', 'gre', 'ipip', 'geneve', 'gtp'] as const;
export type TunnelKind = (typeof TUNNEL_KINDS)[number];

export interface Tunnel {
  kind: TunnelKind;
  between: [number, number];
}

/** Where a capture file was taken, and which interfaces record from it. */
export interface CapturePlace {
  /** Its name, or the end of its path. */
  file: string;
  /** In a capture of several interfaces, the name or the system's index of the one that is meant. */
  part?: string | number;
  /** The node on which it was taken. With no interface, the frames say which. */
  at?: { node: number; interface?: number };
  direction?: 'in' | 'out';
  /** Other interfaces on its link, which have no capture of their own. */
  for?: LinkEnd[];
  /** What came in by the first of a pair counts as coming in by the second, which is beyond a gap. */
  across?: [LinkEnd, LinkEnd][];
  /** Whether it was made at a mirror's collector. Absent if the frames are to show that. */
  mirror?: boolean;
}

export interface Topology {
  name: string;
  nodes: TopologyNode[];
  links: Link[];
  tunnels: Tunnel[];
  /** An archive does not keep these. */
  captures?: CapturePlace[];
}

/** Whether a simulator may cut the same bytes differently at the two ends of a link. */
export function hasOffload({ nodes }: Topology): boolean {
  return nodes.some(({ interfaces }) => interfaces.some(({ offload }) => offload));
}

/** What lies behind an interface. */
export interface Peer extends LinkEnd {
  link: Link;
}

/** For each node and interface, the other end of its link, if it has one. */
export function peersOf(topology: Topology): (Peer | undefined)[][] {
  const peers = topology.nodes.map((node) => node.interfaces.map((): Peer | undefined => undefined));
  for (const link of topology.links) {
    const [near, far] = link.ends;
    peers[near.node][near.interface] = { node: far.node, interface: far.interface, link };
    peers[far.node][far.interface] = { node: near.node, interface: near.interface, link };
  }
  return peers;
}
