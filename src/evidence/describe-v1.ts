// Shows a finding of the frozen rules in the shape that every trace has. No claim depends on this.
import { Direction } from '../capture/batch.js';
import { describeFinding } from '../trace/explain/describe.js';
import { Edge, Visit } from '../trace/verdict/graph.js';
import type { TraceRequest } from '../trace/verdict/request.js';
import { Walk } from '../trace/verdict/walk.js';
import type { Retraced } from './judging.js';
import type { Finding } from './v1/conclusion.js';
import type * as v1 from './v1/graph.js';
import type { Search } from './v1/search.js';

/** The same result for the same object, since describing tells edges and visits apart by identity. */
function once<Old, New>(convert: (old: Old) => New): (old: Old) => New {
  const made = new Map<Old, New>();
  return (old) => {
    const converted = made.get(old) ?? convert(old);
    made.set(old, converted);
    return converted;
  };
}

export function describeV1(search: Search, request: TraceRequest, { status, routes, truncated }: Finding): Retraced {
  const { map } = search;
  const visitOf = once((old: v1.Visit): Visit => {
    const visit = new Visit(old.router, old.key, old.elapsedUs, undefined, old.via, old.router, undefined, 0);
    const { answer, contradicted } = old;
    return Object.assign(visit, { answer, contradicted, vagueArrival: old.vagueSighting(Direction.in) });
  });
  const edgeOf = once((old: v1.Edge): Edge => {
    const { down, downNode, downInterface, upNode, upInterface, near, far, up, transform } = old;
    const kind = old.kind === 'off-the-map' ? 'unknown' : old.kind;
    const delayUs = kind === 'link' || kind === 'host' ? map.peers[downNode][downInterface]?.link.delayUs : 0;
    const edge = new Edge(kind, down && visitOf(down), downNode, downInterface, upNode, upInterface, near, delayUs);
    return Object.assign(edge, { up: up && visitOf(up), far, transform });
  });
  const log = search.log.map((each) => ({ ...each, visit: visitOf(each.visit) }));
  const described = describeFinding(map, {
    ...{ walk: new Walk(map, request), status, candidates: [], truncated },
    routes: routes.map((route) => ({
      ...route,
      ...{ edges: route.edges.map(edgeOf), last: visitOf(route.last), doubt: undefined, suspects: [] },
    })),
    search: { number: 1, queries: log.length, log },
  });
  return { ...described, notes: [] };
}
