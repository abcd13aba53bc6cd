// Writes the findings down as a topology, with a sentence for each thing that is not certain.
import { InputError } from '../io/errors.js';
import { formatDuration } from '../io/units.js';
import { formatMac } from '../topology/address.js';
import { nameFrom, TopologyBuilder } from '../topology/builder.js';
import type { LinkEnd, Topology } from '../topology/model.js';
import type { Box } from './boxes.js';
import type { Findings } from './findings.js';
import { gapsOf, type Gap } from './gaps.js';
import { best, distinct, grouped, Joined, median, sumOf } from './groups.js';
import { COUNTED_DOWN, type Identity } from './identity.js';
import type { Link } from './links.js';
import { membersOf, type Member } from './members.js';
import type { Port } from './owners.js';
import { strayAddresses } from './stray-addresses.js';
import { lackedBy, lendersOf, TapUses } from './tap-uses.js';
import { pathsOf } from './words.js';

/** A gap with more addresses than this beyond it is a way to the world, and they are not listed. */
const MOST_BEYOND = 8;
/** A shorter delay makes no difference to a trace. */
const NOTABLE_DELAY_US = 20_000;
/** Among many packets, a few from different senders are alike by chance. */
const TRANSLATED_SHARE = 0.1;

const framesOf = ({ taps }: Port): number => sumOf(taps, ({ lanes }) => sumOf(lanes, ({ frames }) => frames));
const steadyOffsetOf = ({ taps }: Port): number =>
  taps[0].files[0].clock.length === 1 ? taps[0].files[0].clock[0][1] : 0;

class Draft {
  readonly builder = new TopologyBuilder();
  readonly uses = new TapUses();
  readonly doubts: string[] = [];
  private readonly members: Member[];
  private readonly nodes = new Map<Box, number>();
  private readonly identities = new Map<Member, Map<Link, Identity>>();
  /** By link: each member's interface there. */
  private readonly ends = new Map<Link, Map<Box, LinkEnd>>();
  /** How many nodes have each IP or MAC address. */
  private readonly holders = new Map<string, number>();

  constructor(private readonly findings: Findings) {
    const { boxes } = findings;
    // Named nodes come first, and then routers, so that the rest can be told by where they are.
    const rankOf = ({ box, kind }: Member): number => (box.name !== undefined ? 0 : kind === 'router' ? 1 : 2);
    this.members = membersOf(findings, this.doubts).sort(
      (first, second) =>
        rankOf(first) - rankOf(second) ||
        (first.box.name ?? '').localeCompare(second.box.name ?? '', 'en', { numeric: true }),
    );
    const isAstray = strayAddresses(findings);
    for (const member of this.members) {
      const isSwitch = member.ends.size > 1 && boxes.isSwitch(member.box);
      const its = new Map(
        [...member.ends].map(([link, stations]) => {
          const { addresses, ...rest } = boxes.identityOf(isSwitch ? [] : stations);
          return [link, { ...rest, addresses: addresses.filter((address) => !isAstray(address, stations)) }];
        }),
      );
      this.identities.set(member, its);
      const macs = [...member.ends.values()].flat().flatMap((station) => station.macs.map(formatMac));
      for (const address of distinct([...macs, ...[...its.values()].flatMap(({ addresses }) => addresses)]))
        this.holders.set(address, (this.holders.get(address) ?? 0) + 1);
    }
  }

  addNodes(): void {
    const { builder, findings } = this;
    for (const member of this.members) {
      const node = builder.addNode(this.nameOf(member), member.kind);
      this.nodes.set(member.box, node);
      builder.nodes[node].records = member.records;
      const [[usual] = []] = best([...grouped(member.ports, steadyOffsetOf)], ([, some]) => some.length);
      builder.nodes[node].clockOffsetUs = usual ?? 0;
      const isSwitch = member.ends.size > 1 && findings.boxes.isSwitch(member.box);
      const ports = this.addPorts(member, node);
      for (const [link, stations] of member.ends) {
        // A bridge or a bond stands for its ports.
        const [main] = best(
          member.ports.filter((port) => port.link === link),
          framesOf,
        );
        const named = link.taps
          .flatMap(({ hint }) => hint.ends ?? [])
          .find((each) => each.node === member.box.name)?.interface;
        const end = ports.get(main) ?? this.freeEnd(node, named);
        this.ends.set(link, (this.ends.get(link) ?? new Map<Box, LinkEnd>()).set(member.box, end));
        const [mac] = stations
          .toSorted((first, second) => second.sent.length - first.sent.length)
          .flatMap(({ macs }) => macs);
        if (mac !== undefined && !isSwitch) builder.interfaceAt(end).mac = formatMac(mac);
        for (const address of this.identities.get(member)?.get(link)?.addresses ?? []) builder.addAddress(end, address);
        const own = member.ports.flatMap((port) => (port.link === link ? port.taps : []));
        for (const tap of member.records ? lendersOf(link, stations, findings.stations, own) : [])
          this.uses.of(tap).for.push({ ...end, stations, only: lackedBy(own, stations) });
      }
      this.addNat(member, node);
    }
    const off = builder.nodes.find(({ clockOffsetUs }) => clockOffsetUs !== 0);
    if (findings.clocks.isTied && off) {
      this.doubts.push(
        `the clock of ${off.name} is ${formatDuration(Math.abs(off.clockOffsetUs))} from another's, and it is a guess ` +
          "which is right. Put the victim's capture among the routers' to settle it",
      );
    }
  }

