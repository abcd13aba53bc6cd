// Writes the findings down as a topology, with a sentence for each thing that is not certain.
import { Direction } from '../../capture/batch.js';
import { counted, formatDuration } from '../../io/units.js';
import { formatMac } from '../../topology/address.js';
import { nameFrom, type TopologyBuilder } from '../../topology/builder.js';
import type { LinkEnd, Topology } from '../../topology/model.js';
import type { Findings } from './findings.js';
import { grouped, Joined, NO_MAC, type Port } from './lanes.js';
import { announcedIn, type Identity } from './neighbours.js';
import type { Neighbour, Segment } from './segments.js';

/** More senders than this with nothing but a MAC address are a flood of forged ones. A trace names them unlisted. */
const MOST_NAMELESS = 64;
/** A gap with more addresses than this beyond it is a way to the world, and they are not listed. */
const MOST_BEYOND = 8;
/** A shorter delay makes no difference to a trace. */
const NOTABLE_DELAY_US = 20_000;

class Draft {
  readonly doubts: string[] = [];
  private readonly ends = new Map<Port | Neighbour, LinkEnd>();
  private readonly connected = new Joined<number>();
  /** The routers that were not captured, each with the addresses that only it leads to. */
  private readonly gaps = new Map<number, string[]>();
  /** How many nodes have each address. */
  private readonly holders = new Map<string, number>();

  constructor(
    private readonly builder: TopologyBuilder,
    private readonly findings: Findings,
  ) {}

  addPorts(): void {
    const { builder, findings } = this;
    for (const [router, ports] of grouped(findings.ports, (port) => port.router)) {
      const node = builder.nodes[router];
      const offsetOf = (port: Port): number => findings.clocks.offsetsUs.get(port) ?? 0;
      node.clockOffsetUs = offsetOf([...grouped(ports, offsetOf).values()].sort((a, b) => b.length - a.length)[0][0]);
      if (findings.hosts.has(router)) Object.assign(node, { kind: 'host', records: false });
      for (const port of ports.toSorted(
        (a, b) => Number(a.isInferred) - Number(b.isInferred) || (a.index ?? 0) - (b.index ?? 0),
      )) {
        const end = port.name === undefined ? builder.newEnd(router) : builder.namedEnd(router, port.name);
        const own = announcedIn(
          port.lanes.filter(
            (lane) => lane.direction === Direction.out && (lane.source === NO_MAC || port.own.has(lane.source)),
          ),
        );
        this.describe(port, end, port.mac ?? NO_MAC, findings.hosts.get(router)?.addresses ?? own);
        if (port.index !== undefined) builder.interfaceAt(end).index = port.index;
        if (offsetOf(port) !== node.clockOffsetUs && port.index === undefined && !port.isInferred)
          builder.interfaceAt(end).clockOffsetUs = offsetOf(port);
        if (findings.natOutsides.get(router) === port) node.nat = { outside: end.interface, forwards: [] };
        this.doubtPort(port);
      }
    }
    const off = builder.nodes.filter(({ clockOffsetUs }) => clockOffsetUs !== 0);
    if (findings.clocks.isTied && off.length > 0) {
      this.doubts.push(
        `the clock of ${off[0].name} is ${formatDuration(Math.abs(off[0].clockOffsetUs))} from another's, and it is a guess ` +
          "which is right. Put the victim's capture among the routers' to settle it",
      );
    }
  }

  addNeighbours(): void {
    const { identities, gaps, segments } = this.findings;
    for (const { addresses } of identities.values()) this.count(addresses);
    const listed = segments.flatMap((segment) => this.listedOn(segment));
    for (const group of grouped(listed, (each) => gaps.routers.rootOf(each)).values()) {
      const its = group.flatMap((each) => identities.get(each) ?? []);
      const forwards = its.find((identity) => identity.forwards)?.forwards;
      const node = this.builder.addNode(this.nameOf(group[0], its), forwards ? 'router' : 'host');
      this.builder.nodes[node].records = false;
      group.forEach((each, at) => this.describe(each, this.builder.newEnd(node), each.mac, its[at].addresses, false));
      if (!forwards) continue;
      this.gaps.set(
        node,
        its.flatMap((identity) => identity.beyond).filter((each) => !this.holders.has(each)),
      );
      this.doubts.push(
        `${this.builder.nodes[node].name}, next to ${this.placeOf(portOf(group[0]))}, seems to forward for others: ${forwards}. ` +
          'It was not captured, so it is a gap and never an origin. If it is a host, give it "kind: host" in a topology',
      );
    }
  }

  /** One host stands for all that lies beyond a gap, and for gaps that lead to the same address. */
  addBeyond(): void {
    const { builder, gaps } = this;
    const alike = new Joined<number | string>();
    for (const [node, addresses] of gaps) for (const address of addresses) alike.join(node, address);
    for (const nodes of grouped(gaps.keys(), (node) => alike.rootOf(node)).values()) {
      const host = builder.addNode(this.unused(`beyond-${builder.nodes[nodes[0]].name}`), 'host');
      const addresses = new Set(nodes.flatMap((node) => gaps.get(node) ?? []));
      if (addresses.size <= MOST_BEYOND) for (const address of addresses) builder.addPrefix(host, address);
      for (const node of nodes) builder.addLink(builder.newEnd(node), builder.newEnd(host));
    }
  }

