// All the routers' captures, around the time of the packet that is being confirmed.
import { ANY_INTERFACE, directionOf, interfaceOf, seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { grouped } from '../discover/groups.js';
import { SECOND_US } from '../io/units.js';
import type { LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import { TapWindow, type Frame, type Tap } from './tap-window.js';

/** The window reaches this much further than is asked, for packets that wait in a router, and moves by as much. */
const STEP_US = SECOND_US / 10;
/** Of this many packets that cross a link, one is likely to have met no queue. */
const CROSSINGS = 64;

/** Whether a frame may belong to a series. Either may leave the interface or the direction open. */
export function mayBeIn({ series: own }: Frame, series: number): boolean {
  const fits = (partOf: (series: number) => number, open: number): boolean =>
    partOf(own) === partOf(series) || partOf(own) === open || partOf(series) === open;
  return own === series || (own >= 0 && fits(interfaceOf, ANY_INTERFACE) && fits(directionOf, Direction.unknown));
}

export class Captures {
  /** Every frame between these times is held. */
  startUs = -Infinity;
  endUs = -Infinity;
  /** How much more is kept. It grows when packets come out of order, so that the files are seldom read again. */
  private behindUs = 0;
  private byNode = new Map<number, TapWindow[]>();
  private readonly fastest = new Map<string, { atUs: number; us: number }>();

  constructor(
    private readonly map: NetworkMap,
    private readonly taps: readonly Tap[],
    private readonly digestBytes: number,
    private readonly offsetOf: (node: number) => number,
  ) {}

  of(node: number): readonly TapWindow[] {
    return this.byNode.get(node) ?? [];
  }

  async cover(startUs: number, endUs: number): Promise<void> {
    if (startUs < this.startUs || this.byNode.size === 0) {
      this.behindUs = 2 * (this.behindUs + Math.max(0, this.startUs - startUs));
      await this.close();
      const held = { bytes: 0 };
      this.byNode = grouped(
        this.taps.map((tap) => new TapWindow(this.map, tap, this.digestBytes, this.offsetOf(tap.router), held)),
        ({ tap }) => tap.router,
      );
      this.startUs = this.endUs = -Infinity;
    }
    if (endUs + STEP_US <= this.endUs) return;
    [this.startUs, this.endUs] = [Math.max(this.startUs, startUs - this.behindUs - STEP_US), endUs + 2 * STEP_US];
    for (const window of [...this.byNode.values()].flat()) await window.slide(this.startUs, this.endUs);
  }

  /** A node's frames that have a key and lie within `reachUs` of a time. */
  near(node: number, key: string, timeUs: number, reachUs: number): Frame[] {
    const found = [];
    for (const window of this.of(node))
      for (const frame of window.near(key, timeUs)) if (Math.abs(frame.timeUs - timeUs) <= reachUs) found.push(frame);
    return found;
  }

  /** The least time that a packet seems to take over a link, clocks' difference included. Infinity if none crossed. */
  fastestUs(from: LinkEnd, to: LinkEnd): number {
    const name = `${from.node} ${from.interface} ${to.node}`;
    const known = this.fastest.get(name);
    // Clocks drift, so it is measured anew every second.
    if (known && Math.abs(this.endUs - known.atUs) < SECOND_US) return known.us;
    const [leaving, arriving] = [seriesOf(from.interface, Direction.out), seriesOf(to.interface, Direction.in)];
    const copiesAt = (node: number, series: number, { key, timeUs }: Frame): Frame[] =>
      this.near(node, key, timeUs, Infinity).filter((each) => !each.tap.borrowed && mayBeIn(each, series));
    let [us, crossings] = [Infinity, 0];
    for (const { tap, frames } of this.of(from.node)) {
      for (let at = 0; at < frames.length && crossings < CROSSINGS && !tap.borrowed; at++) {
        const sent = frames[at];
        // Near the window's edge, a packet may seem to be alone when an identical one lies just outside.
        const isInside = Math.min(sent.timeUs - this.startUs, this.endUs - sent.timeUs) > SECOND_US / 2;
        if (!isInside || !mayBeIn(sent, leaving) || copiesAt(from.node, leaving, sent).length > 1) continue;
        const got = copiesAt(to.node, arriving, sent);
        if (got.length !== 1 || [sent, ...got].every(({ series }) => directionOf(series) === Direction.unknown))
          continue;
        us = Math.min(us, got[0].timeUs - sent.timeUs);
        crossings++;
      }
    }
    if (us === Infinity && known) ({ us } = known);
    this.fastest.set(name, { atUs: this.endUs, us });
    return us;
  }

  async close(): Promise<void> {
    for (const window of [...this.byNode.values()].flat()) await window.close();
  }
}
