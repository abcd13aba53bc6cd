// What a survey of the captures keeps: for each interface, a few facts about the frames between each two addresses.
import { Direction } from '../../capture/batch.js';
import { formatAddress } from '../../topology/address.js';
import { addressHash } from '../../transform/features.js';

/** In place of a MAC address: the frames have none, or went to a broadcast or multicast address. */
export const NO_MAC = -1;
export const GROUP = -2;

/** A flood of forged MAC addresses meets this limit. */
const MAX_LANES = 8192;
const MAX_ADDRESSES = 16;

/** The first few different IP addresses, as text. */
class Addresses extends Set<string> {
  private readonly hashes: number[] = [];

  note(bytes: Uint8Array, at: number, size: number): void {
    const { hashes } = this;
    if (hashes.length === MAX_ADDRESSES) return;
    const hash = addressHash(bytes, at, size);
    if (hashes.includes(hash)) return;
    hashes.push(hash);
    this.add(formatAddress(bytes.subarray(at, at + size)));
  }
}

/** The frames of one interface that have the same source, destination and direction. */
export class Lane {
  /** IP packets that a router would forward. */
  packets = 0;
  /** Those with a TTL a little under one that senders start with. */
  countedDown = 0;
  /** What the sender gave as its own in ARP or neighbour discovery. */
  readonly announced = new Addresses();
  readonly sources = new Addresses();
  readonly destinations = new Addresses();
  /** What the sender says that it is, in neighbour discovery or LLDP. */
  role: 'router' | 'host' | undefined;
  /** How many of its frames are in the sample. */
  sampled = 0;

  /** `direction` is the capture's, until the interface's own address is known. */
  constructor(
    public port: Port,
    readonly source: number,
    readonly destination: number,
    public direction: Direction,
  ) {}

  /** The address of the other end, where the direction is known. */
  get far(): number {
    return this.direction === Direction.in ? this.source : this.destination;
  }
}

/** One interface of a captured router. With no `name`, it holds frames whose capture does not say where they were. */
export class Port {
  lanes: Lane[] = [];
  /** There were more lanes than are kept. */
  isCrowded = false;
  /** The MAC addresses that are the router's here, and those that are known not to be. */
  readonly own = new Set<number>();
  readonly foreign = new Set<number>();
  /** It was worked out from MAC addresses, and no capture is named for it. */
  isInferred = false;
  private readonly bySource = new Map<number, Map<number, Lane>>();

  constructor(
    readonly router: number,
    public name?: string,
    readonly index?: number,
  ) {}

  laneOf(source: number, destination: number, direction: Direction): Lane | undefined {
    const lanes = this.bySource.get(source);
    const key = 4 * destination + direction;
    let lane = lanes?.get(key);
    if (lane || (this.isCrowded ||= this.lanes.length >= MAX_LANES)) return lane;
    this.lanes.push((lane = new Lane(this, source, destination, direction)));
    this.bySource.set(source, (lanes ?? new Map<number, Lane>()).set(key, lane));
    return lane;
  }

  /** The own address that it sends from. A virtual one, as with VRRP, only receives. */
  get mac(): number | undefined {
    const sent = (mac: number): number => this.lanes.filter(({ source }) => source === mac).length;
    return [...this.own].sort((first, second) => sent(second) - sent(first)).at(0);
  }
}

/** The items in lists by `keyOf`. */
export function grouped<Key, Item>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Sets of items that can be joined, each known by one of its members. */
export class Joined<Item> {
  private readonly parents = new Map<Item, Item>();

  rootOf(item: Item): Item {
    let root = item;
    for (let parent; (parent = this.parents.get(root)) !== undefined;) root = parent;
    if (root !== item) this.parents.set(item, root);
    return root;
  }

  /** Returns whether they were apart. */
  join(first: Item, second: Item): boolean {
    const [kept, other] = [this.rootOf(first), this.rootOf(second)];
    if (kept !== other) this.parents.set(other, kept);
    return kept !== other;
  }
}
