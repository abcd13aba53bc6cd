// FROZEN (see graph.ts). What a bundle says about a trace.
import { seriesName } from '../../archive/series.js';
import type { Finding } from './conclusion.js';
import type { Search } from './search.js';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

export function claimsOf({ map, log }: Search, { status, routes }: Finding): unknown {
  const paths = new Set<string>();
  const distinct = routes.filter(({ nodes }) => paths.size < paths.add(nodes.join()).size);
  return {
    status,
    origins: [...new Set(distinct.filter(({ gap }) => !gap).map(({ nodes }) => map.nameOf(nodes[0])))],
    paths: distinct.map(({ nodes }) => nodes.map((node) => map.nameOf(node))),
    queries: log.map(({ visit, answer }) => {
      const node = map.topology.nodes[visit.router];
      return {
        ...{ router: node.name, key: hex(visit.key), elapsedUs: visit.elapsedUs, answer: answer.verdict },
        seenOn: answer.sightings.map(({ series }) => seriesName(node, series)),
        unwatched: answer.unwatched.map((series) => seriesName(node, series)),
        upstreamKeys: answer.transforms.flatMap((each) => (each.kind === 'rewrite' ? [hex(each.key)] : [])),
      };
    }),
  };
}
