// Takes out of the routers' answers what their captures disprove, and judges again by the same rules.
//
// A filter was made from its router's captures. So if those are all here and lack the key, its yes was a false positive,
// and what is left is the answer that a perfect filter would have given.
import { Habit, NO_LABEL, TOO_MANY_SENDERS } from '../archive/accounts.js';
import { directionOf, LOCAL_SERIES } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import type { Answer, Sighting } from '../router/query.js';
import type { Coordinator, Finding } from '../trace/search/coordinator.js';
import { isOrigin, type Visit } from '../trace/verdict/graph.js';
import type { TraceRequest } from '../trace/verdict/request.js';
import { mayHaveLostArrivals } from '../trace/verdict/rules.js';
import { conclude, type Verdict } from '../trace/verdict/verdict.js';
import { Walk } from '../trace/verdict/walk.js';
import { mayBeIn, type Captures } from './captures.js';
import { agree, MOST_ALIKE, textOf, type Frame } from './tap-window.js';

const isArrival = ({ series }: Frame): boolean => series >= 0 && directionOf(series) === Direction.in;

/** Whether the router's only frames of a packet are an arrival, and then a departure with the TTL counted down. */
function isForwarded(frames: readonly Frame[]): boolean {
  const [came, left] = [frames.find(isArrival), frames.find((frame) => !isArrival(frame))];
  if (frames.length !== 2 || !came || !left) return false;
  return came.timeUs <= left.timeUs && came.hopLimit === left.hopLimit + 1 && agree(came, left);
}

export class Refuter {
  /** Whether it has ruled out an arrival at a router whose captures were losing frames. */
  private mayHaveErred = false;

  constructor(
    private readonly captures: Captures,
    private readonly coordinator: Coordinator,
    private readonly request: TraceRequest,
    private readonly packet: Pick<Frame, 'rest'>,
    /** How far from a query's time the pages that answer it may reach. */
    private readonly reachUs: number,
  ) {}

  /** A better finding, if the captures give one. */
  async corrected(finding: Finding): Promise<Finding | undefined> {
    const { visits, map } = finding.walk;
    if (visits.every((visit) => !visit.answer || this.correct(visit, visit.answer) === visit.answer)) return undefined;
    // Nothing but their names ties a simulator's files to its archive, so they may be another run's.
    if (this.request.lossless && !visits.some((visit) => this.framesAt(visit).length > 0)) return undefined;
    const { timeUs, skewUs, isForward } = this.request;
    const walk = new Walk(map, this.request);
    let verdict: Verdict | undefined;
    while (!verdict) {
      for (const { up } of walk.asking) {
        if (!up || up.answer) continue;
        const question = { key: up.key, timeUs: timeUs - up.elapsedUs, skewUs, isForward };
        up.answer = this.correct(up, (await this.coordinator.probe(up.router, [question]))[0]);
      }
      verdict = conclude(walk);
    }
    return this.isSafe(verdict) ? { ...verdict, search: finding.search } : undefined;
  }

  /** Ruling others out is not enough to name an origin: its own frame must be there, and no rival's can be missing. */
  private isSafe({ routes }: Verdict): boolean {
    return routes.every(({ gap, edges }) => {
      const entry = edges[edges.length - 1];
      if (this.request.isForward || gap || !isOrigin(entry) || !entry.down || !entry.near) return true;
      const { down, near } = entry;
      const frames = this.framesAt(down);
      // No frame shows that a router made a packet, so its claim may be the false positive if anything else explains it.
      const isExplained = down.isCoarse || down.edges.some(({ transform }) => transform) || frames.some(isArrival);
      if (this.mayHaveErred || (entry.kind === 'local' && isExplained)) return false;
      return frames.some((frame) => this.supports(frame, near));
    });
  }

  private framesAt({ router, key, elapsedUs }: Visit): Frame[] {
    return this.captures.near(router, textOf(key), this.request.timeUs - elapsedUs, Infinity);
  }

  private supports(frame: Frame, { series, label, habits }: Sighting): boolean {
    if (series === LOCAL_SERIES) return true;
    const isUnlabelled = label === NO_LABEL || label === TOO_MANY_SENDERS || habits & Habit.carried;
    return mayBeIn(frame, series) && (!!isUnlabelled || frame.sender === label);
  }

  private correct(visit: Visit, answer: Answer): Answer {
    const frames = answer.sightings.length > 0 ? this.framesAt(visit) : [];
    if (frames.length >= MOST_ALIKE) return answer;
    const sightings = answer.sightings.filter((sighting) => {
      if (!this.isCovered(visit, sighting)) return true;
      if (sighting.series === LOCAL_SERIES) return frames.length > 0 && !isForwarded(frames);
      const own = frames.filter((frame) => this.supports(frame, sighting));
      const isLossy = mayHaveLostArrivals({ answer }) || !!((answer.account?.habits ?? 0) & Habit.lossy);
      // The packet may have come this way after all, unseen, while a copy came another way.
      if (own.length === 0 && isLossy && frames.length > 0 && visit.leadsUp(sighting)) this.mayHaveErred = true;
      if (own.length === 0 || !visit.leadsUp(sighting) || visit.isCoarse) return own.length > 0;
      return !own.every((frame) => this.isAnother(visit, frame, frames));
    });
    if (sightings.length === answer.sightings.length) return answer;
    return sightings.length > 0 ? { ...answer, sightings } : { ...answer, verdict: 'no', sightings, transforms: [] };
  }

  /** Whether all the frames that the sighting can have come from are at hand. */
  private isCovered({ router, elapsedUs }: Visit, { startUs, endUs }: Sighting): boolean {
    const { captures, reachUs } = this;
    const [timeUs, offsetUs] = [this.request.timeUs - elapsedUs, this.coordinator.offsetOf(router)];
    const [fromUs, toUs] = [startUs - offsetUs, endUs - offsetUs];
    return (
      captures.startUs <= Math.min(fromUs, timeUs - reachUs) &&
      captures.endUs >= Math.max(toUs, timeUs + reachUs) &&
      captures.of(router).some(({ tap, firstUs, latestUs }) => tap.isWhole && firstUs <= toUs && latestUs >= fromUs)
    );
  }

  /**
   * Whether a frame with the packet's key is another packet. That its bytes differ is not enough, since the router may
   * change them. It must also be on the router's other side as it was, and the traced packet beside it, unless it
   * came too long before or after to matter.
   */
  private isAnother(visit: Visit, frame: Frame, frames: readonly Frame[]): boolean {
    if (agree(frame, this.packet)) return false;
    if (Math.abs(frame.timeUs - this.request.timeUs + visit.elapsedUs) > this.reachUs) return true;
    const beyond = (visit.parent?.router === visit.router ? this.framesAt(visit.parent) : frames).filter(
      ({ series }) => series >= 0 && directionOf(series) === visit.downward,
    );
    return (
      beyond.some((each) => agree(each, this.packet) && !agree(each, frame)) &&
      beyond.some((each) => agree(each, frame) && !agree(each, this.packet))
    );
  }
}
