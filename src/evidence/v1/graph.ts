// FROZEN: this folder is what evidence of version 1 means. Never change what it asks or concludes, even to mend a
// fault, and import nothing from trace/, whose rules move on.
//
// The graph that a search builds. "Up" is towards the origin, "down" towards where the trace began.
import { ANY_INTERFACE, directionOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import type { Answer, Sighting, Silence } from '../../router/query.js';
import type { Transform } from '../../transform/transform.js';

export const ANY_EDGE = -1;
export const NO_INTERFACE = -2;

export type End =
  | Silence
  | 'not-seen'
  | 'not-seen-entering'
  | 'interface-unknown'
  | 'direction-unknown'
  | 'off-the-map'
  | 'query-limit';

export interface Request {
  key: Uint8Array;
  carriedKey?: Uint8Array;
  skewUs: number;
  /** A node, or ANY_EDGE. */
  start: number;
  bridge?: boolean;
  lossless?: boolean;
}

/** One router, asked about one key at one time. */
export class Visit {
  answer: Answer | undefined;
  /** The edges, besides the one that led here, that wait for the answer. */
  readonly waiting: Edge[] = [];
  readonly edges: Edge[] = [];
  expanded = false;
  widened = false;
  /** Its "no" has been overruled by a neighbour's "yes". */
  contradicted = false;
  /** Something other than guesswork says that the packet was here. */
  backed = false;
  worth = 0;
  end: End | undefined;

  constructor(
    readonly router: number,
    readonly key: Uint8Array,
    readonly elapsedUs: number,
    /** The visit that first led here, and the interface that faces it. */
    readonly parent: Visit | undefined,
    readonly via: number,
    /** For a visit made on no evidence: the last one that had some, and how many guesses lie between. */
    readonly anchor: Visit | undefined,
    readonly guesses: number,
  ) {}

  get sawIt(): boolean {
    return this.answer?.verdict === 'yes';
  }

  isBlindTo(series: number): boolean {
    const { answer } = this;
    if (!answer || answer.verdict === 'no-record' || (this.contradicted && !this.sawIt)) return true;
    return answer.unwatched.includes(series);
  }

  /** A sighting on an interface, in a direction or in one that is not known. */
  sighting(at: number, direction: Direction): Sighting | undefined {
    const on = (wanted: Direction): Sighting | undefined =>
      this.answer?.sightings.find(({ series }) => series !== LOCAL_SERIES && series === seriesOf(at, wanted));
    return on(direction) ?? on(Direction.unknown);
  }

  vagueSighting(direction: Direction): Sighting | undefined {
    return this.sighting(ANY_INTERFACE, direction);
  }
}

/** One way in which the packet may have come to `down`. */
export class Edge {
  up: Visit | undefined;
  /** The sender's sighting; `near` is the receiver's. */
  far: Sighting | undefined;
  transform: Transform | undefined;
  accepted = false;
  kept = false;

  constructor(
    readonly kind: 'link' | 'host' | 'local' | 'rewrite' | 'off-the-map' | 'start',
    readonly down: Visit | undefined,
    readonly downNode: number,
    readonly downInterface: number,
    readonly upNode: number,
    readonly upInterface: number,
    readonly near?: Sighting,
  ) {}

  /** That every sighting behind this edge is a false positive; undefined if there is none. */
  get chance(): number | undefined {
    if (!this.near && !this.far) return undefined;
    return (this.near?.falsePositiveChance ?? 1) * (this.far?.falsePositiveChance ?? 1);
  }
}

export const outweighsNo = (sighting?: Sighting): boolean => !!sighting && sighting.falsePositiveChance < 0.01;
export const isDirected = (sighting?: Sighting): boolean =>
  !!sighting && directionOf(sighting.series) !== Direction.unknown;
export const isOrigin = (edge: Edge): boolean => edge.kind === 'host' || edge.kind === 'local';
