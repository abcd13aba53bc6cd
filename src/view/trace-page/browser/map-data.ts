// What the page's script is told. Nodes are known by their place in `nodes`.

export interface Point {
  x: number;
  y: number;
}

export type NodeKind = 'router' | 'switch' | 'host';

export interface MapNode extends Point {
  name: string;
  kind: NodeKind;
}

/** Each is also a class in the style sheet. */
export type Role =
  | 'origin'
  | 'ordinary'
  | 'forger'
  | 'reflector'
  | 'server'
  | 'client'
  | 'asker'
  | 'delivered'
  | 'dropped'
  | 'unknown'
  | 'possible'
  | 'chance'
  | 'candidate'
  | 'claimed'
  | 'start'
  | 'gap'
  | 'transform'
  | 'loop'
  | 'plain';

/** A node's part in a view, and the line under its name that says so. */
export interface Mark {
  node: number;
  role: Role;
  text: string;
}

export interface Arrow {
  from: number;
  to: number;
  /** Those of its hop, which are not its own where the hop crosses a switch. */
  ends: number[];
  /** A class in the style sheet. */
  tone: 'sure' | 'reply' | 'honest' | 'ordinary' | 'forward' | 'open' | 'doubtful' | 'loop';
  /** Of the request that a traced packet answers. */
  isRequest?: boolean;
  /** Its packets, as a share of the busiest link's. Absent in the view of one packet. */
  weight?: number;
  text?: string;
  /** Neither end has a record of it. */
  isInferred?: boolean;
}

/** A link on which packets were lost. */
export interface Loss {
  from: number;
  to: number;
  text: string;
}

/** Where capture files were taken: `along` the way from one node to another, from 0 to 1. */
export interface TapMark {
  from: number;
  to: number;
  along: number;
  /** Its number in the table of captures. */
  text: string;
  files: string;
}

export interface Step {
  /** −1 if it is not drawn. */
  router: number;
  /** The router's. */
  name: string;
  /** From the node whose answer led to it, through any switches. */
  way: number[];
  answer: string;
  /** It asks about the request. Such steps follow those about the reply. */
  isRequest?: boolean;
  /** From 1, among the queries about the same packet, of which there are `of`. */
  number: number;
  of: number;
  /** What follows "Query 1 of 3" above the map. */
  sentence: string;
  /** The interfaces that said yes. */
  seenOn: [port: string, directions: string][];
  /** Its place in `keys`. */
  key: number;
  probes: Probes;
}

/** One page of a router's. */
export interface DrawnFilter {
  /** These three find it in the archive. */
  series: number;
  label: number;
  startUs: number;
  /** As in `eth2 in`. */
  name: string;
  /** As in `came in on eth2, from r4`. */
  holds: string;
  /** Of its first and last packets. */
  times: [string, string];
  count: number;
  bits: number;
  setBits: number;
  /** Of a false yes. */
  chance: string;
  /** Its bytes in base64, if it is small. */
  whole?: string;
}

/** What one key finds in one page. */
export interface Probe {
  /** Its place in `filters`. */
  filter: number;
  positions: number[];
  /** For each position, the 15 bits that it is in the middle of, with the first as the lowest. */
  around: number[];
}

export interface Probes {
  /** The most telling first. */
  pages: Probe[];
  /** How many there were, and why any are left out. */
  note: string;
}

export interface Port {
  node: number;
  name: string;
  /** The node at the other end of its link. */
  toward: number;
}

/** One packet, or all of them. */
export interface View {
  marks: Mark[];
  arrows: Arrow[];
  steps: Step[];
  /** The interfaces on the paths. */
  ports?: [node: number, name: string][];
  losses?: Loss[];
  taps?: TapMark[];
}

/** What the steps of all views refer to. */
export interface StepData {
  ports: Port[];
  filters: DrawnFilter[];
  /** In hexadecimal. */
  keys: string[];
}

export interface MapData extends StepData {
  nodes: MapNode[];
  links: [number, number][];
  views: View[];
  /** By answer: the path that is drawn in a router of radius 8. */
  signs: Record<string, string>;
}
