// A router `r` between the hosts a, b and far, with captures that a test makes up.
import { LinkType } from '../../src/capture/link-types.js';
import { record, trace } from '../../src/index.js';
import { writeFrames } from './captures.js';
import { START_US, topologyOf } from './networks.js';

/** The router's address on its way to `far`. */
export const PUBLIC = '198.51.100.1';

/** `path` is from `scratch()`. */
export function oneRouter(path, router = {}) {
  const shape = {
    nodes: { a: { kind: 'host' }, b: { kind: 'host' }, far: { kind: 'host' }, r: router },
    links: ['a', 'b', 'far'].map((name) => [name, `r:${name}`]),
  };
  /** Frames are [microseconds after the start, an IP packet]. A string is a file that is there already. */
  const capture = (frames) =>
    typeof frames === 'string'
      ? frames
      : writeFrames(
          path('made.pcap'),
          frames.map(([afterUs, bytes]) => [START_US + afterUs, bytes]),
          LinkType.raw,
        );

  /** What `record` takes. `seen` has the frames of "a in", "far out" and so on, or of "a" for both ways. */
  const inputsOf = async (seen) => ({
    captures: ['a', 'b', 'far'].flatMap((name) =>
      seen[name]
        ? [`r:${name}=${capture(seen[name])}`]
        : ['in', 'out'].map((way) => `r:${name}:${way}=${capture(seen[`${name} ${way}`] ?? [])}`),
    ),
    topology: await topologyOf(shape),
    seed: 1,
  });

  /** Traces what left towards `to`. */
  async function traces(seen, to = 'far', { held = seen[`${to} out`], replies, ...options } = {}) {
    const archive = path('archive');
    await record({ ...(await inputsOf(seen)), out: archive, replies });
    return (await trace({ archive, capture: capture(held), from: to, ...options })).traces;
  }

  /** Each trace in short: "a source-nat" has an origin and a transform, and "a?b?" has two candidates. */
  const through = async (...args) =>
    (await traces(...args)).map(({ origins, candidates, transforms }) =>
      `${origins.toSorted().join('+')}${candidates.map((name) => `${name}?`).join('')} ${transforms.map((step) => step.kind).join(' ')}`.trim(),
    );
  return { capture, inputsOf, traces, through };
}
