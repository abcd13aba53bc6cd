// Real routers' captures with their true paths, and how a trace is marked against them.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTopology } from '../../src/index.js';
import { own, ROOT } from './environment.js';

function scenario(name, folder, captures, topology = 'topology.yaml') {
  const read = (file) => JSON.parse(readFileSync(join(folder, file), 'utf8'));
  return {
    name,
    captures: join(folder, captures),
    topology: join(folder, topology),
    victim: join(folder, 'victim.pcap'),
    truth: existsSync(join(folder, 'case.json')) ? read('case.json').truth : read('truth.json'),
  };
}

const each = (folder, captures) => readdirSync(own(folder)).map((name) => scenario(name, own(folder, name), captures));
const WAYS = [
  ...['by-direction', 'by-interface', 'by-router'].map((way) => ['plain', way]),
  ...['nat', 'fragments', 'vxlan'].map((name) => [name, 'by-direction']),
];

export const SAMPLE = scenario('sample', join(ROOT, 'captures/linux-nat'), 'routers');
export const WILD = [
  ...each('wild', 'captures'),
  scenario('any, with indexes', own('wild/any'), 'captures', 'topology-index.yaml'),
];
export const FIELD = each('field', 'routers');
export const BUSY = each('busy', 'captures');
export const LINUX = WAYS.map(([name, way]) => scenario(`${name}/${way}`, own('linux-routers', name), way));

/** A copy of a topology without the fields that are set in `without`. */
export function stripped(topology, without) {
  const copy = structuredClone(topology);
  for (const node of copy.nodes) {
    if (without.nat) delete node.nat;
    if (without.addresses) node.prefixes = [];
    for (const port of node.interfaces) {
      if (without.addresses) port.addresses = [];
      if (without.macs) delete port.mac;
      if (without.indexes) delete port.index;
    }
  }
  return copy;
}

/** The traces that the truth lists, each with its true path and the origins that are not its sender. */
export async function marked({ topology, truth }, traces) {
  const { nodes } = await loadTopology(topology);
  const names = new Map(nodes.map(({ name, interfaces }) => [name, [name, ...interfaces.map(({ mac }) => mac)]]));
  return traces
    .filter(({ packet }) => truth[packet])
    .map((trace) => {
      const path = truth[trace.packet];
      const isExact = trace.status === 'traced' && trace.paths.length === 1 && trace.paths[0].join() === path.join();
      const innocents = trace.origins.filter((origin) => !names.get(path[0]).includes(origin));
      return { ...trace, truth: path, isExact, innocents };
    });
}
