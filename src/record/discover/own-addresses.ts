// Which of the MAC addresses in a capture is the router's own, and so which way each lane goes.
import { Direction } from '../../capture/batch.js';
import { isFreshHopLimit } from '../../transform/recent-packets.js';
import { grouped, NO_MAC, Port, type Lane } from './lanes.js';
import { pairsIn, type Sighting } from './sample.js';
import type { Survey } from './survey.js';

/** Two sightings this close are taken to be on one clock. */
const SAME_CLOCK_US = 50_000;

/** One packet on its way through one router. */
export interface Passage {
  arrival: Sighting;
  departure: Sighting;
  /** From 1 to 3, how well the order of the two is shown. */
  weight: number;
}

const isSameOrUnknown = (first: number, second: number): boolean =>
  first === second || first === NO_MAC || second === NO_MAC;

/** Whether two sightings are of the very same frame, with no router between them. */
export function isSameFrame(first: Sighting, second: Sighting): boolean {
  const [one, other] = [first.lane, second.lane];
  if (first.hopLimit !== second.hopLimit || first.digest !== second.digest) return false;
  return isSameOrUnknown(one.source, other.source) && isSameOrUnknown(one.destination, other.destination);
}

/** How well it is shown that the router got the packet as `arrival` and sent it on as `departure`. */
function weightOf(arrival: Sighting, departure: Sighting): number {
  const [from, to] = [arrival.lane, departure.lane];
  if (from.direction === Direction.out || to.direction === Direction.in) return 0;
  if (from.source !== NO_MAC && from.source === to.source) return 0;
  if (from.direction === Direction.in && to.direction === Direction.out) return 3;
  if (from.port === to.port && from.port.name !== undefined) return 0;
  const [stayUs, lowered] = [departure.timeUs - arrival.timeUs, arrival.hopLimit - departure.hopLimit];
  const isLater = Math.abs(stayUs) < SAME_CLOCK_US ? stayUs >= 0 : undefined;
  // A box that resets a TTL of 63 to 64 looks like one that the packet passed the other way.
  if (lowered === 1) return isLater || !isFreshHopLimit(arrival.hopLimit) ? 3 : isLater === undefined ? 2 : 0;
  return isLater && stayUs > 0 && (lowered !== -1 || isFreshHopLimit(departure.hopLimit)) ? 1 : 0;
}

export function passagesOf({ sample }: Survey): Passage[] {
  const passages: Passage[] = [];
  const isPassedOn = ({ digest, lane }: Sighting): boolean =>
    !!sample.exact
      .get(digest)
      ?.some((other) => other.lane.port.router === lane.port.router && other.lane.source !== lane.source);
  for (const lists of [sample.exact, sample.loose]) {
    for (const list of lists.values()) {
      for (const here of list.length > 1 ? grouped(list, ({ lane }) => lane.port.router).values() : []) {
        // Two hosts' like packets must not pass for one that was changed, so each key is to be seen from one sender.
        const forms = new Set(here.map(({ digest }) => digest)).size;
        const isChanged = forms === 2 && new Set(here.map(({ digest, lane }) => `${digest} ${lane.source}`)).size === 2;
        if (lists === sample.loose && (!isChanged || here.some(isPassedOn))) continue;
        for (const [arrival, departure] of pairsIn([here])) {
          if (arrival.isRepeated || departure.isRepeated || (isChanged && arrival.digest === departure.digest))
            continue;
          const weight = weightOf(arrival, departure);
          if (weight > 0) passages.push({ arrival, departure, weight });
        }
      }
    }
  }
  return passages;
}

/** A bridge sends on frames from others, so what came in anywhere on the router is not its own. */
function decideByEvidence(ports: readonly Port[], passages: readonly Passage[]): void {
  const scores = new Map(ports.map((port) => [port, new Map<number, number>()]));
  const vote = ({ port }: Lane, mac: number, weight: number): void =>
    void (mac >= 0 && scores.get(port)?.set(mac, (scores.get(port)?.get(mac) ?? 0) + weight));
  for (const { arrival, departure, weight } of passages) {
    for (const [{ lane }, sign] of [
      [arrival, weight],
      [departure, -weight],
    ] as const) {
      vote(lane, lane.destination, sign);
      vote(lane, lane.source, -sign);
    }
  }
  for (const together of grouped(ports, ({ router }) => router).values()) {
    const lanes = together.flatMap((port) => port.lanes);
    const heard = new Set(lanes.filter(({ direction }) => direction === Direction.in).map(({ source }) => source));
    for (const lane of lanes) {
      if (lane.direction === Direction.in) vote(lane, lane.source, -Infinity);
      if (lane.direction === Direction.out && !heard.has(lane.source)) vote(lane, lane.source, Infinity);
    }
  }
  for (const [port, byMac] of scores) {
    for (const [mac, score] of byMac) if (score !== 0) (score > 0 ? port.own : port.foreign).add(mac);
  }
}

