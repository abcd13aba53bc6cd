// On which box each tap was taken, and so what the boxes are called. A wrong name would blame the wrong node, so a box
// keeps none unless the frames bear it out.
import { Direction } from '../capture/batch.js';
import type { Box, Boxes } from './boxes.js';
import { best, distinct, grouped, sole, sumOf } from './groups.js';
import type { Link } from './links.js';
import { isRouterName, isSwitchName, type NamedEnd } from './names.js';
import type { Form } from './passages.js';
import type { Station, Stations } from './stations.js';
import type { Tap } from './taps.js';

/** A switch floods a few frames to ports that they are not for. */
const PARTY_SHARE = 0.95;
/** The interfaces of one device mostly have MAC addresses that differ only in their last two bytes. */
const MAC_FAMILY = 2 ** 16;

/** The taps of one interface, such as its two directions. */
export interface Port {
  taps: Tap[];
  link: Link;
  named: NamedEnd | undefined;
  /** A station of the box that it was taken on, if that is known. */
  owner?: Station;
}

class Owners {
  readonly ports: Port[];
  private readonly byName: Map<string | undefined, Port[]>;
  private readonly byLink: Map<Link, Port[]>;
  /** One hand named all the files. Once a name is shown to be wrong, none may make one node of two boxes. */
  private areNamesSound = true;

  constructor(
    links: readonly Link[],
    private readonly stations: Stations,
    private readonly boxes: Boxes,
  ) {
    this.ports = links.flatMap((link) =>
      [...grouped(link.taps, ({ port }) => port).values()].map((taps) => ({
        taps,
        link,
        named: taps[0].hint.owner,
        owner: stations.on.get(link)?.find((station) => station.taps.some((tap) => taps.includes(tap))),
      })),
    );
    this.byName = grouped(this.ports, ({ named }) => named?.node);
    this.byLink = grouped(this.ports, ({ link }) => link);
  }

  /** A name's taps are on the links of the one box that has an interface on several of them. */
  bySpan(): void {
    const spans = [...this.byName].flatMap(([name, ports]) => {
      if (name === undefined) return [];
      const shares = ports.flatMap((port) =>
        [...this.sharesIn(port)].map(([box, share]) => ({ box, share, link: port.link })),
      );
      const spanning = [...grouped(shares, ({ box }) => box)].filter(
        ([box, its]) =>
          box.name === name || (box.name === undefined && distinct(its.map(({ link }) => link)).length > 1),
      );
      const [, its] =
        sole(best(spanning, ([box, some]) => (box.name === name ? Infinity : sumOf(some, ({ share }) => 1 + share)))) ??
        [];
      return its ? { name, ports, box: its[0].box, count: its.length } : [];
    });
    for (const { name, ports, box } of spans.sort((first, second) => second.count - first.count)) {
      if ((box.name ??= name) === name) for (const port of ports) port.owner ??= box.on(port.link).at(0);
    }
    this.areNamesSound = !this.ports.some((port) => this.isMisnamed(port));
  }

  /** Of two taps on a link, the one nearer to a station sees its frames sooner, and its answers later. */
  byTiming(forms: readonly Form[]): void {
    for (const [link, its] of grouped(
      forms.filter(({ sightings }) => sightings.length > 1),
      (form) => form.link,
    )) {
      const ports = this.byLink.get(link) ?? [];
      if (ports.every(({ owner }) => owner)) continue;
      const portOf = new Map(ports.flatMap((port) => port.taps.map((tap) => [tap, port])));
      const leads = new Map<Port, Map<Station, Map<Port, number>>>();
      const latest = new Map<Station | undefined, Form>();
      for (const form of its
        .filter(({ isRepeated }) => !isRepeated)
        .sort((first, second) => first.timeUs - second.timeUs)) {
        const [from, to] = [this.stations.endOf(form, 'from'), this.stations.endOf(form, 'to')];
        const before = latest.get(to);
        latest.set(from, form);
        if (!before || !from || !to || this.stations.endOf(before, 'to') !== from) continue;
        // The time from the frame one way to this one, by each tap's own clock, is shortest beside this one's sender.
        const turns = form.sightings.flatMap(({ lane, timeUs }) => {
          const port = portOf.get(lane.tap);
          const earlier = before.sightings.find((each) => portOf.get(each.lane.tap) === port);
          return port && earlier ? { port, turnUs: timeUs - earlier.timeUs } : [];
        });
        for (const one of turns) {
          for (const other of turns.filter(({ port }) => port !== one.port)) {
            for (const [station, sign] of [
              [from, 1],
              [to, -1],
            ] as const) {
              const mine = leads.get(one.port) ?? new Map<Station, Map<Port, number>>();
              const against = mine.get(station) ?? new Map<Port, number>();
              against.set(other.port, (against.get(other.port) ?? 0) + sign * Math.sign(other.turnUs - one.turnUs));
              leads.set(one.port, mine.set(station, against));
            }
          }
        }
      }
      for (const [port, mine] of leads) {
        const [station] =
          sole([...mine].filter(([, against]) => [...against.values()].every((lead) => lead > 0))) ?? [];
        if (station && !port.owner && this.choicesFor(port).includes(this.boxes.of(station)))
          this.settle(port, station);
      }
    }
  }

