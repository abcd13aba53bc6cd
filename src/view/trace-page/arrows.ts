// From hops, which leave switches out, to arrows along the links that are drawn.
import { TONES } from '../standings.js';
import type { Arrow } from './browser/map-data.js';

/** A hop's nodes, with the switches between its ends, by their places among those drawn. −1 is not drawn. */
export type WayOf = (from: string, to: string) => number[];

export interface Drawn {
  /** A node's place among those drawn, or −1. */
  placeOf: (name: string) => number;
  wayOf: WayOf;
}

export interface NamedHop extends Pick<Arrow, 'tone' | 'isInferred' | 'isRequest'> {
  from: string;
  to: string;
  packets: number;
}

/** Where hops share a link, the first of these that any has is shown. */
const ORDER: Arrow['tone'][] = [...TONES.slice(0, -1), 'loop', 'doubtful'];

/** One for each link and direction, with the packets of all the hops over it. */
export function arrowsOf(hops: readonly NamedHop[], wayOf: WayOf): (Arrow & { packets: number })[] {
  const arrows = new Map<string, Arrow & { packets: number }>();
  for (const hop of hops.toSorted((first, second) => ORDER.indexOf(first.tone) - ORDER.indexOf(second.tone))) {
    const { tone, isInferred, isRequest, packets } = hop;
    const way = wayOf(hop.from, hop.to);
    const ends = [way[0], way[way.length - 1]];
    for (const [at, to] of way.slice(1).entries()) {
      const from = way[at];
      const known = arrows.get(`${from} ${to}`);
      if (known) known.packets += packets;
      else if (from >= 0 && to >= 0)
        arrows.set(`${from} ${to}`, { from, to, ends, tone, isInferred, isRequest, packets });
    }
  }
  return [...arrows.values()];
}
