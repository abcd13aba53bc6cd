// A network and its taps, drawn as a trace's page draws it.
import { formatDuration } from '../io/units.js';
import type { Topology, TopologyNode } from '../topology/model.js';
import { NetworkMap } from '../topology/network-map.js';
import { tapsOf } from './network-taps.js';
import type { Mark } from './trace-page/browser/map-data.js';
import { drawnNetwork } from './trace-page/drawn-network.js';
import { card, grid, markup } from './trace-page/markup.js';
import { pageOf, type Lead } from './trace-page/page.js';
import { Wiring } from './trace-page/wiring.js';

function marksOf({ kind, records, nat, clockOffsetUs }: TopologyNode, node: number): Mark[] {
  const clock = `clock ${formatDuration(Math.abs(clockOffsetUs))} ${clockOffsetUs > 0 ? 'ahead' : 'behind'}`;
  if (kind === 'router' && !records) return [{ node, role: 'gap', text: 'not captured' }];
  const text = [nat && 'NAT', clockOffsetUs !== 0 && clock].filter(Boolean).join(', ');
  return text ? [{ node, role: nat ? 'transform' : 'plain', text }] : [];
}

export function networkPage(topology: Topology, warnings: readonly string[], lead?: Lead): Promise<string> {
  const map = new NetworkMap(topology);
  const network = drawnNetwork(new Wiring(map), { paths: [], candidates: [] }, []);
  const byName = new Map(topology.nodes.map((node) => [node.name, node]));
  const marks = network.nodes.flatMap(({ name }, place) =>
    [byName.get(name) ?? []].flat().flatMap((node) => marksOf(node, place)),
  );
  const rows = topology.nodes.flatMap(({ name, kind, interfaces }, node) =>
    kind === 'switch' ? [] : interfaces.map((port, at) => ({ name, port, peer: map.peers[node][at] })),
  );
  const table = grid(['Node', 'Interface', 'Linked to', 'MAC address', 'Addresses'], rows, ({ name, port, peer }) => [
    name,
    port.name,
    peer && map.nameOf(peer.node),
    port.mac,
    port.addresses.map((each) => each.replace(/\/\d+$/, '')).join(', '),
  ]);
  const { taps, table: captures } = tapsOf(map, network);
  const title = lead ? 'The network' : 'The network that the captures show';
  const view = {
    id: 'network',
    title,
    above: markup`<h1>${title}</h1>`,
    beside: false,
    below: markup`<div class="stack">${card('Captures', captures)}${card('Interfaces', table)}</div>`,
  } as const;
  return pageOf({
    networkName: topology.name,
    network,
    warnings,
    lead,
    views: [{ ...view, view: { marks, arrows: [], steps: [], taps } }],
  });
}