  addLinks(): void {
    const { builder, findings } = this;
    let switches = 0;
    for (const { ports, neighbours } of findings.segments) {
      const members = [...ports, ...neighbours].filter((each) => this.ends.has(each));
      const delayUs = Math.min(...ports.map((port) => findings.clocks.delaysUs.get(port) ?? 0));
      const [first, second, ...more] = members.flatMap((each) => this.ends.get(each) ?? []);
      const isWhole = members.length === ports.length + neighbours.length && !ports.some(({ isCrowded }) => isCrowded);
      if (isWhole && more.length === 0 && first.node !== second?.node) {
        if (second) this.link(first, second, delayUs);
        continue;
      }
      const lan = builder.addNode(this.unused(`lan${++switches}`), 'switch');
      for (const end of [first, ...(second ? [second] : []), ...more]) this.link(end, builder.newEnd(lan), delayUs / 2);
    }
    for (const pair of findings.gaps.apart) {
      const [near, far] = pair.map((each) => this.ends.get(each)?.node);
      if (near === undefined || far === undefined || this.connected.rootOf(near) === this.connected.rootOf(far))
        continue;
      if ([near, far].some((node) => builder.nodes[node].kind === 'host')) continue;
      this.link(builder.newEnd(near), builder.newEnd(far), 0);
      this.doubts.push(
        `the link from ${builder.nodes[near].name} to ${builder.nodes[far].name} stands for a path that was not captured`,
      );
    }
  }

  private link(near: LinkEnd, far: LinkEnd, delayUs: number): void {
    this.connected.join(near.node, far.node);
    this.builder.addLink(near, far, delayUs < NOTABLE_DELAY_US ? {} : { delayUs: Math.round(delayUs / 1000) * 1000 });
  }

  private describe(member: Port | Neighbour, end: LinkEnd, mac: number, addresses: string[], isNew = true): void {
    this.ends.set(member, end);
    if (mac !== NO_MAC) this.builder.interfaceAt(end).mac = formatMac(mac);
    for (const address of addresses) this.builder.addAddress(end, address);
    if (isNew) this.count(addresses);
  }

  private count(addresses: readonly string[]): void {
    for (const address of addresses) this.holders.set(address, (this.holders.get(address) ?? 0) + 1);
  }

  private placeOf(port: Port): string {
    const end = this.ends.get(port);
    return `${this.builder.nodes[port.router].name}:${end && this.builder.interfaceAt(end).name}`;
  }

  private doubtPort(port: Port): void {
    const isOnLink = this.findings.segments.some(({ ports }) => ports.length > 1 && ports.includes(port));
    if (port.isCrowded)
      this.doubts.push(
        `${this.placeOf(port)} saw more MAC addresses than are kept, so not all its neighbours are listed`,
      );
    if (!isOnLink && port.lanes.some(({ packets, direction }) => packets > 0 && direction === Direction.unknown)) {
      this.doubts.push(
        `nothing shows which way the packets on ${this.placeOf(port)} went, so its link is left out. Capture each direction ` +
          'apart, with tcpdump -Q, or write the link into a topology',
      );
    }
  }

  private listedOn({ ports, neighbours }: Segment): Neighbour[] {
    const isNameless = (each: Neighbour): boolean => {
      const identity = this.findings.identities.get(each);
      return each.received.length === 0 && !identity?.forwards && !identity?.addresses.length;
    };
    const nameless = neighbours.filter(isNameless).length;
    if (nameless <= MOST_NAMELESS) return neighbours;
    this.doubts.push(
      `${counted(nameless, 'MAC address', 'MAC addresses')} on ${this.placeOf(ports[0])} only ever sent, and are not listed: they may be forged`,
    );
    return neighbours.filter((each) => !isNameless(each));
  }

  /** An address that two nodes have, as two homes or an ARP forger and its victim do, would name the wrong one. */
  private nameOf(neighbour: Neighbour, identities: readonly Identity[]): string {
    const addresses = identities.flatMap((each) => each.addresses);
    const [address] = [...addresses.filter((each) => !each.includes(':')), ...addresses];
    const isShared = (this.holders.get(address) ?? 0) > addresses.filter((each) => each === address).length;
    if (address && !isShared) return this.unused(address);
    const name = this.unused(
      neighbour.mac === NO_MAC ? `${this.placeOf(portOf(neighbour)).replace(':', '-')}-lan` : formatMac(neighbour.mac),
    );
    if (address)
      this.doubts.push(
        `more than one node has the address ${address}, so the one next to ${this.placeOf(portOf(neighbour))} is named ${name}`,
      );
    return name;
  }

  private unused(wanted: string): string {
    let name = nameFrom(wanted);
    for (let count = 2; this.builder.find(name) !== undefined; count++) name = `${nameFrom(wanted)}-${count}`;
    return name;
  }
}

const portOf = ({ sent, received }: Neighbour): Port => [...sent, ...received][0].port;

/** `builder` has the captured routers, and the interfaces that captures are named for. */
export function drawUp(
  builder: TopologyBuilder,
  findings: Findings,
  name: string,
): { topology: Topology; doubts: string[] } {
  const draft = new Draft(builder, findings);
  draft.addPorts();
  draft.addNeighbours();
  draft.addLinks();
  draft.addBeyond();
  return { topology: builder.finish(name), doubts: draft.doubts };
}
