import { datagramName, reassemble } from './fragment.js';
import type { Arrival, Joined } from './journey.js';
import type { SimulatedNetwork } from './network.js';
import { continues, join, streamName } from './segment.js';
import type { SimulatedPacket } from './simulated-packet.js';

/** How long the first piece waits for the rest. Real cards wait less, but then few captures would show any joining. */
const HOLD_US = 10_000;
/** Bounds the work for each piece. */
const MOST_PIECES = 256;

interface Held {
  from: Joined['from'];
  first: Arrival;
  last: Arrival;
  packets: SimulatedPacket[];
  arrivals: Arrival[];
}

/** Holds the pieces that interfaces join or reassemble. What cannot be put together goes on as it came. */
export class ReceiveOffload {
  /** In the order in which they began. */
  private readonly held = new Map<string, Held>();
  /** Nothing is due before this. */
  private dueUs = Infinity;

  /** `pass` gets everything that is given to `receive`, at once or later, joined or not. */
  constructor(
    private readonly network: SimulatedNetwork,
    private readonly pass: (arrival: Arrival) => void,
  ) {}

  /** The earliest time at which a piece that is still held entered the network. */
  get heldSinceUs(): number {
    let sinceUs = Infinity;
    for (const { first } of this.held.values()) sinceUs = Math.min(sinceUs, first.startUs);
    return sinceUs;
  }

  receive(arrival: Arrival): void {
    const { packet, cameBy, path } = arrival;
    const from = packet.isFragment ? 'fragments' : 'segments';
    const isWanted = this.network.offloads(cameBy.in, packet.isFragment ? 'reassemble' : 'join');
    const whole = isWanted && packet.end === packet.totalBytes && (datagramName(packet) ?? streamName(packet));
    if (!whole) return this.pass(arrival);

    // Pieces that came different ways stay apart, so that what is delivered has one true path.
    const name = `${cameBy.in} ${path.join()} ${whole}`;
    let held = this.held.get(name);
    if (held && !this.accepts(held, arrival)) held = void this.close(name, held);
    if (!held) {
      this.held.set(name, (held = { from, first: arrival, last: arrival, packets: [], arrivals: [] }));
      this.dueUs = Math.min(this.dueUs, arrival.startUs + HOLD_US);
    }
    held.packets.push(packet);
    held.arrivals.push(arrival);
    if (arrival.timeUs >= held.last.timeUs) held.last = arrival;
  }

  /**
   * Passes on all that no packet sent from `timeUs` on could join, and returns whether there was any. It looks at
   * most once in each half of HOLD_US, apart from what is passed on and held again.
   */
  release(timeUs: number): boolean {
    if (timeUs <= this.dueUs + HOLD_US / 2) return false;
    this.dueUs = Infinity;
    for (const [name, held] of this.held) {
      if (held.first.startUs + HOLD_US < timeUs) this.close(name, held);
      else this.dueUs = Math.min(this.dueUs, held.first.startUs + HOLD_US);
    }
    return true;
  }

  private accepts({ from, first, packets }: Held, { packet, timeUs }: Arrival): boolean {
    if (packets.length === MOST_PIECES || Math.abs(timeUs - first.timeUs) > HOLD_US) return false;
    if (from === 'segments') return continues(packets, packet);
    return packets.every(({ fragmentOffset }) => fragmentOffset !== packet.fragmentOffset);
  }

  private close(name: string, { from, last, packets, arrivals }: Held): void {
    this.held.delete(name);
    const packet = packets.length === 1 ? undefined : from === 'segments' ? join(packets) : reassemble(packets);
    if (!packet) return arrivals.forEach((arrival) => this.pass(arrival));
    for (let piece = 1; piece < packets.length; piece++) this.network.tally.drop('joined');
    const largestBytes = Math.max(...packets.map(({ totalBytes }) => totalBytes));
    this.pass({ ...last, packet, seen: undefined, joined: { from, largestBytes } });
  }
}
