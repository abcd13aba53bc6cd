// What hosts and routers send to the victim while captures lose frames.
import { SECOND_US } from '../../../../io/units.js';
import type { Random } from '../../../../random/random.js';
import { Framer } from '../../../../simulate/traffic/ethernet.js';
import type { PacketSpec } from '../../../../simulate/traffic/packet.js';
import { parsePrefix } from '../../../../topology/address.js';
import { nodeIndex } from '../../../../topology/lookup.js';
import type { Topology, TopologyNode } from '../../../../topology/model.js';
import type { Frame } from './frames.js';
import { UPLINK } from './network.js';

const START_US = Date.UTC(2026, 0, 1) * 1000;
/** Slow, since a loss is hardest to notice where few other packets are lost with it. */
export const PACKETS_PER_SECOND = 100;

/** Shares of the packets. The rest are forged. */
export const MIX = { honest: 0.2, routersOwn: 0.1, expiring: 0.05 };

const addressOf = ({ interfaces }: TopologyNode): Uint8Array => parsePrefix(interfaces[UPLINK].addresses[0]).bytes;

/** By the name of the node that sends them, in order of time. */
export function trafficOf(topology: Topology, packets: number, random: Random): Map<string, Frame[]> {
  const { nodes } = topology;
  const victim = nodes[nodeIndex(topology, 'victim')];
  const routers = nodes.filter((node) => node.kind === 'router');
  const hosts = nodes.filter((node) => node.kind === 'host' && node !== victim);

  function draw(): [sender: TopologyNode, fields: Pick<PacketSpec, 'source'> & Partial<PacketSpec>] {
    const [host, other] = random.shuffled(hosts);
    const router = random.pick(routers);
    let share = random.fraction();
    if ((share -= MIX.honest) < 0) return [host, { source: addressOf(host) }];
    if ((share -= MIX.routersOwn) < 0) return [router, { source: addressOf(router), protocol: 'icmp' }];
    // It expires at the first router, whose ICMP error goes to the victim.
    if (share < MIX.expiring)
      return [host, { source: addressOf(victim), destination: addressOf(other), protocol: 'udp', ttl: 1 }];
    const stranger = Uint8Array.of(203, 0, 113, random.between(1, 254));
    const source = random.pick([stranger, addressOf(other), addressOf(router)]);
    return [host, { source, ttl: random.pick([64, random.between(32, 255)]) }];
  }

  const framer = new Framer(false);
  const bySender = new Map<string, Frame[]>();
  for (let at = 0; at < packets; at++) {
    const [{ name }, fields] = draw();
    const payload = new Uint8Array(12);
    random.fill(payload);
    const bytes = framer.frame({
      destination: addressOf(victim),
      protocol: random.pick(['tcp', 'udp', 'icmp'] as const),
      sourcePort: random.between(1024, 0xffff),
      sequence: random.uint32(),
      id: random.below(0x10000),
      payload,
      ...fields,
    });
    const timeUs = START_US + Math.floor(((at + random.fraction()) * SECOND_US) / PACKETS_PER_SECOND);
    const frame = { timeUs, bytes: bytes.slice() };
    if (!bySender.get(name)?.push(frame)) bySender.set(name, [frame]);
  }
  return bySender;
}
