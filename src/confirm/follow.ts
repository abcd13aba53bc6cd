// Follows one packet from capture to capture along its routes, and times it.
import { directionOf, interfaceOf, seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { coarseKeyToAsk } from '../digest/coarse-key.js';
import { Protocol, read32 } from '../digest/ip-layout.js';
import { layoutOf } from '../digest/key.js';
import { formatTime, SECOND_US } from '../io/units.js';
import type { Sighting } from '../router/query.js';
import type { LinkEnd } from '../topology/model.js';
import type { ConfirmedHop, Delay, HopFrame } from '../trace/explain/result.js';
import { isHop, type Edge, type Route } from '../trace/verdict/graph.js';
import type { TraceRequest } from '../trace/verdict/request.js';
import { transitUsOf } from '../trace/verdict/route-facts.js';
import { mayBeIn, type Captures } from './captures.js';
import { agree, MOST_ALIKE, textOf, type Frame } from './tap-window.js';

/**
 * Identical packets are matched by their order in a burst, which ends at a pause. The long pause outlasts most queues.
 * The short one parts TCP's retransmissions, for when one of those was lost.
 */
const PAUSES_US = [SECOND_US / 2, 20_000];

type Seen = Pick<Frame, 'timeUs' | 'key' | 'rest'>;

/** The packet at one place, and all that passed there with its key, in order of time. */
export interface Trail<Packet extends Seen = Seen> {
  frame: Packet;
  peers: readonly Seen[];
  guessed?: boolean;
  differs?: boolean;
}

function nearest<Item extends Seen>(frames: readonly Item[], timeUs: number): Item {
  return frames.reduce((best, each) => (Math.abs(each.timeUs - timeUs) < Math.abs(best.timeUs - timeUs) ? each : best));
}

function burstAround<Item extends Seen>(frames: readonly Item[], frame: Item, pauseUs: number): Item[] {
  let [first, last] = [frames.indexOf(frame), frames.indexOf(frame)];
  while (first > 0 && frames[first].timeUs - frames[first - 1].timeUs < pauseUs) first--;
  while (last + 1 < frames.length && frames[last + 1].timeUs - frames[last].timeUs < pauseUs) last++;
  return frames.slice(first, last + 1);
}

/** With offload: whether a TCP segment holds the first byte of another. Other packets have nothing to compare. */
function holdsStartOf(frame: Seen, other: Seen): boolean {
  const [one, two] = [frame, other].map(({ key }) => layoutOf(Buffer.from(key, 'latin1')));
  if (one.protocol !== Protocol.tcp || !one.hasHeader(13) || !two.hasHeader(13)) return true;
  const offset = (read32(two.bytes, two.dataAt + 4) - read32(one.bytes, one.dataAt + 4)) >>> 0;
  return offset < one.payloadBytes - (one.bytes[one.dataAt + 12] >> 4) * 4;
}

const orAll = (frames: Frame[], test: (frame: Frame) => boolean): Frame[] =>
  frames.length > 1 && frames.some(test) ? frames.filter(test) : frames;

/** Some devices give whole seconds. */
const resolutionUs = (one: Frame, other: Frame): number =>
  one.tap.hasFineTimes && other.tap.hasFineTimes ? 1 : SECOND_US;

function hopFrame({ frame, guessed, differs }: Trail<Frame>, end: HopFrame['end']): HopFrame {
  return {
    file: frame.tap.name,
    frame: frame.number,
    time: formatTime(frame.timeUs),
    ...(frame.capturedUs !== frame.timeUs && { capturedTime: formatTime(frame.capturedUs) }),
    end,
    ...(guessed && { guessed }),
    ...(differs && { differs }),
  };
}

/** One hop's frames, at the sender's end and the receiver's. */
export interface Crossing {
  edge: Edge;
  from: LinkEnd;
  to: LinkEnd;
  sent: Trail<Frame> | undefined;
  got: Trail<Frame> | undefined;
  routerDelay?: Delay;
  linkDelay?: Delay;
}

export function confirmedHop({ sent, got, routerDelay, linkDelay }: Crossing): ConfirmedHop {
  // One capture may stand for both ends.
  const isOne = sent?.frame.tap.path === got?.frame.tap.path && sent?.frame.number === got?.frame.number;
  const [first, second] = !isOne ? [sent, got] : got?.frame.tap.borrowed ? [sent, undefined] : [undefined, got];
  const frames = [...(first ? [hopFrame(first, 'from')] : []), ...(second ? [hopFrame(second, 'to')] : [])];
  return { frames, ...(routerDelay && { routerDelay }), ...(linkDelay && { linkDelay }) };
}

const isTimed = (trail: Trail<Frame> | undefined): trail is Trail<Frame> =>
  !!trail && !trail.guessed && !trail.frame.tap.borrowed;

export class Follower {
  constructor(
    private readonly captures: Captures,
    private readonly request: TraceRequest,
    /** The packet in the capture that is being traced. */
    private readonly start: Trail,
    private readonly reachUs: number,
  ) {}

  /** In the packet's order. */
  follow(route: Route): Crossing[] {
    const { isForward, enteredUs } = this.request;
    const [inward, outward] = isForward ? [Direction.out, Direction.in] : [Direction.in, Direction.out];
    const crossings: Crossing[] = [];
    let trail = this.start;
    /** How much later than in `trail` the packet is expected at the next place. */
    let laterUs = (enteredUs === undefined ? this.request.timeUs : enteredUs + transitUsOf(route)) - trail.frame.timeUs;
    let lastNode = -1;
    const step = (end: LinkEnd, way: Direction, keys: Uint8Array[], sighting?: Sighting): Trail<Frame> | undefined => {
      const found = this.candidates(end.node, sighting?.series ?? seriesOf(end.interface, way), keys, trail, laterUs);
      const own = orAll(
        found.filter(({ series }) => directionOf(series) === way || directionOf(series) === Direction.unknown),
        ({ sender }) => sender === sighting?.label,
      );
      const next = this.pick(own, trail, laterUs, end.node === lastNode);
      if (next) [trail, laterUs, lastNode] = [next, 0, next.frame.tap.borrowed ? -1 : end.node];
      return next;
    };
    for (const edge of route.edges.filter(isHop)) {
      const key = edge.down?.key ?? (edge.exact ?? edge.up)?.key ?? this.request.key;
      const down = { node: edge.downNode, interface: edge.downInterface };
      const up = { node: edge.upNode, interface: edge.upInterface };
      const near = step(down, inward, [key], edge.near);
      laterUs += isForward ? edge.delayUs : -edge.delayUs;
      const coarse = edge.exact && coarseKeyToAsk(key);
      const far = step(up, outward, coarse ? [key, coarse] : [key], edge.far);
      const [from, to, sent, got] = isForward ? [down, up, near, far] : [up, down, far, near];
      crossings.push({ edge, from, to, sent, got });
    }
    if (!isForward) crossings.reverse();
    crossings.forEach((crossing, at) => this.time(crossing, at > 0 ? crossings[at - 1].got : undefined));
    return crossings;
  }

  private candidates(node: number, series: number, keys: Uint8Array[], trail: Trail, laterUs: number): Frame[] {
    if (this.captures.of(node).length === 0) return [];
    for (const key of keys.map(textOf)) {
      let frames = this.captures
        .near(node, key, trail.frame.timeUs + laterUs, this.reachUs)
        .filter((frame) => frame.tap.borrowed !== 'gap' && mayBeIn(frame, series));
      if (frames.some((frame) => frame.key !== key)) {
        frames = orAll(frames, (frame) => holdsStartOf(frame, this.start.frame));
        frames = frames.filter((frame) => holdsStartOf(frame, this.start.frame) || holdsStartOf(frame, trail.frame));
      }
      frames = orAll(frames, ({ tap }) => !tap.borrowed);
      frames = orAll(frames, (frame) => interfaceOf(frame.series) === interfaceOf(series));
      if (frames.length > 0) return frames.sort((first, second) => first.timeUs - second.timeUs);
    }
    return [];
  }

  /** Which of the frames is the packet of `trail`, if any is. `isOneClock` if both were captured on one node. */
  private pick(all: Frame[], trail: Trail, laterUs: number, isOneClock: boolean): Trail<Frame> | undefined {
    const last = trail.frame;
    const isChanged = (frame: Frame): boolean => frame.key === last.key && !agree(frame, last);
    // One with other bytes may be this packet, changed on the way, unless it is known as a packet of its own.
    const open = all.filter((frame) => !isChanged(frame) || !trail.peers.some((peer) => agree(peer, frame)));
    const frames = orAll(
      orAll(open, (frame) => agree(frame, this.start.frame)),
      (frame) => agree(frame, last),
    );
    const isInOrder = ({ timeUs }: Frame): boolean =>
      !isOneClock || (this.request.isForward ? timeUs >= last.timeUs : timeUs <= last.timeUs);
    if (frames.length === 0) return undefined;
    const expectedUs = last.timeUs + laterUs;
    const closest = nearest(orAll(frames, isInOrder), expectedUs);
    const peers = trail.peers.filter((peer) => agree(peer, last));
    const found = (frame: Frame, guessed = trail.guessed): Trail<Frame> => ({
      frame,
      peers: all,
      guessed,
      differs: isChanged(frame),
    });
    if (frames.length === 1 && peers.length === 1) return found(closest);

    const offUs = Math.abs(closest.timeUs - expectedUs);
    const isAnothers = nearest(peers, closest.timeUs - laterUs) !== last;
    for (const pauseUs of PAUSES_US) {
      const [before, after] = [burstAround(peers, last, pauseUs), burstAround(frames, closest, pauseUs)];
      const isWhole = after.every(({ timeUs }) => Math.abs(timeUs - expectedUs) + pauseUs < this.reachUs);
      const ranked = after[before.indexOf(last)];
      const isSameBurst = before.includes(nearest(peers, closest.timeUs - laterUs));
      if (before.length === after.length && after.length < MOST_ALIKE && isWhole && isSameBurst && isInOrder(ranked))
        return found(ranked);
    }
    // A retransmission must not stand in for a frame that this capture lacks.
    return isAnothers && offUs > PAUSES_US[1] && !isOneClock ? undefined : found(closest, true);
  }

  /** `entered` is the packet's arrival at the sender. */
  private time(crossing: Crossing, entered: Trail<Frame> | undefined): void {
    const { from, to, sent, got } = crossing;
    if (!isTimed(sent)) return;
    const { frame } = sent;
    if (isTimed(entered)) {
      const us = frame.timeUs - entered.frame.timeUs;
      // One router's files are taken to share a clock, unless they needed different corrections or show otherwise.
      const isOneClock = us >= 0 && String(frame.tap.clock) === String(entered.frame.tap.clock);
      crossing.routerDelay = { us, uncertaintyUs: isOneClock ? resolutionUs(frame, entered.frame) : null };
    }
    if (!isTimed(got) || (got.frame.tap.path === frame.tap.path && got.frame.number === frame.number)) return;
    // As NTP does (RFC 5905 §8): no packet arrives before it is sent, so the fastest each way bound the clocks'
    // difference. The middle of those bounds is right if the link is equally fast both ways.
    const us = got.frame.timeUs - frame.timeUs;
    const [forthUs, backUs] = [Math.min(us, this.captures.fastestUs(from, to)), this.captures.fastestUs(to, from)];
    const halfTripUs = (forthUs + backUs) / 2;
    crossing.linkDelay =
      halfTripUs >= 0 && halfTripUs < Infinity
        ? {
            us: Math.round(us - forthUs + halfTripUs),
            uncertaintyUs: Math.ceil(halfTripUs) + resolutionUs(frame, got.frame),
          }
        : { us, uncertaintyUs: null };
  }
}
