import { addressTag, MOST_TAGS } from '../archive/held-addresses.js';
import type { IpLayout } from '../digest/ip-layout.js';
import { formatAddress, parseAddress, parsePrefix } from '../topology/address.js';
import type { Topology } from '../topology/model.js';
import { AddressOwners } from '../topology/owners.js';
import { addressHash } from './hashes.js';
import type { Ports } from './ports.js';

/** As a packet's entry: wherever its source address lives. */
export const BY_SOURCE = -1;

/** Where the addresses of a capture live in a network that may never have heard of them. */
export class Placement {
  /** Set by `place`. */
  from = 0;
  to = 0;
  /** Whether `to` was picked for a destination that nobody owns. */
  isSpread = false;
  /** By router: the addresses that `addressOf` has had to make up. */
  readonly givenAddresses = new Map<number, Uint8Array[]>();
  /** By host at which a capture is made to enter: the tags of the unowned addresses that it was given. */
  readonly givenSources = new Map<number, Set<number>>();
  private readonly owners: AddressOwners;
  private readonly hosts: number[];
  /** By node, the hosts that it can reach. */
  private readonly hostsInReach: number[][];

  /** `unownedTo` takes every destination that nobody owns; without it they are spread like sources. */
  constructor(
    private readonly topology: Topology,
    ports: Ports,
    private readonly unownedTo?: number,
  ) {
    this.owners = new AddressOwners(topology);
    const nodes = [...topology.nodes.keys()];
    const hosts = nodes.filter((node) => ports.isHost[node]);
    const linked = hosts.filter((host) => ports.first[host + 1] > ports.first[host]);
    this.hosts = linked.length > 0 ? linked : hosts.length > 0 ? hosts : nodes;
    this.hostsInReach = [];
    for (const start of nodes) {
      if (this.hostsInReach[start]) continue;
      const part = new Set([start]);
      for (const node of part) {
        for (let port = ports.first[node]; port < ports.first[node + 1]; port++) part.add(ports.nodeBehind(port));
      }
      const reached = [...part].filter((node) => ports.isHost[node]).sort((first, second) => first - second);
      for (const node of part) this.hostsInReach[node] = reached;
    }
  }

  /** Sets `from` and `to`. An address that nobody owns is moved if it would leave the packet nowhere to go. */
  place(packet: IpLayout, entry: number): void {
    const { bytes, addressBytes, sourceAt, destinationAt } = packet;
    let from = entry === BY_SOURCE ? this.owners.ownerOf(bytes, sourceAt, addressBytes) : entry;
    let to = this.owners.ownerOf(bytes, destinationAt, addressBytes);
    const isUnowned = to < 0;
    this.isSpread = isUnowned && this.unownedTo === undefined;
    if (to < 0) to = this.unownedTo ?? this.spread(addressHash(bytes, destinationAt, addressBytes), from);
    if (from < 0) {
      from = this.spread(addressHash(bytes, sourceAt, addressBytes), to);
      this.give(from, bytes, sourceAt, addressBytes);
    }
    // A host may answer from the address at which it was reached.
    if (isUnowned) this.give(to, bytes, destinationAt, addressBytes);
    this.from = from;
    this.to = to;
  }

  /** Where a reply to a packet goes, whoever really sent it. */
  homeOfSource({ bytes, sourceAt, addressBytes }: IpLayout, to: number): number {
    const owner = this.owners.ownerOf(bytes, sourceAt, addressBytes);
    return owner >= 0 ? owner : this.spread(addressHash(bytes, sourceAt, addressBytes), to);
  }

  /** The address that a router's own packets carry. One without any is given one, which is then routed to it. */
  addressOf(router: number, size: 4 | 16, preferredInterface: number): Uint8Array {
    const { interfaces } = this.topology.nodes[router];
    for (const each of [interfaces[preferredInterface], ...interfaces]) {
      const address = each.addresses.map((text) => parsePrefix(text).bytes).find((bytes) => bytes.length === size);
      if (address) return address;
    }
    // Reserved by RFC 1112 §4 and RFC 9637, so no real capture has them.
    const address = parseAddress(size === 4 ? '240.0.0.0' : '3fff:fff::');
    address.set([(router + 1) >> 16, (router + 1) >> 8, router + 1], size - 3);
    if (this.owners.ownerOf(address, 0, size) !== router) this.owners.add(formatAddress(address), router);
    const given = this.givenAddresses.get(router) ?? [];
    if (!given.some(({ length }) => length === size)) this.givenAddresses.set(router, [...given, address]);
    return address;
  }

  private give(host: number, bytes: Uint8Array, at: number, size: number): void {
    const given = this.givenSources.get(host);
    if (given && given.size <= MOST_TAGS) given.add(addressTag(bytes, at, size));
  }

  private spread(hash: number, other: number): number {
    const host = this.hosts[hash % this.hosts.length];
    if (other < 0) return host;
    const reached = this.hostsInReach[other];
    if (host !== other && this.hostsInReach[host] === reached) return host;
    if (reached.length === 0) return host;
    const at = (hash >>> 8) % reached.length;
    return reached[reached[at] === other ? (at + 1) % reached.length : at];
  }
}
