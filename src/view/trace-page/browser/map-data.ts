// What the page's script is told. Nodes are known by their place in `nodes`.

export interface Point {
  x: number;
  y: number;
}

export interface MapNode extends Point {
  name: string;
  isHost: boolean;
}

/** Each is also a class in the style sheet. */
export type Role = 'origin' | 'claimed' | 'start' | 'gap' | 'transform';

/** A node's part in a view, and the line under its name that says so. */
export interface Mark {
  node: number;
  role: Role;
  text: string;
}

export interface Arrow {
  from: number;
  to: number;
  /** Its packets, as a share of the busiest link's. Absent in the view of one packet. */
  weight?: number;
  text?: string;
  /** Neither end has a record of it. */
  isInferred?: boolean;
}

export interface Step {
  /** Either is −1 if it is not drawn. */
  router: number;
  after: number;
  answer: string;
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
}

export interface MapData {
  nodes: MapNode[];
  links: [number, number][];
  views: View[];
}
