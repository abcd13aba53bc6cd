// Counts what the traces of one setting got right, flow by flow, and why the others went wrong.
import { DEFAULT_DIGEST_BYTES, keyOf, layoutOf } from '../../digest/key.js';
import { SECOND_US } from '../../io/units.js';
import { flowHash, mix } from '../../simulate/hashes.js';
import type { Delivery } from '../../simulate/network.js';
import type { Outcome } from '../../trace/tracer.js';
import { clusteredProportion } from '../studies/statistics.js';
import type { Estimate } from '../studies/study.js';
import { scoreOf } from './score.js';

/** About 200 MB. Past it, twins that are far apart in the capture may be missed. */
const MOST_REMEMBERED_KEYS = 2_000_000;

/** Why a trace is not exact. Each such trace is put down to the first of these that applies. */
export const CAUSES = ['shortCapture', 'clocks', 'likePackets', 'gaps', 'falsePositives'] as const;
export type Cause = (typeof CAUSES)[number];
const SHARES = ['exact', 'named', 'wrong', 'candidates'] as const;

export interface Accuracy extends Record<(typeof SHARES)[number], Estimate> {
  /** Those that were traced. */
  packets: number;
  flows: number;
  /** The share of them that took the commonest path. */
  onePath: number;
  /** In packets. */
  causes: Record<Cause, number>;
  /** The mean for a trace. */
  queries: number;
}

const hashOf = (values: Iterable<number>): number => {
  let hash = 1;
  for (const value of values) hash = mix(hash ^ value) + 1;
  return hash >>> 1;
};

/** The keys that were delivered by two paths at about one time, which no filter could tell apart. */
export class Twins {
  private readonly last = new Map<number, { path: number; timeUs: number }>();
  private readonly found = new Set<number>();

  constructor(
    private readonly setting: { digestBytes?: number; pageUs?: number },
    private readonly skewUs: number,
  ) {}

  note({ packet, path, timeUs }: Delivery): void {
    const { digestBytes = DEFAULT_DIGEST_BYTES, pageUs = SECOND_US } = this.setting;
    const key = keyOf(packet, digestBytes);
    if (!key) return;
    const [name, seen] = [hashOf(key), { path: hashOf(path), timeUs }];
    const last = this.last.get(name);
    if (last && last.path !== seen.path && timeUs - last.timeUs <= pageUs + this.skewUs) this.found.add(name);
    if (this.last.size >= MOST_REMEMBERED_KEYS) this.last.clear();
    this.last.set(name, seen);
  }

  has(key: Uint8Array): boolean {
    return this.found.has(hashOf(key));
  }
}

export class Marks {
  /** Queries and hops so far, which is what tracing costs. */
  work = 0;
  private queries = 0;
  private readonly flows = new Map<number, Record<(typeof SHARES)[number] | 'packets', number>>();
  private readonly causes = { shortCapture: 0, clocks: 0, likePackets: 0, gaps: 0, falsePositives: 0 };
  private nodes: Map<string, number> | undefined;

  /** `paths` are the true ones, by frame. */
  constructor(
    private readonly paths: Record<number, string[]>,
    private readonly twins: Twins,
  ) {}

  readonly add = ({ subject: { frame, key }, finding }: Outcome): void => {
    const name = key ? flowHash(layoutOf(key)) : 0;
    const flow = this.flows.get(name) ?? { packets: 0, exact: 0, named: 0, wrong: 0, candidates: 0 };
    this.flows.set(name, flow);
    flow.packets++;
    if (!finding || !key) return void this.causes.shortCapture++;

    const { map } = finding.walk;
    const nodes = (this.nodes ??= new Map(map.topology.nodes.map((node, at) => [node.name, at])));
    const path = this.paths[frame].map((each) => nodes.get(each) ?? -1);
    const { exact, found, wrongOrigins, missedRouters, queries } = scoreOf(map, finding, [path]);
    flow.exact += Number(exact);
    flow.named += Number(found && wrongOrigins === 0);
    flow.wrong += Number(wrongOrigins > 0);
    flow.candidates += Number(finding.candidates.length > 0);
    this.queries += queries;
    this.work += finding.routes.reduce((sum, { edges }) => sum + edges.length, queries);
    if (exact) return;
    const hasGap = path.some((node) => !map.isHost(node) && !map.topology.nodes[node].records);
    const isMissed = missedRouters > 0 && !finding.truncated && !hasGap;
    if (isMissed) this.causes.clocks++;
    else if (this.twins.has(key)) this.causes.likePackets++;
    else this.causes[hasGap && wrongOrigins === 0 ? 'gaps' : 'falsePositives']++;
  };

  result(): Accuracy {
    const flows = [...this.flows.values()];
    const packets = flows.reduce((sum, flow) => sum + flow.packets, 0);
    const [exact, named, wrong, candidates] = SHARES.map((share) =>
      clusteredProportion(flows.map((flow) => ({ events: flow[share], trials: flow.packets }))),
    );
    const queries = this.queries / Math.max(1, packets);
    const byPath = new Map<string, number>();
    const paths = Object.values(this.paths).map(String);
    for (const path of paths) byPath.set(path, (byPath.get(path) ?? 0) + 1);
    const onePath = [...byPath.values()].reduce((most, count) => Math.max(most, count), 0) / Math.max(1, paths.length);
    return { packets, flows: flows.length, onePath, exact, named, wrong, candidates, causes: this.causes, queries };
  }
}
