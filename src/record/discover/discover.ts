// The network, from its captures alone; or a given one, checked against them.
import { basename, dirname, resolve } from 'node:path';
import { InputError } from '../../io/errors.js';
import { nameFrom } from '../../topology/builder.js';
import type { Topology } from '../../topology/model.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { bindCaptures, routersNamedBy, type Binding, type CaptureBinding } from '../bind-captures.js';
import { markMirrors } from '../mark-mirrors.js';
import { compare, type Comparison } from './compare.js';
import { drawUp } from './draw-up.js';
import { findingsOf } from './findings.js';
import { survey, type SurveyOptions } from './survey.js';

/** A wrong link shows in the first frames, and reading them all would double the time that recording takes. */
const CHECKED_FRAMES = 1 << 13;

interface Discovery {
  topology: Topology;
  /** Of the routers' captures. A host's capture only helps to find the network. */
  bindings: Binding[];
  frames: number;
  warnings: string[];
}

export async function discoverNetwork(captures: readonly CaptureBinding[], options: SurveyOptions): Promise<Discovery> {
  const builder = routersNamedBy(captures);
  const named = { name: 'the captures', nodes: builder.nodes, links: [], tunnels: [] };
  const { bindings, warnings } = bindCaptures(named, captures);
  const stream = bindings.find(({ isStream }) => isStream);
  if (stream) {
    throw new InputError(
      `${stream.file} is a pipe, which cannot be read twice. Run "bloomtrace discover" on some files captured there, ` +
        'and give its topology with --topology',
    );
  }
  warnings.push(...(await markMirrors(bindings)));
  const surveyed = await survey(named, bindings, options);
  const findings = findingsOf(surveyed);
  // Two hosts that captured their own exchange are still worth recording.
  if (findings.hosts.size === builder.nodes.length) findings.hosts.clear();
  const name = nameFrom(basename(dirname(resolve(bindings[0].file)))) || 'discovered';
  const { topology, doubts } = drawUp(builder, findings, name);
  return {
    topology,
    bindings: bindings.filter(({ router }) => topology.nodes[router].records),
    frames: surveyed.frames,
    warnings: [...warnings, ...doubts],
  };
}

export async function checkNetwork(
  map: NetworkMap,
  bindings: readonly Binding[],
  options: SurveyOptions,
): Promise<Comparison> {
  const files = bindings.filter(({ isStream }) => !isStream);
  return compare(map, findingsOf(await survey(map.topology, files, { ...options, mostFrames: CHECKED_FRAMES })));
}