  /** On a switched network a node sees only its own frames. Returns whether any tap's owner was found. */
  byElimination(mayGuess: boolean): boolean {
    const open = this.ports.filter(({ owner }) => !owner);
    for (const port of open) {
      const choices = this.choicesFor(port);
      const { named, link, taps } = port;
      const hasRival = !!this.byLink.get(link)?.some(({ owner }) => owner);
      const isOwnCapture = named?.interface !== undefined && !taps[0].hint.isPromiscuous;
      const guesses =
        !mayGuess || !isOwnCapture
          ? []
          : [
              this.withMacsLike(named.node, choices),
              choices.filter((box) => !!this.boxes.forwards(box) === this.expectsRouter(named.node)),
            ];
      const isClear = hasRival || isOwnCapture || this.sharesIn(port).size > 2;
      const box = [isClear ? choices : [], ...guesses].map(sole).find(Boolean);
      if (box) this.settle(port, box.on(link)[0]);
    }
    return open.some(({ owner }) => owner);
  }

  /** For names such as GNS3's, which give a link's two ends and do not say which is which. */
  nameEnds(): void {
    const { boxes } = this;
    const ends = this.ports.flatMap(({ taps, link }) =>
      (taps[0].hint.ends ?? []).map((end, at, both) => ({ name: end.node, other: both[1 - at].node, link })),
    );
    const boxesOn = (link: Link): Box[] =>
      distinct((this.stations.on.get(link) ?? []).filter(({ isSilent }) => !isSilent).map((each) => boxes.of(each)));
    const names = [...grouped(ends, ({ name }) => name)]
      .map(([name, its]) => ({ name, its, links: distinct(its.map(({ link }) => link)) }))
      // A name with two interfaces on one LAN is its switch's.
      .filter(({ name, its, links }) => links.length === its.length && !(isSwitchName(name) && links.length === 1));
    const familiesOf = (box: Box, link: Link): number[] =>
      box.on(link).flatMap(({ macs }) => macs.map((mac) => Math.floor(mac / MAC_FAMILY)));
    const rules: ((name: string, link: Link, other: string, links: Link[]) => Box[])[] = [
      (_, link, __, links) =>
        boxesOn(link).filter((box) => links.some((each) => each !== link && box.on(each).length > 0)),
      (_, link, other) =>
        boxesOn(link).length === 2 && boxesOn(link).some(({ name }) => name === other) ? boxesOn(link) : [],
      (_, link, __, links) =>
        boxesOn(link).filter((box) =>
          links.some(
            (each) =>
              each !== link &&
              boxesOn(each).some((far) =>
                familiesOf(far, each).some((family) => familiesOf(box, link).includes(family)),
              ),
          ),
        ),
      (name, link, other) =>
        isRouterName(name) === isRouterName(other) && !isSwitchName(other)
          ? []
          : boxesOn(link).filter((box) => !!boxes.forwards(box) === isRouterName(name)),
      (_, link) =>
        (this.byLink.get(link)?.length ?? 0) > 1
          ? (this.byLink
              .get(link)
              ?.flatMap(({ owner, taps }) =>
                owner && taps[0].hint.ends?.some(({ node }) => node === _) ? boxes.of(owner) : [],
              ) ?? [])
          : [],
    ];
    for (let rule = 0; rule < rules.length; rule++) {
      for (const { name, its, links } of names) {
        for (const { link, other } of its.filter((each) => !boxesOn(each.link).some((box) => box.name === name))) {
          const box = sole(rules[rule](name, link, other, links).filter((each) => each.name === undefined));
          const known = boxes.all.find((each) => each.name === name);
          // Only a router has several links, so a host with such a name is behind an unnamed switch.
          if (!box || (links.length > 1 && !boxes.forwards(box)) || (known && !boxes.mayBeOne(known, box))) continue;
          boxes.merge(known ?? box, box).name = name;
          rule = -1;
          break;
        }
        if (rule < 0) break;
      }
    }
  }

