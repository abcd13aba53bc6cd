// Which interfaces are on one link or LAN, and who else is there.
import { Direction } from '../../capture/batch.js';
import { grouped, Joined, NO_MAC, type Lane, type Port } from './lanes.js';
import { isSameFrame } from './own-addresses.js';
import { pairsIn, type Sample, type Sighting } from './sample.js';

/** A node that was not captured, as the routers on one segment saw it. */
export interface Neighbour {
  /** NO_MAC if the frames have none. It then stands for all that is on the link. */
  mac: number;
  /** The frames from it and to it. */
  sent: Lane[];
  received: Lane[];
}

export interface Segment {
  ports: Port[];
  neighbours: Neighbour[];
}

/** One frame, as the routers at the two ends of a link saw it. */
export type Crossing = [sent: Sighting, received: Sighting];

const isDirected = ({ direction }: Lane): boolean => direction !== Direction.unknown;
const macsHeardOn = (port: Port): Set<number> => new Set(port.lanes.filter(isDirected).map(({ far }) => far));

/** Without MAC addresses, only time shows which two are neighbours where a router leaves the TTL alone. */
function isCrossing(first: Sighting, second: Sighting, list: readonly Sighting[]): boolean {
  const [one, other] = [first.lane, second.lane];
  if (one.port.router === other.port.router || !isSameFrame(first, second)) return false;
  if (one.source !== NO_MAC && other.source !== NO_MAC) return true;
  if (isDirected(one) && one.direction === other.direction) return false;
  const isBetween = ({ timeUs, hopLimit, lane }: Sighting): boolean =>
    hopLimit === first.hopLimit &&
    lane !== one &&
    lane !== other &&
    (timeUs - first.timeUs) * (timeUs - second.timeUs) < 0;
  return !list.some(isBetween);
}

/** A bridge, a bond or a VLAN shows a neighbour on several interfaces. It is kept on the one that shows most of it. */
function dropCopies({ exact }: Sample): void {
  const copies = new Joined<Port>();
  const copied = new Set<Port>();
  for (const [first, second] of pairsIn(exact.values())) {
    const [one, other] = [first.lane, second.lane];
    if (one.port === other.port || one.port.router !== other.port.router || one.source < 0 || other.source < 0)
      continue;
    if (one.direction !== other.direction || !isSameFrame(first, second)) continue;
    copies.join(one.port, other.port);
    copied.add(one.port);
  }
  const packetsOf = (port: Port): number => port.lanes.reduce((sum, lane) => sum + lane.packets, 0);
  for (const group of grouped(copied, (port) => copies.rootOf(port)).values()) {
    const taken = new Set<number>();
    for (const port of group.sort((first, second) => packetsOf(second) - packetsOf(first))) {
      const isNew = port.lanes.some((lane) => lane.far >= 0 && lane.packets > 0 && !taken.has(lane.far));
      port.lanes = isNew ? port.lanes.filter(({ far }) => !taken.has(far)) : [];
      for (const { far } of port.lanes) if (far >= 0) taken.add(far);
    }
  }
}

function neighboursOn(ports: readonly Port[]): Neighbour[] {
  const own = new Set(ports.flatMap((port) => [...port.own]));
  const lanes = ports.flatMap((port) => port.lanes).filter(isDirected);
  const byMac = grouped(
    lanes.filter(({ far }) => far >= 0 && !own.has(far)),
    ({ far }) => far,
  );
  // Cooked captures do not say to whom a frame went, so it was the only neighbour, or one that never spoke.
  const unaddressed = lanes.filter(({ far, packets }) => far === NO_MAC && packets > 0);
  if (ports.length === 1 && byMac.size <= 1 && unaddressed.length > 0) {
    const [mac = NO_MAC] = byMac.keys();
    byMac.set(mac, [...(byMac.get(mac) ?? []), ...unaddressed]);
  }
  return [...byMac].map(([mac, its]) => ({
    mac,
    sent: its.filter(({ direction }) => direction === Direction.in),
    received: its.filter(({ direction }) => direction === Direction.out),
  }));
}

/** Where interfaces were inferred, one link may show as two, one for each direction. Each router keeps one port. */
function mergeInferred(ports: Port[]): Port[] {
  return [...grouped(ports, (port) => (port.isInferred ? port.router : port)).values()].map((parts) => {
    const [kept, ...others] = parts.sort((first, second) => second.own.size - first.own.size);
    for (const lane of others.flatMap((port) => port.lanes)) kept.lanes.push(Object.assign(lane, { port: kept }));
    for (const port of others) port.lanes = [];
    return kept;
  });
}

export function segmentsOf(ports: readonly Port[], sample: Sample): { segments: Segment[]; crossings: Crossing[] } {
  dropCopies(sample);
  const inUse = new Set(ports.filter(({ lanes }) => lanes.length > 0));
  const joined = new Joined<Port>();
  const crossings: Crossing[] = [];
  const inferredTowards = new Map<string, Port>();
  for (const list of sample.exact.values()) {
    for (const [first, second] of pairsIn([list])) {
      const [port, other] = [first.lane.port, second.lane.port];
      if (!inUse.has(port) || !inUse.has(other) || !isCrossing(first, second, list)) continue;
      joined.join(port, other);
      const towards = `${port.router} ${other.router}`;
      if (port.isInferred && port.lanes.every(({ destination }) => destination < 0))
        joined.join(port, inferredTowards.get(towards) ?? (inferredTowards.set(towards, port), port));
      if (first.isRepeated || second.isRepeated || first.lane.direction === Direction.in) continue;
      if (second.lane.direction !== Direction.out) crossings.push([first, second]);
    }
  }
  // Two that hear each other are on one link too, even if their captures have no frame in common.
  const heard = new Map([...inUse].map((port) => [port, macsHeardOn(port)]));
  const owners = grouped(
    [...inUse].flatMap((port) => [...port.own].map((mac) => ({ mac, port }))),
    ({ mac }) => mac,
  );
  for (const [port, macs] of heard) {
    for (const mac of macs) {
      const [owner, ...others] = owners.get(mac) ?? [];
      if (!owner || others.length > 0 || owner.port.router === port.router) continue;
      if ([...port.own].some((own) => heard.get(owner.port)?.has(own))) joined.join(port, owner.port);
    }
  }
  const segments = [...grouped(inUse, (port) => joined.rootOf(port)).values()].map(mergeInferred);
  return { segments: segments.map((each) => ({ ports: each, neighbours: neighboursOn(each) })), crossings };
}
