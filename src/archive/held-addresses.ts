// Which addresses the senders on a router's links were seen to have, beyond those that the topology gives them. A
// packet from such an address is not called forged.
import { addressHash, finished } from '../digest/features.js';
import { ANY_INTERFACE } from './series.js';

/**
 * `sender` is a MAC address, or `anyoneOn` an interface. `tags` is null if there were too many to list. `varies` is
 * set if it sent from many addresses that it was not seen to have.
 */
export interface Held {
  sender: number;
  tags: number[] | null;
  varies?: boolean;
}

/** A replay may give one host this many of a capture's addresses. A real sender's list is shorter. */
export const MOST_TAGS = 2048;
/** Short, so that an archive does not list addresses, and long enough that a forged one seldom matches. */
export const TAG_BITS = 24;

export const anyoneOn = (interfaceIndex: number): number => -2 - interfaceIndex;

export const addressTag = (bytes: Uint8Array, at: number, size: number): number =>
  finished(addressHash(bytes, at, size)) >>> (32 - TAG_BITS);

export const sourceTag = (key: Uint8Array): number =>
  key[0] >> 4 === 4 ? addressTag(key, 12, 4) : addressTag(key, 8, 16);

function union(entries: readonly Held[]): Omit<Held, 'sender'> {
  const tags = [...new Set(entries.flatMap((each) => each.tags ?? []))];
  const isListed = entries.every((each) => each.tags) && tags.length <= MOST_TAGS;
  return { tags: isListed ? tags : null, ...(entries.some(({ varies }) => varies) && { varies: true }) };
}

/** One entry for each sender. */
export function joinHeld(entries: readonly Held[]): Held[] {
  const bySender = new Map<number, Held[]>();
  for (const entry of entries) bySender.set(entry.sender, [...(bySender.get(entry.sender) ?? []), entry]);
  return [...bySender].map(([sender, each]) => ({ sender, ...union(each) }));
}

/** All that is known of one MAC address on one interface, if anything is. */
export function heldBy(
  entries: ReadonlyMap<number, Held>,
  interfaceIndex: number,
  mac: number,
): Omit<Held, 'sender'> | undefined {
  const found = [mac, anyoneOn(interfaceIndex), anyoneOn(ANY_INTERFACE)].flatMap((each) => entries.get(each) ?? []);
  return found.length > 0 ? union(found) : undefined;
}