  addLinks(): void {
    const { builder, findings } = this;
    const delaysUs = this.delaysOfLinks();
    let switches = 0;
    for (const [link, byBox] of this.ends) {
      const [first, second, ...more] = byBox.values();
      const isCrowded = link.taps.some((tap) => tap.isCrowded);
      if (isCrowded)
        this.doubts.push(
          `${pathsOf(link.taps)} has more MAC addresses than are kept, so not all its neighbours are listed`,
        );
      const isUnlisted = findings.stations.on
        .get(link)
        ?.some((station) => !byBox.has(findings.boxes.of(station)) && station.sent.some(({ packets }) => packets > 0));
      const delayUs = delaysUs.get(link) ?? 0;
      if (!isCrowded && !isUnlisted && more.length === 0) {
        if (second) this.link(first, second, delayUs);
        continue;
      }
      const lan = builder.addNode(this.unused(`lan${++switches}`), 'switch');
      for (const end of byBox.values()) this.link(end, builder.newEnd(lan), delayUs / 2);
    }
  }

  /** One router stands for all those that lie between taps, and one host for all that is beyond a router. */
  addGaps(): void {
    const { builder } = this;
    const { gaps, open } = gapsOf(this.findings);
    const known = gaps.filter(({ from, to }) => this.nodes.has(from) && this.nodes.has(to));
    const clouds = new Joined<Box>();
    for (const { from, to, routers } of known) if (routers > 0) clouds.join(from, to);
    const nodeOf = (box: Box): number => this.nodes.get(box) ?? -1;
    for (const gap of known.filter(({ routers }) => routers === 0)) {
      const [near, far] = [gap.from, gap.to].map((box) => builder.newEnd(nodeOf(box)));
      this.link(near, far, gap.delayUs);
      this.doubts.push(
        `the link from ${builder.nodes[near.node].name} to ${builder.nodes[far.node].name} stands for a path that was not captured`,
      );
      this.lendAcross(
        gap,
        new Map([
          [gap.from, near],
          [gap.to, far],
        ]),
      );
    }
    for (const [at, some] of [
      ...grouped(
        known.filter(({ routers }) => routers > 0),
        ({ from }) => clouds.rootOf(from),
      ).values(),
    ].entries()) {
      const cloud = builder.addNode(this.unused(`gap${at + 1}`));
      builder.nodes[cloud].records = false;
      const ends = new Map(
        distinct(some.flatMap(({ from, to }) => [from, to])).map((box) => [box, builder.newEnd(nodeOf(box))]),
      );
      for (const [box, end] of ends)
        this.link(
          end,
          builder.newEnd(cloud),
          median(some.flatMap(({ from, to, delayUs }) => (from === box || to === box ? delayUs / 2 : []))),
        );
      for (const gap of some) this.lendAcross(gap, ends);
    }
    this.addBeyond(this.members.filter(({ box }) => open.has(box)));
  }

  private addPorts({ box, ports }: Member, node: number): Map<Port | undefined, LinkEnd> {
    const { builder } = this;
    const nameOf = ({ named, taps: [{ part }] }: Port): string | undefined =>
      named?.interface ?? (typeof part === 'number' ? `if${part}` : part);
    const ends = new Map<Port | undefined, LinkEnd>();
    const indexOf = ({ taps: [{ part }] }: Port): number => (typeof part === 'number' ? part : 0);
    const orderOf = (port: Port): string => port.taps[0].files[0].path;
    for (const port of ports.toSorted(
      (a, b) =>
        Number(!nameOf(a)) - Number(!nameOf(b)) ||
        indexOf(a) - indexOf(b) ||
        orderOf(a).localeCompare(orderOf(b), 'en'),
    )) {
      const [name, [{ part, isSplit, files }]] = [nameFrom(nameOf(port) ?? ''), port.taps];
      // Two files of one interface, such as its two directions under names that say nothing.
      const twin = name ? undefined : ports.find((other) => other.link === port.link && ends.has(other));
      const isUnplaced = !name && !port.owner && (isSplit || port.taps.every(({ lanes }) => lanes.length === 0));
      const end = isUnplaced
        ? undefined
        : (ends.get(twin) ?? (name ? builder.namedEnd(node, name) : builder.newEnd(node)));
      for (const tap of port.taps) this.uses.of(tap).at = { node, ...end, stations: box.on(port.link) };
      if (!end) continue;
      ends.set(port, end);
      const isWholeFile = files[0].hint.owner?.interface !== undefined && name !== `if${part}`;
      if (typeof part === 'number' && !isWholeFile) builder.interfaceAt(end).index = part;
      if (steadyOffsetOf(port) !== builder.nodes[node].clockOffsetUs && part === undefined && !isSplit)
        builder.interfaceAt(end).clockOffsetUs = steadyOffsetOf(port);
    }
    return ends;
  }

