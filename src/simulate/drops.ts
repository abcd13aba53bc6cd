// Which packets a router's rules discard, and which a link loses.
import { Protocol, read16, type IpLayout } from '../digest/ip-layout.js';
import { inPrefix, parsePrefix } from '../topology/address.js';
import type { DropRule } from '../topology/model.js';
import { mix } from './hashes.js';
import type { Hop } from './ports.js';

/** Enough to reach the transport checksum or sequence number, in either IP version. */
const HASHED_BYTES = 60;

/** True for a packet that is to be discarded. `elapsedUs` is the time since the replay's first packet. */
export type Filter = (packet: IpLayout, elapsedUs: number) => boolean;

/** Like a real access list it keeps no state, so a rule with a port lets later fragments through. */
function testOf({ protocol, port, sourcePort, source, destination, afterUs = -Infinity }: DropRule): Filter {
  const [from, to] = [source, destination].map((text) => (text === undefined ? undefined : parsePrefix(text)));
  return (packet, elapsedUs) => {
    const { bytes, dataAt, addressBytes } = packet;
    return (
      elapsedUs >= afterUs &&
      (!protocol || (protocol === 'icmp' ? packet.isIcmp : packet.protocol === Protocol[protocol])) &&
      (sourcePort === undefined || (packet.hasPorts && read16(bytes, dataAt) === sourcePort)) &&
      (port === undefined || (packet.hasPorts && read16(bytes, dataAt + 2) === port)) &&
      (!from || inPrefix(from, bytes, packet.sourceAt, addressBytes)) &&
      (!to || inPrefix(to, bytes, packet.destinationAt, addressBytes))
    );
  };
}

export function filterOf(rules: readonly DropRule[]): Filter {
  const tests = rules.map(testOf);
  return (packet, elapsedUs) => tests.some((fits) => fits(packet, elapsedUs));
}

/** The draw is seeded by the link, the packet and the time: other traffic does not change it, and a retry has its own. */
export function isLost(hop: Hop, { bytes, start, end }: IpLayout, timeUs: number): boolean {
  if (hop.loss === 0) return false;
  let draw = mix(mix(hop.out + 1) ^ timeUs);
  for (let at = start; at < Math.min(end, start + HASHED_BYTES); at++) draw = mix(draw + bytes[at]);
  return draw < hop.loss * 2 ** 31;
}
