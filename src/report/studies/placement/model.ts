// Predicts from true paths which origins a set of recording routers names, and chooses routers by that.
//
// An origin is named if the first router on its path records, as does each that changes packets, and no run of routers
// without records is too long to bridge. The victim's router need not record.
import type { Topology } from '../../../topology/model.js';
import { MAX_GAP_HOPS } from '../../../trace/verdict/walk.js';

/** How much may be spent, and what each router costs: 1, or its bytes. */
export interface Limit {
  most: number;
  costOf: (router: string) => number;
}

export const countOf = (most: number): Limit => ({ most, costOf: () => 1 });
export const sum = <Item>(items: readonly Item[], valueOf: (item: Item) => number): number =>
  items.reduce((total, item) => total + valueOf(item), 0);

export class Model {
  /** Each holds only routers, from the sender's on. */
  private readonly paths: { routers: string[]; packets: number }[];
  private readonly changers: Set<string>;
  private readonly packets: number;

  constructor(
    { nodes, tunnels }: Topology,
    private readonly routers: readonly string[],
    truePaths: readonly string[][],
  ) {
    const [known, paths] = [new Set(routers), new Map<string, Model['paths'][number]>()];
    for (const path of truePaths) {
      const same = paths.get(String(path)) ?? { routers: path.filter((node) => known.has(node)), packets: 0 };
      paths.set(String(path), same);
      same.packets++;
    }
    this.paths = [...paths.values()].filter((path) => path.routers.length > 0);
    this.packets = truePaths.length;
    const ends = tunnels.flatMap(({ between }) => between);
    this.changers = new Set(
      nodes.flatMap(({ name, nat, rewrite }, at) => (nat || rewrite || ends.includes(at) ? name : [])),
    );
  }

  /** The fewest routers to add for this path's origin to be named. */
  private missing(routers: readonly string[], chosen: ReadonlySet<string>): string[] {
    let gap = 0;
    return routers.filter((router, at) => {
      const isNeeded = at === 0 || gap === MAX_GAP_HOPS || this.changers.has(router);
      gap = isNeeded || chosen.has(router) ? 0 : gap + 1;
      return isNeeded && !chosen.has(router);
    });
  }

  named(routers: readonly string[]): number {
    const chosen = new Set(routers);
    return sum(this.paths, (path) => (this.missing(path.routers, chosen).length > 0 ? 0 : path.packets)) / this.packets;
  }

  /** How much each router would cut the squared lengths of gaps. Short gaps give exact paths, and few candidates. */
  private shortening(chosen: ReadonlySet<string>): Map<string, number> {
    const cuts = new Map<string, number>();
    for (const { routers, packets } of this.paths) {
      for (let [start, end] = [0, 0]; end <= routers.length; end++) {
        if (end < routers.length && !chosen.has(routers[end])) continue;
        for (let at = start; at < end; at++)
          cuts.set(routers[at], (cuts.get(routers[at]) ?? 0) + packets * (at - start + 1) * (end - at));
        start = end + 1;
      }
    }
    return cuts;
  }

  /** A step may add several routers, since a sender's router is of no use without the NAT behind which it lies. */
  private grow(first: readonly string[], { most, costOf }: Limit, priceOf: Limit['costOf']): string[] {
    for (const chosen = new Set(first); ;) {
      const needs = new Map<string, { routers: string[]; packets: number }[]>();
      const steps = new Map(this.routers.flatMap((router) => (chosen.has(router) ? [] : [[router, [router]]])));
      for (const path of this.paths) {
        const routers = this.missing(path.routers, chosen);
        if (routers.length === 0) continue;
        needs.set(routers[0], [...(needs.get(routers[0]) ?? []), { routers, packets: path.packets }]);
        steps.set(String(routers), routers);
      }
      const [cuts, room] = [this.shortening(chosen), most - sum([...chosen], costOf)];
      let best = { step: new Array<string>(), gain: -1, cut: 0 };
      for (const step of steps.values()) {
        if (sum(step, costOf) > room) continue;
        const met = step
          .flatMap((router) => needs.get(router) ?? [])
          .filter(({ routers }) => routers.every((each) => step.includes(each)));
        const price = sum(step, priceOf);
        const [gain, cut] = [
          sum(met, ({ packets }) => packets) / price,
          sum(step, (each) => cuts.get(each) ?? 0) / price,
        ];
        if (gain > best.gain || (gain === best.gain && cut > best.cut)) best = { step, gain, cut };
      }
      if (best.step.length === 0) return [...chosen];
      for (const router of best.step) chosen.add(router);
    }
  }

  /** `first`, and then more in the order of their worth. */
  choose(limit: Limit, first: readonly string[] = []): string[] {
    const thrifty = this.grow(first, limit, limit.costOf);
    if (this.routers.every((router) => limit.costOf(router) === 1)) return thrifty;
    // Going by origins for each byte may leave no room for one large router that is worth more than all the rest.
    const bold = this.grow(first, limit, () => 1);
    return this.named(bold) > this.named(thrifty) ? bold : thrifty;
  }
}
