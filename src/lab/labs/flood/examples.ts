// The host and the frames that questions name, chosen from the flood's traces.
import type { Hop, OriginCount, Trace } from '../../../trace/explain/result.js';
import { chanceOf } from '../scenery/traces.js';

/** A chance is printed to two digits, and so may be 5 % off. */
export const ROUNDING = 0.06;
/** Fewer false origins than this would show little. */
const FEWEST_EXPECTED = 4;

/** An innocent host on the victim's router, where every packet is looked up in its filter. */
export interface Bystander {
  host: string;
  router: string;
  chance: number;
  expected: number;
  named: number;
}

/** A frame with two paths, and the hops that belong only to one of them. */
export interface Fork {
  frame: number;
  supposed: string;
  other: string;
  branch: Hop[];
}

/** A frame that names one attacker among innocent hosts. */
export interface Disputed {
  trace: Trace;
  sender: string;
}

/** One whose count is not so near to its expectation that copying it would do. */
export function pickBystander(traces: Trace[], innocents: OriginCount[]): Bystander | undefined {
  const router = traces[0].paths[0].at(-2);
  const arrivals = traces.flatMap(({ hops }) => hops.filter(({ to }) => to === router));
  for (const { origin: host, packets: named } of innocents) {
    const hop = arrivals.find(({ from }) => from === host);
    const expected = hop ? chanceOf(hop) * traces.length : 0;
    if (hop && expected >= FEWEST_EXPECTED && Math.abs(named - expected) > ROUNDING * expected) {
      return { host, router: hop.to, chance: chanceOf(hop), expected, named };
    }
  }
  return undefined;
}

/** The branch has a hop between routers, and the host's own. Either path may be the true one. */
export function pickFork(traces: Trace[]): Fork | undefined {
  for (const { packet, paths, origins, hops } of traces) {
    if (paths.length !== 2 || origins.length !== 2) continue;
    for (const [kept, other] of [paths, paths.toReversed()]) {
      const branch = hops.filter(({ from }) => !kept.includes(from));
      if (branch.length === 2) return { frame: packet, supposed: kept[0], other: other[0], branch };
    }
  }
  return undefined;
}

/** A frame of each of three attackers, in order of time. In two at least, the path that is listed first is false. */
export function pickDisputed(traces: Trace[], guilty: string[]): Disputed[] | undefined {
  const disputes = traces.flatMap((trace): Disputed[] => {
    const senders = trace.origins.filter((origin) => guilty.includes(origin));
    return trace.origins.length > 1 && senders.length === 1 ? [{ trace, sender: senders[0] }] : [];
  });
  const chosen: Disputed[] = [];
  for (const mustMislead of [true, true, false]) {
    const next = disputes.find(
      ({ trace, sender }) =>
        chosen.every((each) => each.sender !== sender) && (!mustMislead || trace.origins[0] !== sender),
    );
    if (!next) return undefined;
    chosen.push(next);
  }
  return chosen.sort((first, second) => first.trace.packet - second.trace.packet);
}
