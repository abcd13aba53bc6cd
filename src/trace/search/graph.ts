// The attack graph while it is being built. "Up" is towards the origin, "down" towards where the trace began.
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { NOTHING, type Answer, type Sighting, type Silence } from '../../router/query.js';
import type { Transform } from '../../transform/transform.js';

export const NO_INTERFACE = -2;

/** Why the trace cannot see past a router. */
export type GapReason =
  | Silence
  /** A neighbour saw the packet come from it, but it did not see the packet. */
  | 'not-seen'
  /** It saw the packet leave, but not arrive. */
  | 'not-seen-entering'
  /** It saw the packet, but not leave towards the neighbour that saw it come from there. */
  | 'not-seen-leaving'
  /** Its capture does not say on which interface the packet arrived. */
  | 'interface-unknown'
  /** Its capture does not say which way the packet went. */
  | 'direction-unknown'
  /** The packet arrived on an interface that has no link in the topology. */
  | 'off-the-map'
  /** Too many routers said yes. */
  | 'query-limit';

/** One router, asked about one key at one time. */
export class Visit {
  answer: Answer | undefined;
  /** The edges, besides the one that led here, that wait for the answer. */
  waiting: Edge[] | undefined;
  edges: readonly Edge[] = NOTHING;
  /** The next visit to the same router. */
  sibling: Visit | undefined;
  expanded = false;
  /** All of its neighbours have been asked, since its own answer explains nothing. */
  widened = false;
  /** Its "no" has been overruled by a neighbour's "yes". */
  contradicted = false;
  /** Something other than guesswork says that the packet was here. */
  backed = false;
  /** What the conclusion made of it. */
  worth = 0;
  end: GapReason | undefined;

  constructor(
    readonly router: number,
    readonly key: Uint8Array,
    readonly elapsedUs: number,
    /** The visit that first led here, and the interface that faces it. */
    readonly parent: Visit | undefined,
    readonly via: number,
    /** For a visit made on no evidence, the last one that had some. */
    readonly anchor: Visit | undefined,
    /** How many routers in a row, up to this one, were asked on no evidence. */
    readonly guesses: number,
  ) {}

  /** Nearly every visit has one edge, and an array that is pushed to takes room for seventeen. */
  addEdge(edge: Edge): void {
    this.edges = this.edges.length === 0 ? [edge] : [...this.edges, edge];
  }

  get sawIt(): boolean {
    return this.answer?.verdict === 'yes';
  }

  /** Whether it cannot speak for a series. */
  isBlindTo(series: number): boolean {
    const { answer } = this;
    if (!answer || answer.verdict === 'no-record' || (this.contradicted && !this.sawIt)) return true;
    return answer.unwatched.length > 0 && answer.unwatched.includes(series);
  }

  /** A sighting on an interface, in a direction or in one that is not known. */
  sighting(interfaceIndex: number, direction: Direction): Sighting | undefined {
    let found;
    for (const sighting of this.answer?.sightings ?? NOTHING) {
      const { series } = sighting;
      if (series === LOCAL_SERIES || interfaceOf(series) !== interfaceIndex) continue;
      if (directionOf(series) === direction) return sighting;
      if (directionOf(series) === Direction.unknown) found = sighting;
    }
    return found;
  }

  /** A sighting that does not name its interface. */
  vagueSighting(direction: Direction): Sighting | undefined {
    return this.sighting(ANY_INTERFACE, direction);
  }
}

/** One way in which the packet may have come to `down`. */
export class Edge {
  up: Visit | undefined;
  /** The sender's sighting. */
  far: Sighting | undefined;
  transform: Transform | undefined;
  accepted = false;
  /** Whether the conclusion keeps it. */
  kept = false;

  constructor(
    readonly kind: 'link' | 'host' | 'local' | 'rewrite' | 'off-the-map' | 'start',
    /** Absent where the trace began. */
    readonly down: Visit | undefined,
    readonly downNode: number,
    readonly downInterface: number,
    readonly upNode: number,
    readonly upInterface: number,
    /** The receiver's sighting. */
    readonly near: Sighting | undefined,
  ) {}

  /** Whether the receiver saw the packet, and was watching this link, and did not see it there. */
  get isDeniedByReceiver(): boolean {
    const { down } = this;
    if (this.near || this.kind !== 'link' || !down?.sawIt || down.vagueSighting(Direction.in)) return false;
    return !down.isBlindTo(seriesOf(this.downInterface, Direction.in));
  }

  /** The same of the sender. */
  get isDeniedBySender(): boolean {
    const { up } = this;
    return !this.far && this.kind === 'link' && !!up?.sawIt && !up.isBlindTo(seriesOf(this.upInterface, Direction.out));
  }

  /** That every sighting behind this edge is a false positive; undefined if there is none. */
  get falsePositiveChance(): number | undefined {
    if (!this.near && !this.far) return undefined;
    return (this.near?.falsePositiveChance ?? 1) * (this.far?.falsePositiveChance ?? 1);
  }
}

/** Whether a sighting is sure enough to stand against the other end's no, which a lost packet or a clock can cause. */
export function outweighsNo(sighting: Sighting | undefined): boolean {
  return sighting !== undefined && sighting.falsePositiveChance < 0.01;
}

export function isDirected(sighting: Sighting | undefined): boolean {
  return sighting !== undefined && directionOf(sighting.series) !== Direction.unknown;
}

export const isOrigin = (edge: Edge): boolean => edge.kind === 'host' || edge.kind === 'local';
/** Whether the packet crossed a link on it. */
export const isHop = (edge: Edge): boolean => edge.kind === 'link' || edge.kind === 'host';

/** That all of them are false positives. */
export const jointChance = (sightings: readonly Sighting[]): number =>
  sightings.reduce((chance, each) => chance * each.falsePositiveChance, 1);
