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
  /** From the node whose answer led to it, through any switches. */
  way: number[];
  answer: string;
  /** It asks about the request. Such steps follow those about the reply. */
  isRequest?: boolean;
  /** For the map. */
  text: string;
  /** For the line above the queries. */
  sentence: string;
}

/** One packet, or all of them. */
export interface View {
  marks: Mark[];
  arrows: Arrow[];
  steps: Step[];
  losses?: Loss[];
  taps?: TapMark[];
}

export interface MapData {
  nodes: MapNode[];
  links: [number, number][];
  views: View[];
}
