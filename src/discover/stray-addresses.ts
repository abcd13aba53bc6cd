// Any host can give any address as its own, and would then be named for whoever really has it.
import { parseAddress } from '../topology/address.js';
import type { Findings } from './findings.js';
import { grouped } from './groups.js';
import { allOf } from './identity.js';
import type { Station } from './stations.js';

/** Captures do not show prefix lengths. These are the usual ones, a /24 and a /64. */
const subnetOf = (address: string): string =>
  parseAddress(address)
    .subarray(0, address.includes(':') ? 8 : 3)
    .join();

/** Tells whether an interface only claims an address: nothing was sent to it there, and its subnet is on other links. */
export function strayAddresses({ stations, boxes }: Findings): (address: string, its: readonly Station[]) => boolean {
  const isInner = (station: Station): boolean => boxes.of(station).stations.length > 1;
  const placed = stations.all.flatMap((station) => {
    const { addresses } = boxes.identityOf([station]);
    const sources = allOf(station.sent, 'sources');
    const isUsed = (address: string): boolean => isInner(station) || sources.includes(address);
    return addresses.filter(isUsed).map((address) => ({ station, subnet: subnetOf(address) }));
  });
  const bySubnet = grouped(placed, ({ subnet }) => subnet);
  return (address, its) => {
    const others = bySubnet.get(subnetOf(address))?.filter(({ station }) => !its.includes(station)) ?? [];
    const isDelivered = its.some(({ received }) => allOf(received, 'destinations').includes(address));
    if (isDelivered || its.some(isInner) || others.length === 0) return false;
    return !others.some(({ station }) => station.link === its[0].link);
  };
}
