import type { NetworkMap } from '../../topology/network-map.js';
import type { Fate, Route } from '../verdict/graph.js';
import { isForged, forgesSource } from '../verdict/forgery.js';
import { gapsOf } from '../verdict/route-facts.js';
import { isSupported } from '../verdict/rules.js';
import { STATUSES, type TraceStatus, type Verdict } from '../verdict/verdict.js';
import type { CandidateCount, Counts, LinkCount, OriginCount, PathCount, TraceResult } from './result.js';

/**
 * A node in a tree of paths, rooted where traces began. Walking the tree finds a path's count faster than building a
 * string to look it up by.
 */
interface PathNode {
  next: Map<number, PathNode>;
  /** The counts of the paths that end at this node, by how they end. */
  counts: Partial<Record<Fate | 'origin' | 'gap', Counted<PathCount>>>;
}

/** A count with the last packet that was added to it, so that a packet with several paths is not counted twice. */
interface Counted<Count> {
  count: Count;
  lastPacket: number;
}

/** Joins the items of one name. Ties go by that name, so that the order does not depend on who counted what. */
export function joined<Item extends { packets: number }>(
  items: Item[],
  nameOf: (item: Item) => unknown,
  join: (first: Item, second: Item) => Partial<Item> = () => ({}),
): Item[] {
  const byName = new Map<string, Item>();
  for (const item of items) {
    const name = JSON.stringify(nameOf(item));
    const earlier = byName.get(name);
    byName.set(name, earlier ? { ...item, ...join(earlier, item), packets: earlier.packets + item.packets } : item);
  }
  return [...byName]
    .sort(([a, first], [b, second]) => second.packets - first.packets || (a < b ? -1 : 1))
    .map(([, item]) => item);
}

export function joinCounts(parts: Counts[]): Counts {
  const summary = { ...parts[0].summary };
  for (const part of parts.slice(1)) for (const status of STATUSES) summary[status] += part.summary[status];
  const packets = Object.values(summary).reduce((sum, count) => sum + count);
  return {
    summary,
    forged: parts.reduce((sum, part) => sum + part.forged, 0),
    origins: joined(
      parts.flatMap((part) => part.origins),
      (each) => each.origin,
      (a, b) => ({ alone: a.alone + b.alone, forged: a.forged + b.forged, chance: Math.max(a.chance, b.chance) }),
    ).map((count) => ({ ...count, supported: isSupported(count, packets) })),
    candidates: joined(
      parts.flatMap((part) => part.candidates),
      (each) => each.candidates,
    ),
    paths: joined(
      parts.flatMap((part) => part.paths),
      (each) => [each.path, each.origin, each.fate],
      (a, b) => ({
        falsePositiveChance: Math.min(a.falsePositiveChance, b.falsePositiveChance),
        highestFalsePositiveChance: Math.max(a.highestFalsePositiveChance, b.highestFalsePositiveChance),
      }),
    ),
    links: joined(
      parts.flatMap((part) => part.links),
      (each) => [each.from, each.to],
    ),
    gaps: joined(
      parts.flatMap((part) => part.gaps),
      (each) => [each.router, each.reason, each.bridged],
    ),
  };
}

/** Counts packets on each link of any of their paths. */
function addLinks(links: Map<string, LinkCount>, paths: readonly PathCount[], packets: number): void {
  const crossed = new Set<LinkCount>();
  for (const { path } of paths) {
    for (let at = 1; at < path.length; at++) {
      const name = JSON.stringify([path[at - 1], path[at]]);
      const link = links.get(name) ?? { from: path[at - 1], to: path[at], packets: 0 };
      links.set(name, link);
      crossed.add(link);
    }
  }
  for (const link of crossed) link.packets += packets;
}

/** Many packets, summed up by status, origin, path and gap. */
export class Totals {
  readonly summary: Record<TraceStatus, number> = {
    traced: 0,
    partial: 0,
    'not-seen': 0,
    'no-record': 0,
    untraceable: 0,
  };
  packets = 0;
  private forged = 0;
  /** The packets that have one path, by that path. Their links are counted at the end, which is quicker. */
  private readonly onePath = new Map<PathCount, number>();
  private readonly links = new Map<string, LinkCount>();
  private readonly tree: PathNode = { next: new Map(), counts: {} };
  private readonly paths: PathCount[] = [];
  private readonly origins = new Map<number, Counted<OriginCount>>();
  private readonly candidates = new Map<string, CandidateCount>();
  private readonly gaps = new Map<string, TraceResult['gaps'][number]>();

