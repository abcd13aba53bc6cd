// Where delay and loss lie, over many packets.
import type { NetworkMap } from '../topology/network-map.js';
import { endOf } from '../trace/explain/describe.js';
import type { Delay, DelayCount } from '../trace/explain/result.js';
import type { Verdict } from '../trace/verdict/verdict.js';
import type { Crossing } from './follow.js';

/** Times are counted to this many digits, which bounds the memory and errs by 0.05 % at most. */
const DIGITS = 4;

interface Place extends Pick<DelayCount, 'node' | 'next' | 'packets' | 'uncertaintyUs'> {
  lost: number;
  packetsByUs: Map<number, number>;
}

function percentile({ packetsByUs, packets }: Place, share: number): number | null {
  let left = share * packets;
  for (const [us, count] of [...packetsByUs].sort(([a], [b]) => a - b)) if ((left -= count) <= 0) return us;
  return null;
}

export class DelayTotals {
  private readonly places = new Map<string, Place>();

  constructor(private readonly map: NetworkMap) {}

  /** `crossings` has a list for each route. A packet counts once at each place. */
  add({ routes, fate }: Verdict, crossings: readonly Crossing[][]): void {
    const { map } = this;
    const delays = new Map<Place, Delay>();
    // A packet with several possible paths took only one of them.
    const isSure = fate !== undefined || routes.every(({ nodes }) => nodes.join() === routes[0].nodes.join());
    for (const { from, to, routerDelay, linkDelay } of isSure ? crossings.flat() : []) {
      if (routerDelay) delays.set(this.placeOf(map.nameOf(from.node)), routerDelay);
      if (linkDelay) delays.set(this.placeOf(map.nameOf(from.node), map.nameOf(to.node)), linkDelay);
    }
    for (const [place, { us, uncertaintyUs }] of delays) {
      const rounded = Math.abs(us) < 10 ** DIGITS ? us : Number(us.toPrecision(DIGITS));
      place.packetsByUs.set(rounded, (place.packetsByUs.get(rounded) ?? 0) + 1);
      place.packets++;
      place.uncertaintyUs =
        uncertaintyUs === null || place.uncertaintyUs === null ? null : Math.max(place.uncertaintyUs, uncertaintyUs);
    }
    if (fate !== 'lost' && fate !== 'dropped') return;
    const ends = routes.filter((route) => route.fate === fate).map((route) => endOf(map, route));
    for (const place of new Set(ends.map(({ node, next }) => this.placeOf(node, next)))) place.lost++;
  }

  result(isForward: boolean): DelayCount[] {
    return [...this.places.values()]
      .map((place): DelayCount => {
        const { node, next, packets, uncertaintyUs, lost } = place;
        return {
          node,
          ...(next !== undefined && { next }),
          packets,
          medianUs: percentile(place, 0.5),
          p99Us: percentile(place, 0.99),
          uncertaintyUs: packets > 0 ? uncertaintyUs : null,
          ...(isForward && { lost }),
        };
      })
      .sort((a, b) => (b.lost ?? 0) - (a.lost ?? 0) || (b.medianUs ?? 0) - (a.medianUs ?? 0));
  }

  private placeOf(node: string, next?: string): Place {
    const name = `${node}\n${next ?? ''}`;
    let place = this.places.get(name);
    if (!place)
      this.places.set(name, (place = { node, next, packets: 0, uncertaintyUs: 0, lost: 0, packetsByUs: new Map() }));
    return place;
  }
}
