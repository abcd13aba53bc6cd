// One host can send a packet from thousands of MAC addresses, each of which would be a path to list and weigh.
import { Habit, TOO_MANY_SENDERS } from '../../archive/accounts.js';
import { LOCAL_SERIES } from '../../archive/series.js';
import type { Answer, Sighting } from '../../router/query.js';
import type { NetworkMap } from '../../topology/network-map.js';

/**
 * The senders of one key on one port that a trace follows one by one. Honest hosts seldom share a key at all, and a
 * longer list of names tells an operator no more than the port does.
 */
export const MAX_SENDERS_A_PORT = 32;

/** Routers share one list of sightings among like answers, so it is shortened once. */
const shortened = new WeakMap<Answer['sightings'], Answer['sightings']>();
const crowds = new WeakSet<Sighting>();

/** Whether a sighting stands for more senders than the limit. */
export const isCrowd = (sighting: Sighting): boolean => sighting.label === TOO_MANY_SENDERS && crowds.has(sighting);

function crowdOf(members: readonly Sighting[]): Sighting {
  const crowd = { ...members[0], label: TOO_MANY_SENDERS, held: undefined };
  for (const { habits, falsePositiveChance, startUs, endUs } of members) {
    crowd.habits |= habits;
    // It is false only if they all are.
    crowd.falsePositiveChance = Math.min(crowd.falsePositiveChance, falsePositiveChance);
    crowd.startUs = Math.min(crowd.startUs, startUs);
    crowd.endUs = Math.max(crowd.endUs, endUs);
  }
  crowds.add(crowd);
  return crowd;
}

function shorten(map: NetworkMap, sightings: Answer['sightings']): Answer['sightings'] {
  const ports = new Map<number, Sighting[]>();
  const kept: Sighting[] = [];
  for (const sighting of sightings) {
    const { series, label, habits } = sighting;
    // A neighbour that keeps records stays apart. If it sent the packet too, that must not explain the crowd away.
    if (series === LOCAL_SERIES || map.placesOf(label)?.some(({ node }) => map.topology.nodes[node].records)) {
      kept.push(sighting);
      continue;
    }
    // What came inside another packet counts under other rules than what came in the clear.
    const port = habits & Habit.carried ? -series : series;
    if (!ports.get(port)?.push(sighting)) ports.set(port, [sighting]);
  }
  const groups = [...ports.values()];
  if (groups.every(({ length }) => length <= MAX_SENDERS_A_PORT)) return sightings;
  return [...kept, ...groups.flatMap((members) => (members.length > MAX_SENDERS_A_PORT ? crowdOf(members) : members))];
}

/**
 * The answer with each port's senders, if they are too many, as one sighting of anyone on that port. This is the
 * verdict's doing and not the router's, so that agents and evidence of any age still give the answers that they gave.
 */
export function withCrowdsJoined(map: NetworkMap, answer: Answer): Answer {
  if (answer.sightings.length <= MAX_SENDERS_A_PORT) return answer;
  let sightings = shortened.get(answer.sightings);
  if (!sightings) shortened.set(answer.sightings, (sightings = shorten(map, answer.sightings)));
  return { ...answer, sightings };
}
