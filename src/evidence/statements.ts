// How a bundle of version 2 writes down answers and verdicts. Both are part of the format, and both are only ever
// compared with what the records give. Chances are left out, since their last digits may differ between machines.
import { NO_LABEL } from '../archive/accounts.js';
import { LOCAL_SERIES, seriesName } from '../archive/series.js';
import * as is from '../archive/shapes.js';
import type { Answer } from '../router/query.js';
import { formatAddress, formatMac } from '../topology/address.js';
import type { TopologyNode } from '../topology/model.js';
import type { End, Trace } from '../trace/explain/result.js';
import { STATUSES } from '../trace/verdict/verdict.js';
import type { Transform } from '../transform/transform.js';
import { hex } from './question.js';

const someOf = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

function statedTransform(transform: Transform): object {
  const { kind } = transform;
  if (transform.kind === 'quote') return { kind, key: hex(transform.key) };
  if (transform.kind === 'request') return { ...transform, key: hex(transform.key) };
  if (transform.kind === 'rewrite')
    return { kind, key: hex(transform.key), ambiguous: transform.ambiguous, loose: !!transform.loose };
  const { tunnel, source, destination } = transform;
  return { kind, tunnel, source: formatAddress(source), destination: formatAddress(destination) };
}

export function statedAnswer(node: TopologyNode, answer: Answer): unknown {
  const { verdict, sightings, transforms, unwatched, silence, account } = answer;
  const stated = {
    verdict,
    sightings: someOf(
      sightings.map(({ series, label, habits }) => ({
        series: seriesName(node, series),
        ...(label !== NO_LABEL && (series === LOCAL_SERIES ? { traits: label } : { mac: formatMac(label) })),
        habits: habits || undefined,
      })),
    ),
    transforms: someOf(transforms.map(statedTransform)),
    unwatched: someOf(unwatched.map((series) => seriesName(node, series))),
    silence,
    account,
  };
  // As it would be read back, without the fields that are undefined.
  return JSON.parse(JSON.stringify(stated));
}

export type Claims = Pick<Trace, 'status' | 'origins' | 'candidates' | 'paths' | 'fate' | 'ends'>;

const fateShape = is.oneOf(['delivered', 'dropped', 'lost', 'unknown']);
export const claimsShape = is.object<Claims>({
  status: is.oneOf(STATUSES),
  origins: is.list(is.text),
  candidates: is.list(is.text),
  paths: is.list(is.list(is.text)),
  fate: is.optional(fateShape),
  ends: is.optional(is.list(is.object<End>({ fate: fateShape, node: is.text, next: is.optional(is.text) }))),
});

/** The claims, sorted by name. A trace orders its paths by their chances, which may differ between machines. */
export function claimsOf({ status, origins, candidates, paths, fate, ends = [] }: Claims): Claims {
  const claims = { status, origins: origins.toSorted(), candidates: candidates.toSorted(), paths: paths.toSorted() };
  if (!fate) return claims;
  const byText = (first: End, second: End): number => (JSON.stringify(first) < JSON.stringify(second) ? -1 : 1);
  return { ...claims, fate, ends: ends.toSorted(byText) };
}
