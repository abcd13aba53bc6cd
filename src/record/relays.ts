// Finds the MAC addresses on a router's links that hand it other nodes' packets. Each is a claim at most, so it can
// only keep a sender from being named.
import { Habit, NO_LABEL } from '../archive/accounts.js';
import { interfaceOf } from '../archive/series.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { RouterBooks } from './router-books.js';

/** More than any LAN has relays. Past it, every sender on the link is taken for one. */
const MOST_RELAYS = 1 << 10;
/** The senders that are told apart, as in a series' pages. */
const MOST_HEARD = 1 << 12;

export class Relays {
  private readonly forwarders = new Set<number>();
  private readonly heard = new Set<number>();
  /** By MAC address: the other hosts of its LAN whose IPv4 addresses it has given as its own. */
  private readonly claims = new Map<number, Set<number>>();
  private readonly key = new Uint8Array(20).fill(0x45, 0, 1);

  constructor(
    private readonly map: NetworkMap,
    private readonly router: number,
    private readonly books: RouterBooks,
  ) {}

  /** Whether nothing but its packets' TTLs would show that this sender is a router. */
  isUnlisted(mac: number): boolean {
    if (this.heard.size < MOST_HEARD) this.heard.add(mac);
    return mac !== NO_LABEL && !this.map.placesOf(mac) && !this.forwarders.has(mac);
  }

  /** For an unlisted sender of a packet whose TTL looks counted down. */
  noteForwarder(series: number, mac: number): void {
    if (this.forwarders.size < MOST_RELAYS) this.forwarders.add(mac);
    else this.books.noteHabit(series, Habit.relayed);
  }

  /** For an ARP message that came in, with its sender's address at `at`. */
  noteClaim(series: number, mac: number, bytes: Uint8Array, at: number): void {
    const { map, key } = this;
    if (!this.isUnlisted(mac) && series > 0 && interfaceOf(series) >= 0) {
      key.set(bytes.subarray(at, at + 4), 12);
      const owner = map.ownerOfSource(key);
      const isAnother =
        map.neighboursOf(this.router, interfaceOf(series), true).some(({ node }) => node === owner) &&
        map.isHost(owner);
      if (isAnother && map.placesOf(mac)?.every(({ node }) => node !== owner))
        this.claims.set(mac, (this.claims.get(mac) ?? new Set<number>()).add(owner));
    }
  }

  /** A Wi-Fi repeater speaks for hosts whose own MAC addresses never reach the router. */
  get all(): number[] {
    const heard = new Set([...this.heard].flatMap((mac) => this.map.placesOf(mac)?.map(({ node }) => node) ?? []));
    const repeaters = [...this.claims].filter(([, owners]) => [...owners].some((owner) => !heard.has(owner)));
    return [...this.forwarders, ...repeaters.map(([mac]) => mac)];
  }
}
