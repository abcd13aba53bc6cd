// The attack graph while it is being built. A Visit is one router's answer, and an Edge is one way in which the packet
// may have reached that router. "Up" is towards the origin, "down" towards where the trace began: on the path h2 > r4 >
// r3, the edge between the routers has r4 as `up` and r3 as `down`.
//
// A forward trace is the mirror image: up is where the packet went, and an arrival and a departure change places.
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { isCoarse } from '../../digest/coarse-key.js';
import { NOTHING, type Answer, type Sighting, type Silence } from '../../router/query.js';
import type { Neighbour } from '../../topology/network-map.js';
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
  /** It saw the packet arrive, but its records do not single out a sender. */
  | 'sender-unknown'
  /** In a forward trace: it did not see a packet that was sent its way. */
  | 'not-received'
  /** In a forward trace: it saw the packet last, but its records cannot tell what became of it. */
  | 'fate-unknown'
  /** Too many routers said yes. */
  | 'query-limit';

/** The rule that keeps a path from naming an origin or a fate. rules.ts and fate.ts apply them; explain/ words them. */
export type Doubt =
  | 'gap'
  | 'off-the-map'
  | 'interface-unknown'
  | 'direction-unknown'
  | 'shared-segment'
  | 'wrong-link'
  | 'relayed'
  | 'faint'
  | 'like-packets'
  | 'twin'
  | 'loose-match'
  | 'never-arrived'
  | 'foreign-address'
  | 'counted-down'
  | 'like-forwarded'
  | 'unaccounted'
  | 'no-accounts'
  | 'neighbour-sent'
  | 'proxy'
  | 'encrypted'
  | 'like-requests'
  | 'wrong-clock'
  | 'idle-capture'
  | 'own-address'
  | 'reassembled'
  | 'looping'
  | 'one-witness'
  | 'changed-unseen';

/** What became of a packet: `dropped` in the last router of its path, or `lost` on the link after that. */
export type Fate = 'delivered' | 'dropped' | 'lost' | 'unknown';

/** One router, asked about one key at one time. */
export class Visit {
  answer: Answer | undefined;
  edges: readonly Edge[] = NOTHING;
  /** The previous visit to the same router, which asked about another key or time. */
  sibling: Visit | undefined;
  /** Its answer has been turned into edges. */
  expanded = false;
  /** All of its neighbours have been asked, since its own answer explains nothing. */
  widened = false;
  /** Its "no" has been overruled by a neighbour's "yes". */
  contradicted = false;
  /** Some record or capture shows that the packet was here. False if this router was only asked on a guess. */
  backed = false;
  /** An arrival that does not show on which link the packet came. */
  vagueArrival: Sighting | undefined = undefined;
  /**
   * Set by verdict.ts: the best that it leads to (a `Worth`), why a path ends here, and why the router is no origin.
   */
  worth = 0;
  end: GapReason | undefined = undefined;
  doubt: Doubt | undefined = undefined;

  constructor(
    readonly router: number,
    readonly key: Uint8Array,
    readonly elapsedUs: number,
    /** The visit that first led here. `via` is this router's interface towards it, and `from` is its node. */
    readonly parent: Visit | undefined,
    readonly via: number,
    readonly from: number,
    /** If this router was asked on a guess, as across a gap: the last visit before the guessing began. */
    readonly anchor: Visit | undefined,
    /** How many routers in a row, up to this one, were asked on no evidence. */
    readonly guesses: number,
    readonly isForward = false,
  ) {}

  /** The direction of the sightings that lead up from here. */
  get upward(): Direction {
    return this.isForward ? Direction.out : Direction.in;
  }

  get downward(): Direction {
    return this.isForward ? Direction.in : Direction.out;
  }

  /**
   * Its sightings, less `local` in a forward trace. That series only says that no arrival was seen, which tells nothing
   * of where the packet went.
   */
  get linkSightings(): readonly Sighting[] {
    const sightings = this.answer?.sightings ?? NOTHING;
    return this.isForward ? sightings.filter(({ series }) => series !== LOCAL_SERIES) : sightings;
  }

  leadsUp({ series }: Sighting): boolean {
    return series !== LOCAL_SERIES && directionOf(series) !== this.downward;
  }