  private freeEnd(node: number, wanted: string | undefined): LinkEnd {
    const name = nameFrom(wanted ?? '');
    const isFree = name !== '' && !this.builder.nodes[node].interfaces.some((each) => each.name === name);
    return isFree ? this.builder.namedEnd(node, name) : this.builder.newEnd(node);
  }

  /** Replies through a port forward change their source too, so the interface with the most is the outside. */
  private addNat({ box, kind }: Member, node: number): void {
    const { boxes } = this.findings;
    if (kind !== 'router') return;
    const ways = boxes.ways.filter(({ into, outOf }) => boxes.of(into) === box && boxes.of(outOf) === box);
    const links = [...grouped(ways, ({ outOf }) => outOf.link)].map(([link, some]) => {
      const passages = some.flatMap((way) => way.passages);
      return {
        link,
        count: passages.length,
        translated: passages.filter(({ arrival, departure }) => arrival.source !== departure.source).length,
      };
    });
    const [most] = best(links, ({ translated }) => translated);
    const outside =
      most?.translated > 1 && most.translated >= TRANSLATED_SHARE * most.count && this.ends.get(most.link)?.get(box);
    if (outside) this.builder.nodes[node].nat = { outside: outside.interface, forwards: [] };
  }

  /** With one tap on a link, its delay shows as time spent in the routers at its ends. */
  private delaysOfLinks(): Map<Link, number> {
    const { forms, boxes } = this.findings;
    const delaysUs = new Map<Link, number>();
    const spanOf = ({ sightings }: (typeof forms)[number]): [number, number] => {
      const times = sightings.map(({ timeUs }) => timeUs);
      return [Math.min(...times), Math.max(...times)];
    };
    const isFine = ({ link }: (typeof forms)[number]): boolean =>
      link.taps.every(({ hasFineTimes, lanes }) => hasFineTimes || lanes.length === 0);
    const crossed = forms.filter((form) => form.sightings.length > 1 && !form.isRepeated && isFine(form));
    for (const [link, its] of grouped(crossed, (form) => form.link))
      delaysUs.set(link, median(its.map(spanOf).map(([firstUs, lastUs]) => lastUs - firstUs)));
    const stays = boxes.ways.flatMap(({ into, outOf, passages }) => {
      if (
        boxes.of(into) !== boxes.of(outOf) ||
        passages[0].isWithinNode ||
        !isFine(passages[0].arrival) ||
        !isFine(passages[0].departure)
      )
        return [];
      const stayUs = median(passages.map(({ arrival, departure }) => spanOf(departure)[0] - spanOf(arrival)[1]));
      return [into, outOf].map((station) => ({ station, stayUs }));
    });
    for (const [{ link }, its] of grouped(stays, ({ station }) => station))
      delaysUs.set(link, (delaysUs.get(link) ?? 0) + Math.max(0, Math.min(...its.map(({ stayUs }) => stayUs))) / 2);
    return delaysUs;
  }

  /** A NAT in a gap is followed by the router after it, which takes the tap before the gap for its own way in. */
  private lendAcross({ changing }: Gap, ends: Map<Box, LinkEnd>): void {
    const { boxes, stations } = this.findings;
    for (const { into, outOf } of changing) {
      const [near, far] = [this.ends.get(into.link)?.get(boxes.of(into)), ends.get(boxes.of(outOf))];
      if (!near || !far) continue;
      const { records, name } = this.builder.nodes[far.node];
      if (!records) continue;
      for (const tap of lendersOf(into.link, [into], stations))
        this.uses.of(tap).across.push({ ...far, seenBy: near, stations: boxes.of(into).on(into.link) });
      const doubt = `packets were changed on their way to ${name} where no tap shows it, and traces will say that ${name} changed them`;
      if (!this.doubts.includes(doubt)) this.doubts.push(doubt);
    }
  }

