// What a survey of the captures keeps: for each tap, a few facts about the frames between each two addresses.
import { Direction } from '../capture/batch.js';
import { formatAddress } from '../topology/address.js';
import { addressHash } from '../digest/features.js';
import type { CaptureFile } from './files.js';
import type { NameHint } from './names.js';

/** In place of a MAC address: the frames have none, or went to a broadcast or multicast address. */
export const NO_MAC = -1;
export const GROUP = -2;

/** A flood of forged MAC addresses meets this limit. */
const MAX_LANES = 8192;
/** Enough to tell a host's few addresses from a router's many. */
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

/**
 * The frames of one tap that go from one place on its link to another. They have the same MAC addresses and direction,
 * or, if they have neither, the same destination address.
 */
export class Lane {
  frames = 0;
  /** IP packets that a router would forward. */
  packets = 0;
  /** Those with a TTL a little under one that senders start with. */
  countedDown = 0;
  /** What the sender gave as its own address when it asked in ARP or neighbour discovery, and when it answered. */
  readonly asksAs = new Addresses();
  readonly answersFor = new Addresses();
  readonly sources = new Addresses();
  readonly destinations = new Addresses();
  /** What the sender says that it is. */
  role: 'router' | 'host' | undefined;
  /** The tap's owner is a bridge, which sends these frames on for another node, and may flood them to any port. */
  isRelayed = false;
  firstUs = Infinity;
  lastUs = -Infinity;

  constructor(
    public tap: Tap,
    readonly source: number,
    readonly destination: number,
    /** As the tap's owner saw it, by the frames' headers or the file's name. */
    public direction: Direction,
    /** If it has neither: the hash of its packets' destination. */
    readonly flow: number,
  ) {}

  get macs(): number[] {
    return [this.source, this.destination].filter((mac) => mac >= 0);
  }
}

/** One capture's view of one link. Rotated files are one capture, and `tcpdump -i any` makes several taps. */
export class Tap {
  lanes: Lane[] = [];
  /** There were more lanes than are kept. */
  isCrowded = false;
  /** Frames that may hold a packet, and could not be read. */
  unread = 0;
  /** Whether any time has a fraction of a second. */
  hasFineTimes = false;
  /** Its frames' headers give directions that are not the owner's, as at a mirror's collector. */
  ignoresDirections = false;
  /** It is one of several links that were mixed in one capture, told apart by their MAC addresses. */
  isSplit = false;
  /** The owner's name and interface. It starts as the files' hint, and is dropped if the contents disagree. */
  hint: NameHint;
  private readonly bySource = new Map<number, Map<number, Lane>>();

  constructor(
    readonly files: CaptureFile[],
    /** The name or the system's index of its interface, in a capture of several. */
    readonly part?: string | number,
  ) {
    this.hint = files[0].hint;
  }

  laneOf(source: number, destination: number, direction: Direction, flow: number): Lane | undefined {
    const lanes = this.bySource.get(source);
    const key = 4 * (source === NO_MAC && direction === Direction.unknown ? flow : destination) + direction;
    let lane = lanes?.get(key);
    if (lane || (this.isCrowded ||= this.lanes.length >= MAX_LANES)) return lane;
    this.lanes.push((lane = new Lane(this, source, destination, direction, flow)));
    this.bySource.set(source, (lanes ?? new Map<number, Lane>()).set(key, lane));
    return lane;
  }

  get isExplicit(): boolean {
    return this.files[0].isExplicit;
  }

  get isDirected(): boolean {
    return this.lanes.some(({ direction }) => direction !== Direction.unknown);
  }

  /** The same for all the taps that are named for one interface, such as its two directions. */
  get port(): string | Tap {
    const { owner } = this.hint;
    return owner?.interface === undefined ? this : `${owner.node}\n${owner.interface}`;
  }
}

/** Whether two taps are named for two different interfaces of one node. */
export function areOfOneNode(first: Tap, second: Tap): boolean {
  const node = first.hint.owner?.node;
  return (
    first.port !== second.port && (node === undefined ? isOneMachine(first, second) : node === second.hint.owner?.node)
  );
}

/** Only the machine itself can say which way frames crossed several interfaces. */
const isOneMachine = (first: Tap, second: Tap): boolean =>
  first.files === second.files && first.isDirected && second.isDirected;