/** The addresses that are one end of every frame between two nodes, as an interface's own is on a switched network. */
function partiesToAll({ lanes, foreign }: Port): number[] {
  const between = lanes.filter(({ source, destination }) => source >= 0 && destination >= 0);
  const ends = between.length > 0 ? [between[0].source, between[0].destination] : [];
  return ends.filter(
    (mac) => !foreign.has(mac) && between.every((lane) => lane.source === mac || lane.destination === mac),
  );
}

/** For interfaces that no packet was seen to cross to or from another. Returns whether it decided any. */
function decideByElimination(ports: readonly Port[], mayGuess: boolean): boolean {
  const owners = grouped(
    ports.flatMap((port) => [...port.own].map((mac) => ({ mac, port }))),
    ({ mac }) => mac,
  );
  let isAnyDecided = false;
  for (const port of ports.filter(({ own }) => own.size === 0)) {
    const isOwnedBy = (mac: number, isSame: boolean): boolean =>
      !!owners.get(mac)?.some((owner) => (owner.port.router === port.router) === isSame);
    const forwards = (mac: number): boolean => port.lanes.some((lane) => lane.source === mac && lane.countedDown > 0);
    const all = partiesToAll(port);
    const left = all.filter((mac) => !isOwnedBy(mac, false));
    const choices = [all.filter((mac) => isOwnedBy(mac, true)), left, mayGuess ? left.filter(forwards) : []];
    const [mac] = choices.find((each) => each.length === 1) ?? [];
    if (mac !== undefined) port.own.add(mac);
    isAnyDecided ||= mac !== undefined;
  }
  return isAnyDecided;
}

function directionOf({ port: { own, foreign }, source, destination, direction }: Lane): Direction {
  if (direction !== Direction.unknown) return direction;
  if (own.has(source)) return Direction.out;
  return source >= 0 && (own.size > 0 || foreign.has(source) || own.has(destination)) ? Direction.in : direction;
}

/** Frames whose capture names no interface get one for each of the router's addresses, or else for each sender. */
function split(port: Port): Port[] {
  const ownOf = (lane: Lane): number => (lane.direction === Direction.out ? lane.source : lane.destination);
  const directed = port.lanes.filter(({ direction }) => direction !== Direction.unknown);
  const byNeighbour = new Map(
    directed.filter((lane) => port.own.has(ownOf(lane)) && lane.far >= 0).map((lane) => [lane.far, ownOf(lane)]),
  );
  // A cooked header has no destination, but a neighbour is on the interface by which packets leave for its address.
  const ways = new Map(
    directed.flatMap((lane) =>
      port.own.has(lane.source) ? [...lane.destinations].map((to) => [to, lane.source]) : [],
    ),
  );
  for (const { far, announced, direction } of directed) {
    const own = [...announced].map((address) => ways.get(address)).find((mac) => mac !== undefined);
    if (own !== undefined && direction === Direction.in && !byNeighbour.has(far)) byNeighbour.set(far, own);
  }
  const keyOf = (lane: Lane): number =>
    port.own.has(ownOf(lane)) ? ownOf(lane) : (byNeighbour.get(lane.far) ?? lane.far);
  return [...grouped(directed, keyOf)]
    .filter(([mac, lanes]) => mac >= 0 || lanes.some(({ packets }) => packets > 0))
    .map(([mac, lanes]) => {
      const part = Object.assign(new Port(port.router), { lanes, isInferred: true, isCrowded: port.isCrowded });
      if (port.own.has(mac)) part.own.add(mac);
      for (const lane of lanes) lane.port = part;
      return part;
    });
}

/** Gives each port its own addresses and each lane its direction, where they can be found. Returns all the ports. */
export function orient({ ports }: Survey, passages: readonly Passage[]): Port[] {
  decideByEvidence(ports, passages);
  while (decideByElimination(ports, false) || decideByElimination(ports, true));
  for (const port of ports) for (const lane of port.lanes) lane.direction = directionOf(lane);
  return ports.flatMap((port) => (port.name === undefined ? split(port) : [port]));
}