  /** Nearly every visit has one edge, and an array that is pushed to takes room for seventeen. */
  addEdge(edge: Edge): void {
    this.edges = this.edges.length === 0 ? [edge] : [...this.edges, edge];
  }

  get sawIt(): boolean {
    return this.answer?.verdict === 'yes';
  }

  get isCoarse(): boolean {
    return isCoarse(this.key);
  }

  /** Whether this is the other visit, or was first reached through it. */
  isAtOrBehind(other: Visit): boolean {
    let { parent } = this;
    while (parent && parent !== other) parent = parent.parent;
    return this === other || parent === other;
  }

  /** Whether it cannot say what came in on an interface. */
  isBlindOn(interfaceIndex: number): boolean {
    return this.isBlindTo(seriesOf(interfaceIndex, this.upward));
  }

  /** Whether its silence about a series proves nothing: it has no record of that series, or its no was overruled. */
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
  /** If the sender did not know the key, and `up` asks it for a coarse key: the visit that asked for the key itself. */
  exact: Visit | undefined = undefined;
  /** Set if the receiver's sighting fits several senders, as on a LAN. An `unknown` edge lists them in `suspects`. */
  doubt: Doubt | undefined = undefined;
  suspects: readonly Neighbour[] = NOTHING;
  /** It leads back to a visit that led here. */
  isLoop = false;
  /** The walk believes it, and has followed it. */
  accepted = false;
  /** Whether the verdict keeps it. */
  kept = false;

  constructor(
    readonly kind: 'link' | 'host' | 'local' | 'rewrite' | 'unknown' | 'start',
    /** Absent where the trace began. */
    readonly down: Visit | undefined,
    readonly downNode: number,
    readonly downInterface: number,
    readonly upNode: number,
    readonly upInterface: number,
    /** The receiver's sighting. */
    readonly near: Sighting | undefined,
    readonly delayUs = 0,
  ) {}

  /** Whether the receiver saw the packet, and was watching this link, and did not see it there. */
  get isDeniedByReceiver(): boolean {
    const { down } = this;
    if (this.near || this.kind !== 'link' || !down?.sawIt || down.vagueArrival) return false;
    return !down.isBlindOn(this.downInterface);
  }

  /** Whether the sender saw the packet, and was watching this link, and did not see it leave there. */
  get isDeniedBySender(): boolean {
    const { up } = this;
    return !this.far && this.kind === 'link' && !!up?.sawIt && !up.isBlindTo(seriesOf(this.upInterface, up.downward));
  }

  /** The chance that the sightings at both its ends are false positives; undefined if it has none. */
  get falsePositiveChance(): number | undefined {
    if (!this.near && !this.far) return undefined;
    return (this.near?.falsePositiveChance ?? 1) * (this.far?.falsePositiveChance ?? 1);
  }
}

/** One path through the graph. */
export interface Route {
  /** From where the trace began, upstream. */
  edges: Edge[];
  /** In the packet's order: from the origin or the gap to where the trace began, or from there to the last to have it. */
  nodes: number[];
  /** The last router asked. */
  last: Visit;
  /** In a forward trace's verdict. */
  fate?: Fate;
  /** Both are absent if the route reaches an origin or a known fate. */
  gap: GapReason | undefined;
  doubt: Doubt | undefined;
  /** The nodes that the records point to beyond the gap, without being enough to name one. */
  suspects: readonly number[];
  /** The last link on which a router saw the packet come, if that is where it entered what is recorded. */
  entry?: Edge;
  /** The chance that some hop of it is a false positive. */
  falsePositiveChance: number;
}

export function isDirected(sighting: Sighting | undefined): boolean {
  return sighting !== undefined && directionOf(sighting.series) !== Direction.unknown;
}

export const isOrigin = (edge: Edge): boolean => edge.kind === 'host' || edge.kind === 'local';
/** Whether it undoes a rewrite whose pairing was unsure, so that it may lead to another packet's arrival. */
export const isRough = ({ transform }: Edge): boolean =>
  transform?.kind === 'rewrite' && (transform.ambiguous || !!transform.loose);
/** Whether the packet crossed a link on it. */
export const isHop = (edge: Edge): boolean => edge.kind === 'link' || edge.kind === 'host';

/** The chance that all of them are false positives. */
export const jointChance = (sightings: readonly Sighting[]): number =>
  sightings.reduce((chance, each) => chance * each.falsePositiveChance, 1);
