// The one check of a binding that needs no survey, and so works on a pipe too.
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { destinationMac, sourceMac } from '../capture/link-facts.js';
import { macNumber } from '../topology/address.js';
import type { LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { Binding } from './bindings.js';

const SAMPLE_FRAMES = 200;

/** Compares the MAC addresses in a capture's first frames with those of the link that it is bound to. */
export function wiringWarnings(map: NetworkMap, binding: Binding, batch: PacketBatch): string[] {
  const peer = binding.interface === ANY_INTERFACE ? undefined : map.peers[binding.router][binding.interface];
  if (!peer || binding.borrowed) return [];
  const [router, far] = [map.topology.nodes[binding.router], map.topology.nodes[peer.node]];
  const [near, other] = [router.interfaces[binding.interface], far.interfaces[peer.interface]];
  const ends = [macNumber(near.mac), macNumber(other.mac)];
  const rows = Math.min(batch.count, SAMPLE_FRAMES);
  const strangers = new Map<number, number>();
  let reversed = 0;
  for (let row = 0; row < rows; row++) {
    const macs = [sourceMac(batch, row), destinationMac(batch, row)];
    for (const mac of macs) if (!ends.includes(mac)) strangers.set(mac, (strangers.get(mac) ?? 0) + 1);
    if (binding.direction !== Direction.unknown && macs[binding.direction === Direction.in ? 0 : 1] === ends[0])
      reversed++;
  }
  const common = [...strangers].filter(([mac, count]) => mac > 0 && 2 * count > rows);
  const segment = map.neighboursOf(binding.router, binding.interface, true);
  const isOnSegment = ({ node }: LinkEnd): boolean =>
    node === binding.router || segment.some((each) => each.node === node);
  const stranger = common.map(([mac]) => map.placesOf(mac)).find((places) => places && !places.some(isOnSegment))?.[0];
  const place = `${router.name}:${near.name}`;
  if (stranger !== undefined) {
    return [
      `${binding.path}: its frames have the MAC address of ${map.nameOf(stranger.node)}:${map.topology.nodes[stranger.node].interfaces[stranger.interface].name}, but the topology links ${place} to ` +
        `${far.name}:${other.name}; correct the link or the file's name`,
    ];
  }
  if (2 * reversed <= rows || ends[0] === ends[1]) return [];
  return [`${binding.path}: by the MAC address of ${place}, most frames went the other way; check "in" and "out"`];
}