  /** Named for a host on a link between routers, or for a router on a link where all the nodes have other names. */
  private isMisnamed({ named, link, owner, taps }: Port): boolean {
    if (!named || owner || taps[0].isExplicit || isSwitchName(named.node)) return false;
    const here = (this.stations.on.get(link) ?? []).map((station) => this.boxes.of(station));
    const isRouter = ({ stations }: Box): boolean => stations.length > 1;
    const isTaken = (box: Box): boolean =>
      (box.name !== undefined && box.name !== named.node) || (isRouter(box) && !this.expectsRouter(named.node));
    const isTwice = this.byLink.get(link)?.some((other) => other.named?.node === named.node && other.taps !== taps);
    return (here.length > 1 && here.every(isTaken)) || !!isTwice;
  }

  /** The share of a port's frames between two nodes that each box sent or received. */
  private sharesIn({ taps }: Port): Map<Box, number> {
    const lanes = taps.flatMap((tap) => tap.lanes).filter(({ destination }) => destination >= -1);
    const total = sumOf(lanes, ({ frames }) => frames);
    const shares = new Map<Box, number>();
    for (const lane of lanes) {
      const { from, to } = this.stations.endsOf(lane);
      const parties = [lane.direction !== Direction.in && from, lane.direction !== Direction.out && to];
      for (const box of distinct(parties.flatMap((each) => (each ? this.boxes.of(each) : []))))
        shares.set(box, (shares.get(box) ?? 0) + lane.frames / total);
    }
    return shares;
  }

  private choicesFor(port: Port): Box[] {
    const taken = (this.byLink.get(port.link) ?? []).flatMap(({ owner, named }) =>
      owner && (!named || named.node !== port.named?.node) ? this.boxes.of(owner) : [],
    );
    const isFree = (box: Box): boolean =>
      !taken.includes(box) && (box.name === undefined || !port.named || box.name === port.named.node);
    const shares = [...this.sharesIn(port)];
    const most = Math.max(0, ...shares.map(([, share]) => share));
    return shares.flatMap(([box, share]) => (share >= PARTY_SHARE * most && isFree(box) ? box : []));
  }

  private withMacsLike(name: string, choices: Box[]): Box[] {
    const own = this.boxes.all.flatMap((box) => (box.name === name ? box.stations.flatMap(({ macs }) => macs) : []));
    return choices.filter(({ stations }) => stations.some(({ macs }) => macs.some((mac) => own.includes(mac))));
  }

  private expectsRouter(name: string): boolean {
    const ports = this.byName.get(name) ?? [];
    return (
      ports.length > 1 || ports[0].taps[0].isExplicit || !/^(?:h|pc|host|client|server|victim)(?![a-z])/i.test(name)
    );
  }

  /** The tap is nearest to this station, but may have been taken on a switch or a bystander in between. */
  private settle(port: Port, station: Station): void {
    const { boxes } = this;
    const [box, name, [tap]] = [boxes.of(station), port.named?.node, port.taps];
    const known = boxes.all.find((each) => each.name === name && name !== undefined);
    const isHostsOwn =
      this.byName.get(name)?.length === 1 &&
      !isSwitchName(name ?? '') &&
      !(tap.hint.isPromiscuous && station.macs.length > 0);
    const isBorneOut =
      name === undefined ||
      !!known ||
      tap.isExplicit ||
      isRouterName(name) ||
      isHostsOwn ||
      (!!boxes.forwards(box) && !tap.hint.isPromiscuous);
    if (!isBorneOut || (known && (!boxes.mayBeOne(known, box) || boxes.areApart(known, box)))) return;
    // A name alone does not make one node of a sender and another box, but it does put the sender in doubt.
    const sends = (each: Box): boolean =>
      boxes.isInDoubt(each) ||
      (!boxes.forwards(each) && each.stations.some(({ link }) => link.lanes.some(({ packets }) => packets > 0)));
    const isOneKind = known && !boxes.forwards(known) && !boxes.forwards(box) && !isRouterName(name ?? '');
    const isByNameAlone =
      known && known !== box && !tap.isExplicit && this.withMacsLike(name ?? '', [box]).length === 0;
    if (isByNameAlone && (!this.areNamesSound || (!isOneKind && [known, box].some(sends)))) {
      for (const each of [known, box].filter(sends))
        boxes.doubt(each.stations[0], `${tap.files[0].path} is named for ${name}, so it may be part of that node`);
      return;
    }
    port.owner = station;
    boxes.merge(known ?? box, box).name ??= name;
  }
}

/** Also names the boxes, and puts together those that only their names show to be one. */
export function portsOf(links: readonly Link[], stations: Stations, boxes: Boxes, forms: readonly Form[]): Port[] {
  const owners = new Owners(links, stations, boxes);
  owners.bySpan();
  owners.byTiming(forms);
  while (owners.byElimination(false) || owners.byElimination(true));
  owners.nameEnds();
  return owners.ports;
}
