import { InputError } from '../io/errors.js';
import { counted, formatCount } from '../io/units.js';
import { macNumber } from '../topology/address.js';
import { hostOrRouterIndex } from '../topology/lookup.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { Outcome, Tracer } from './tracer.js';
import { isReflected } from './verdict/reply.js';
import type { Verdict } from './verdict/verdict.js';

export const MAC_ADDRESS = /^[\da-f]{2}([:-][\da-f]{2}){5}$/i;

/** A MAC address stands for the nodes that have it, or for a sender that the topology does not list. */
function nodesCalled(map: NetworkMap, name: string): number[] {
  if (!MAC_ADDRESS.test(name) || map.topology.nodes.some((node) => node.name === name))
    return [hostOrRouterIndex(map.topology, name)];
  const mac = macNumber(name.replaceAll('-', ':'));
  return [map.strangerWith(mac), ...(map.placesOf(mac) ?? []).map(({ node }) => node)];
}

/** Keeps the packets that were traced to one node, and the replies to requests that it forged. */
export class OriginChoice {
  private readonly nodes: number[];
  private offered = 0;
  private leftOut = 0;
  private asCandidate = 0;

  constructor(
    { map, isForward }: Tracer,
    private readonly origin: string,
  ) {
    if (isForward) throw new InputError('--forward names no origins; in place of --origin, give --from or --source');
    this.nodes = nodesCalled(map, origin);
  }

  keep(outcomes: readonly Outcome[]): Outcome[] {
    const kept: Outcome[] = [];
    for (const outcome of outcomes) {
      const { finding, requestFinding: request } = outcome;
      if (finding && (this.isNamedBy(finding) || (request && this.isNamedBy(request) && isReflected(finding, request))))
        kept.push(outcome);
      else if (finding?.candidates.some((node) => this.nodes.includes(node))) this.asCandidate++;
    }
    this.offered += outcomes.length;
    this.leftOut += outcomes.length - kept.length;
    return kept;
  }

  /** What was left out. */
  warnings(): string[] {
    const { origin, offered, leftOut, asCandidate } = this;
    if (leftOut === 0) return [];
    const packets = `${formatCount(leftOut)} of ${counted(offered, 'packet')}`;
    const candidate = asCandidate > 0 ? `; ${origin} is a candidate for ${formatCount(asCandidate)} of those` : '';
    return [`--origin left out ${packets}, as not traced to ${origin}${candidate}`];
  }

  private isNamedBy({ routes }: Verdict): boolean {
    return routes.some(({ gap, nodes }) => !gap && this.nodes.includes(nodes[0]));
  }
}
