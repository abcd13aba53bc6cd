import { formatMac, inPrefix, macNumber, parsePrefix, type Prefix } from './address.js';
import { hasOffload, peersOf, type LinkEnd, type Peer, type Topology } from './model.js';
import { AddressOwners } from './owners.js';

/** A node that a frame can reach without being routed. */
export interface Neighbour extends LinkEnd {
  delayUs: number;
}

const sourceAt = (key: Uint8Array): [offset: number, size: 4 | 16] => (key[0] >> 4 === 4 ? [12, 4] : [8, 16]);

/**
 * A network's links, and who has an address. It has no routing tables.
 * A sender that the topology does not list is a host too, numbered by its MAC address past the last node.
 */
export class NetworkMap {
  readonly peers: (Peer | undefined)[][];
  readonly hasOffload: boolean;
  private lazyOwners: AddressOwners | undefined;
  private lazyPlaces: Map<number, LinkEnd[]> | undefined;
  private readonly segments: Neighbour[][][] = [];
  private readonly subnets: Prefix[][] = [];
  private readonly claims: Prefix[][] = [];

  constructor(readonly topology: Topology) {
    this.peers = peersOf(topology);
    this.hasOffload = hasOffload(topology);
  }

  strangerWith(mac: number): number {
    return this.peers.length + mac;
  }

  isStranger(node: number): boolean {
    return node >= this.peers.length;
  }

  isHost(node: number): boolean {
    return this.isStranger(node) || this.topology.nodes[node].kind === 'host';
  }

  nameOf(node: number): string {
    return this.isStranger(node) ? formatMac(node - this.peers.length) : this.topology.nodes[node].name;
  }

  /** Whether a node is written as a router, but with nothing that a switch would lack. */
  mayBeSwitch(node: number): boolean {
    const { kind, records, nat, rewrite, interfaces } = this.topology.nodes[node];
    return (
      kind === 'router' && !records && !nat && !rewrite && interfaces.every(({ addresses }) => addresses.length === 0)
    );
  }

  /** The nodes on an interface's link, or beyond the switches there. With `isShared`, so is any that may be a switch. */
  neighboursOf(node: number, at: number, isShared = false): Neighbour[] {
    return ((this.segments[node] ??= [])[2 * at + Number(isShared)] ??= this.findNeighbours(node, at, isShared));
  }

  /** The interfaces that have a MAC address, if any do. */
  placesOf(mac: number): LinkEnd[] | undefined {
    if (!this.lazyPlaces) {
      const places = (this.lazyPlaces = new Map<number, LinkEnd[]>());
      this.topology.nodes.forEach(({ interfaces }, node) =>
        interfaces.forEach(({ mac }, at) => {
          if (mac) places.set(macNumber(mac), [...(places.get(macNumber(mac)) ?? []), { node, interface: at }]);
        }),
      );
    }
    return this.lazyPlaces.get(mac);
  }

  get hasMacs(): boolean {
    this.placesOf(0);
    return !!this.lazyPlaces?.size;
  }

  hasMac(end: LinkEnd): boolean {
    return this.topology.nodes[end.node].interfaces[end.interface].mac !== undefined;
  }

  /** Whether two interfaces have addresses in one subnet; undefined if either has none. */
  shareSubnet(first: LinkEnd, second: LinkEnd): boolean | undefined {
    const [ours, theirs] = [first, second].map((end) =>
      this.topology.nodes[end.node].interfaces[end.interface].addresses.map(parsePrefix),
    );
    if (ours.length === 0 || theirs.length === 0) return undefined;
    return ours.some((subnet) => theirs.some(({ bytes }) => inPrefix(subnet, bytes, 0, bytes.length as 4 | 16)));
  }

  /** The node that the topology gives a key's source address to, or −1. */
  ownerOfSource(key: Uint8Array): number {
    return this.owners.ownerOf(key, ...sourceAt(key));
  }

  /** As `ownerOfSource`, but a subnet with several hosts is none of theirs. */
  soleOwnerOfSource(key: Uint8Array): number {
    const owner = this.ownerOfSource(key);
    if (owner < 0 || !this.isHost(owner) || this.hasSource(owner, key)) return owner;
    const isAnother = ({ node }: Neighbour): boolean => this.isHost(node) && this.isOnSubnetOf(node, key);
    return this.peers[owner].some((_, at) => this.neighboursOf(owner, at, true).some(isAnother)) ? -1 : owner;
  }

  ownerOfDestination(key: Uint8Array): number {
    return key[0] >> 4 === 4 ? this.owners.ownerOf(key, 16, 4) : this.owners.ownerOf(key, 24, 16);
  }

  addressesOf(node: number): Uint8Array[] {
    return this.topology.nodes[node].interfaces.flatMap(({ addresses }) =>
      addresses.map((text) => parsePrefix(text).bytes),
    );
  }

  hasAddresses(node: number): boolean {
    return this.claimsOf(node).length > 0;
  }

  /**
   * Whether a key's source address is one of the node's own, which another node may have too: private addresses are
   * used again and again. Undefined if the topology gives the node no address of that sort.
   */
  hasSource(node: number, key: Uint8Array): boolean | undefined {
    return this.hasAddress(node, key, ...sourceAt(key));
  }

  /** As `hasSource`, for the destination. */
  hasDestination(node: number, key: Uint8Array): boolean | undefined {
    const [offset, size] = sourceAt(key);
    return this.hasAddress(node, key, offset + size, size);
  }

  private hasAddress(node: number, key: Uint8Array, offset: number, size: 4 | 16): boolean | undefined {
    const claims = this.claimsOf(node);
    if (claims.some((claim) => inPrefix(claim, key, offset, size))) return true;
    const isLinkLocal = size === 16 && key[offset] === 0xfe && (key[offset + 1] & 0xc0) === 0x80;
    return !isLinkLocal && claims.some(({ bytes }) => bytes.length === size) ? false : undefined;
  }

  /** Whether a key's source address lies in a subnet of one of a node's interfaces. */
  isOnSubnetOf(node: number, key: Uint8Array): boolean {
    if (this.isStranger(node)) return false;
    this.subnets[node] ??= this.topology.nodes[node].interfaces.flatMap(({ addresses }) => addresses.map(parsePrefix));
    return this.subnets[node].some((subnet) => inPrefix(subnet, key, ...sourceAt(key)));
  }

  private claimsOf(node: number): Prefix[] {
    if (this.isStranger(node)) return [];
    return (this.claims[node] ??= [
      ...this.addressesOf(node).map((bytes) => ({ bytes, length: 8 * bytes.length })),
      ...this.topology.nodes[node].prefixes.map(parsePrefix),
    ]);
  }

  private get owners(): AddressOwners {
    return (this.lazyOwners ??= new AddressOwners(this.topology));
  }

  private findNeighbours(node: number, at: number, isShared: boolean): Neighbour[] {
    const neighbours: Neighbour[] = [];
    const switches = new Set<number>();
    const queue = [{ peer: this.peers[node][at], delayUs: 0 }];
    for (const { peer, delayUs: before } of queue) {
      if (!peer || peer.node === node || switches.has(peer.node)) continue;
      const delayUs = before + peer.link.delayUs;
      if (this.topology.nodes[peer.node].kind === 'switch' || (isShared && this.mayBeSwitch(peer.node))) {
        switches.add(peer.node);
        for (const next of this.peers[peer.node]) queue.push({ peer: next, delayUs });
      } else neighbours.push({ node: peer.node, interface: peer.interface, delayUs });
    }
    return neighbours;
  }
}
