// A box that reassembles keeps fragments far longer than the matcher keeps packets. This remembers who sent the first
// fragment of each datagram, so that its last one may stand for it.
import { Field, finished, Kind, Mark, mixed } from '../digest/features.js';
import { SECOND_US } from '../io/units.js';
import type { RecentPackets } from './recent-packets.js';
import { SoleSenders } from './sole-senders.js';

/** RFC 8200 §4.5. Linux waits half as long for IPv4. */
const REASSEMBLY_US = 60 * SECOND_US;

export class Fragments {
  /** Most routers never see a fragment, and need not look for any. */
  haveCome = false;
  private readonly firsts: SoleSenders;

  constructor(private readonly ring: RecentPackets) {
    this.firsts = new SoleSenders(ring);
  }

  /** For every arrival. */
  note(arrival: number): void {
    const { ring } = this;
    if (!(ring.field(arrival, Field.marks) & Mark.fragment)) return;
    this.haveCome = true;
    if (!(ring.field(arrival, Field.kind) & Kind.laterFragment)) this.firsts.note(this.hashOf(arrival), arrival);
  }

  /** Whether an arrival with a departure's identification may be a fragment of it. */
  mayBePart(arrival: number, departure: number): boolean {
    const { ring } = this;
    const isKept = (field: number): boolean => ring.field(arrival, field) === ring.field(departure, field);
    const isFragment = (ring.field(arrival, Field.marks) & Mark.fragment) !== 0;
    return (
      isFragment &&
      !(ring.field(departure, Field.kind) & Kind.laterFragment) &&
      (isKept(Field.source) || isKept(Field.destination))
    );
  }

  /** Whether a fragment's sender, and no other, sent the start of its datagram. */
  hasOneSender(arrival: number): boolean {
    return this.firsts.isSole(this.hashOf(arrival), arrival, this.ring.timeOf(arrival) - REASSEMBLY_US);
  }

  private hashOf(serial: number): number {
    const { ring } = this;
    return finished(mixed(mixed(1, ring.field(serial, Field.id)), ring.field(serial, Field.kind) & 0xff));
  }
}
