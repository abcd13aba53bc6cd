// Traffic for a user who has no capture. All hosts send alike, or the choice would follow the luck of the seed.
import { LinkType } from '../../../capture/link-types.js';
import { PcapWriter } from '../../../capture/writer.js';
import { InputError } from '../../../io/errors.js';
import { OutputFile } from '../../../io/output-file.js';
import { Random } from '../../../random/random.js';
import { Endpoints } from '../../../simulate/traffic/endpoints.js';
import { Framer } from '../../../simulate/traffic/ethernet.js';
import { formatAddress } from '../../../topology/address.js';
import type { Topology } from '../../../topology/model.js';
import { AddressOwners } from '../../../topology/owners.js';

/** Each costs a routing table in every replay. */
const MOST_VICTIMS = 64;
/** 2026-01-01, as in generated captures, and a packet each millisecond. */
const [START_US, SPACING_US] = [Date.UTC(2026, 0) * 1000, 1000];

/** Writes up to `packets`, but at least one from each host. Gives the topology on which to replay them. */
export function writeEvenTraffic(out: string, topology: Topology, seed: string, packets: number): Topology {
  const random = new Random('placement traffic', seed);
  const inOrder = new Endpoints(topology).senders(0);
  if (inOrder.length < 2)
    throw new InputError(`${topology.name} has too few hosts to generate traffic; give --capture FILE`);
  const hosts = random.shuffled(inOrder);
  const [file, framer, victims] = [new OutputFile(out, {}), new Framer(false), hosts.slice(0, MOST_VICTIMS)];
  const writer = new PcapWriter(file, LinkType.ethernet);
  for (let at = 0; at < hosts.length * Math.max(1, Math.floor(packets / hosts.length)); at++) {
    const from = hosts[at % hosts.length];
    const [source, destination] = [from.ipv4, random.pick(victims.filter((host) => host !== from)).ipv4];
    const fields = { sourcePort: random.between(1024, 65535), destinationPort: 9, id: at & 0xffff, dontFragment: true };
    writer.write(START_US + at * SPACING_US, framer.frame({ source, destination, protocol: 'udp', ...fields }));
  }
  file.finish();
  // A host with no address was given one. It must own that, or the replay would send its packets from any host.
  const [owners, nodes] = [new AddressOwners(topology), topology.nodes.map((node) => ({ ...node }))];
  for (const [at, host] of nodes.filter(({ kind }) => kind === 'host').entries()) {
    const { ipv4 } = inOrder[at];
    if (owners.ownerOf(ipv4, 0, 4) < 0) host.prefixes = [...host.prefixes, `${formatAddress(ipv4)}/32`];
  }
  return { ...topology, nodes };
}
