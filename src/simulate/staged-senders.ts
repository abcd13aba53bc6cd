// A replay gives the addresses that nobody owns to hosts, and that is no forgery. Making a capture enter at a host
// is one. So the archive says, for each such host, which addresses it was given (archive/held-addresses.ts).
import type { Profile } from '../archive/accounts.js';
import { anyoneOn, MOST_TAGS } from '../archive/held-addresses.js';
import { macNumber } from '../topology/address.js';
import type { NetworkMap } from '../topology/network-map.js';

/** `given` has the addresses' tags, by host. */
export function stagedProfiles(map: NetworkMap, given: ReadonlyMap<number, ReadonlySet<number>>): Profile[] {
  return [...given].flatMap(([host, all]) => {
    const tags = all.size > MOST_TAGS ? null : [...all];
    return map.topology.nodes[host].interfaces.flatMap(({ mac }, at) =>
      map.neighboursOf(host, at).flatMap(({ node: router, interface: port }) => {
        if (map.isHost(router) || !map.topology.nodes[router].records) return [];
        const sender = map.peers[host][at]?.node === router ? anyoneOn(port) : macNumber(mac);
        return { router, habits: [], dropped: 0, dropSpans: [], heard: [], held: [{ sender, tags }] };
      }),
    );
  });
}