  private addBeyond(open: readonly Member[]): void {
    const { builder, findings } = this;
    const alike = new Joined<Member | string>();
    const beyondOf = (member: Member): string[] =>
      [...(this.identities.get(member)?.values() ?? [])]
        .flatMap(({ beyond }) => beyond)
        .filter((each) => !this.holders.has(each));
    for (const member of open) for (const address of beyondOf(member)) alike.join(member, address);
    for (const members of alike.setsOf(open)) {
      const nodes = members.map(({ box }) => this.nodes.get(box) ?? -1);
      const host = builder.addNode(this.unused(`beyond-${builder.nodes[nodes[0]].name}`), 'host');
      const addresses = new Set(members.flatMap((member) => (member.ends.size === 1 ? beyondOf(member) : [])));
      if (addresses.size <= MOST_BEYOND) for (const address of addresses) builder.addPrefix(host, address);
      for (const node of nodes) builder.addLink(builder.newEnd(node), builder.newEnd(host));
    }
    // A name, or a tap on its link, gives a router records. That does not show it to be one.
    const mayBeHost = ({ box, ends, ports }: Member): boolean =>
      ends.size === 1 && ports.length === 0 && findings.boxes.forwards(box) === COUNTED_DOWN;
    for (const member of open.filter((each) => !each.records || mayBeHost(each))) {
      const [link] = member.ends.keys();
      const place = this.placeOn(link, member.box);
      this.doubts.push(
        `${builder.nodes[this.nodes.get(member.box) ?? -1].name}${place ? `, next to ${place},` : ''} seems to forward for others: ${findings.boxes.forwards(member.box)}. ` +
          (member.records
            ? 'Only this link of it was captured, so traces end there in a gap. '
            : 'It was not captured, so it is a gap and never an origin. ') +
          'If it is a host, give it "kind: host" in a topology',
      );
    }
  }

  private link(near: LinkEnd, far: LinkEnd, delayUs: number): void {
    this.builder.addLink(near, far, delayUs < NOTABLE_DELAY_US ? {} : { delayUs: Math.round(delayUs / 1000) * 1000 });
  }

  /** The first interface that was added on a link, other than `box`'s. It is a named router's if there is one. */
  private placeOn(link: Link | undefined, box: Box): string | undefined {
    const [, end] = [...((link && this.ends.get(link)) ?? [])].find(([each]) => each !== box) ?? [];
    return end && `${this.builder.nodes[end.node].name}:${this.builder.interfaceAt(end).name}`;
  }

  /** An address that two nodes have, as two homes or an ARP forger and its victim do, would name the wrong one. */
  private nameOf(member: Member): string {
    if (member.box.name !== undefined) return this.unused(member.box.name);
    const addresses = [...(this.identities.get(member)?.values() ?? [])].flatMap((each) => each.addresses);
    const [address] = [...addresses.filter((each) => !each.includes(':')), ...addresses];
    const stations = [...member.ends.values()].flat();
    const [mac] = stations.flatMap(({ macs }) => macs);
    // With no MAC address to show that there is one sender, another source address may be another host's.
    const mayBeSeveral =
      mac === undefined &&
      member.kind === 'host' &&
      member.ports.length === 0 &&
      stations.some(({ sent }) => sent.some(({ sources }) => [...sources].some((each) => !addresses.includes(each))));
    const isShared = (this.holders.get(address) ?? 0) > 1;
    if (address && !isShared && !mayBeSeveral) return this.unused(address);
    const place = this.placeOn(stations.at(0)?.link, member.box);
    const byPlace =
      member.kind === 'host'
        ? `${place?.replace(':', '-') ?? 'unnamed'}-lan`
        : place
          ? `${place.replace(':', '-')}-router`
          : 'router';
    const name = this.unused(mac === undefined || this.holders.get(formatMac(mac)) !== 1 ? byPlace : formatMac(mac));
    if (isShared)
      this.doubts.push(
        `more than one node has the address ${address}, so ${place ? `the one next to ${place}` : 'one of them'} is named ${name}`,
      );
    return name;
  }

  private unused(wanted: string): string {
    const stem = nameFrom(wanted) || 'node';
    let name = stem;
    for (let count = 2; this.builder.find(name) !== undefined; count++) name = `${stem}-${count}`;
    return name;
  }
}

export function drawUp(findings: Findings, name: string): { topology: Topology; uses: TapUses; doubts: string[] } {
  const draft = new Draft(findings);
  draft.addNodes();
  draft.addLinks();
  draft.addGaps();
  if (!draft.builder.nodes.some(({ records }) => records)) {
    throw new InputError(
      `${pathsOf(findings.taps)}: no packet goes from one node to another, so there is no network to work out. ` +
        'Give captures with IP traffic, or bind them to a router, as in r1:eth0=FILE',
    );
  }
  return { topology: draft.builder.finish(name), uses: draft.uses, doubts: draft.doubts };
}