  constructor(private readonly map: NetworkMap) {}

  /** Counts `packets` that all have this finding. */
  add(finding: Verdict | undefined, packets = 1): void {
    this.packets += packets;
    this.summary[finding?.status ?? 'untraceable'] += packets;
    if (!finding) return;
    const { routes } = finding;
    const paths = routes.map((route) => this.addPath(route, packets));
    if (paths.length === 1) this.onePath.set(paths[0], (this.onePath.get(paths[0]) ?? 0) + packets);
    else addLinks(this.links, paths, packets);
    const isAlone = routes.every(({ gap, nodes }) => !gap && nodes[0] === routes[0].nodes[0]);
    for (const route of routes) if (!route.gap && !route.fate) this.addOrigin(route, isAlone, packets);
    if (isForged(this.map, finding)) this.forged += packets;
    if (finding.candidates.length > 0) this.addCandidates(finding.candidates, packets);
    for (const { router, reason, bridged } of gapsOf(finding)) {
      const name = `${router} ${reason} ${bridged}`;
      const gap = this.gaps.get(name) ?? { router: this.map.nameOf(router), reason, bridged, packets: 0 };
      this.gaps.set(name, gap);
      gap.packets += packets;
    }
  }

  result(): Counts {
    const origins = [...this.origins.values()].map(({ count }) => count);
    for (const [path, packets] of this.onePath) addLinks(this.links, [path], packets);
    this.onePath.clear();
    const { summary, forged, paths } = this;
    return joinCounts([
      {
        summary,
        forged,
        origins,
        candidates: [...this.candidates.values()],
        paths,
        links: [...this.links.values()],
        gaps: [...this.gaps.values()],
      },
    ]);
  }

  private addPath({ nodes, gap, fate, falsePositiveChance }: Route, packets: number): PathCount {
    let place = this.tree;
    for (let at = nodes.length - 1; at >= 0; at--) {
      let next = place.next.get(nodes[at]);
      if (!next) place.next.set(nodes[at], (next = { next: new Map(), counts: {} }));
      place = next;
    }
    const ending = fate ?? (gap ? 'gap' : 'origin');
    let counted = place.counts[ending];
    if (!counted) {
      const path = nodes.map((node) => this.map.nameOf(node));
      counted = {
        count: {
          path,
          origin: ending === 'origin' ? path[0] : null,
          ...(fate && { fate }),
          packets: 0,
          falsePositiveChance,
          highestFalsePositiveChance: 0,
        },
        lastPacket: 0,
      };
      place.counts[ending] = counted;
      this.paths.push(counted.count);
    }
    counted.count.falsePositiveChance = Math.min(counted.count.falsePositiveChance, falsePositiveChance);
    counted.count.highestFalsePositiveChance = Math.max(counted.count.highestFalsePositiveChance, falsePositiveChance);
    if (counted.lastPacket !== this.packets) counted.count.packets += packets;
    counted.lastPacket = this.packets;
    return counted.count;
  }

  private addCandidates(nodes: readonly number[], packets: number): void {
    const count = this.candidates.get(nodes.join()) ?? {
      candidates: nodes.map((node) => this.map.nameOf(node)),
      packets: 0,
    };
    this.candidates.set(nodes.join(), count);
    count.packets += packets;
  }

  private addOrigin(route: Route, isAlone: boolean, packets: number): void {
    const [origin] = route.nodes;
    let counted = this.origins.get(origin);
    if (!counted) {
      counted = {
        count: { origin: this.map.nameOf(origin), packets: 0, alone: 0, forged: 0, chance: 0, supported: false },
        lastPacket: 0,
      };
      this.origins.set(origin, counted);
    }
    if (counted.lastPacket === this.packets) return;
    counted.lastPacket = this.packets;
    counted.count.packets += packets;
    if (isAlone) counted.count.alone += packets;
    if (forgesSource(this.map, route)) counted.count.forged += packets;
    counted.count.chance = Math.max(counted.count.chance, route.edges[route.edges.length - 1].falsePositiveChance ?? 0);
  }
}
