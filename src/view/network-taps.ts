// Where each capture file was taken, as numbered marks for the map and a table that explains them.
import { printable } from '../io/terminal.js';
import type { CapturePlace, LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { TapMark } from './trace-page/browser/map-data.js';
import type { DrawnNetwork } from './trace-page/drawn-network.js';
import { grid, type Content } from './trace-page/markup.js';

/** Clear of the node, and of a mark in the middle of the link. */
const BESIDE_NODE = 0.27;

/** As a `TapMark`, with the topology's nodes. */
interface Spot extends Pick<TapMark, 'from' | 'to' | 'along'> {
  words: string;
}

const onNode = (node: number, words: string): Spot => ({ from: node, to: node, along: 0, words });

function onInterface(map: NetworkMap, { node, interface: at }: LinkEnd): Spot {
  const words = `On ${map.nameOf(node)}, at ${map.topology.nodes[node].interfaces[at].name}`;
  const peer = map.peers[node][at];
  return peer ? { from: node, to: peer.node, along: BESIDE_NODE, words } : onNode(node, words);
}

function onLink(map: NetworkMap, end: LinkEnd): Spot {
  const peer = map.peers[end.node][end.interface];
  if (!peer) return onInterface(map, end);
  if (map.topology.nodes[peer.node].kind === 'switch') return onNode(peer.node, `On the LAN ${map.nameOf(peer.node)}`);
  const [from, to] = [Math.min(end.node, peer.node), Math.max(end.node, peer.node)];
  return { from, to, along: 0.5, words: `On the link between ${map.nameOf(from)} and ${map.nameOf(to)}` };
}

/** A merged file has several, and one that is not used has none. */
function spotsOf(map: NetworkMap, { at, for: others = [] }: CapturePlace): Spot[] {
  if (!at) return others.map((end) => onLink(map, end));
  return at.interface === undefined
    ? [onNode(at.node, `On ${map.nameOf(at.node)}`)]
    : [onInterface(map, { node: at.node, interface: at.interface })];
}

export function tapsOf(map: NetworkMap, network: DrawnNetwork): { taps: TapMark[]; table: Content } {
  const captures = map.topology.captures ?? [];
  const owned = new Set(captures.flatMap(({ file, part, at }) => (at && part === undefined ? file : [])));
  // Files at one spot share a mark, as do the two directions of an interface.
  const spots = new Map<string, Spot & { files: Set<string> }>();
  const placed = new Set<string>();
  for (const capture of captures) {
    const { file, part, at } = capture;
    // Such a part only tells who else records from a node's file.
    if (!at && owned.has(file)) continue;
    for (const spot of spotsOf(map, capture)) {
      const known = spots.get(spot.words) ?? { ...spot, files: new Set<string>() };
      known.files.add(part === undefined ? file : `${file} (interface ${part})`);
      spots.set(spot.words, known);
      placed.add(file);
    }
  }

  const places = new Map(network.nodes.map(({ name }, place) => [name, place]));
  const rows = [...spots.values()].map((spot, at) => ({
    ...spot,
    text: String(at + 1),
    files: [...spot.files].join(', '),
  }));
  const taps = rows.flatMap(({ from, to, along, text, files }) => {
    const [near, far] = [from, to].map((node) => places.get(map.nameOf(node)));
    // A large network is drawn without its hosts, so a tap beside one moves to the end that is left.
    const drawn = near ?? far;
    return drawn === undefined ? [] : { from: drawn, to: far ?? drawn, along, text, files: printable(files) };
  });
  const unused = [...new Set(captures.map(({ file }) => file))].filter((file) => !placed.has(file));
  const listed = [...rows, ...unused.map((files) => ({ text: '', files, words: 'No node records from it' }))];
  return { taps, table: grid(['Tap', 'Files', 'Taken'], listed, ({ text, files, words }) => [text, files, words]) };
}
