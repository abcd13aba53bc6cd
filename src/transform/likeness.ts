// How well an arrival fits a departure that is not the same packet. No list says what a box may change: the payload
// must be kept, and every other field counts for as much as this box is known to keep it.
import { Direction } from '../capture/batch.js';
import { Protocol } from '../digest/ip-layout.js';
import { Field, FIELDS, Kind, Mark, UNKNOWN_SIZE } from '../digest/features.js';
import { COMPARED_FIELDS, type Lanes } from './lanes.js';
import type { RecentPackets } from './recent-packets.js';

const bit = (field: number): number => 1 << field;
/** Fields that few packets share. One that is kept pins a departure to its arrival. */
const PINS = bit(Field.id) | bit(Field.sequence) | bit(Field.stamp);
/** A change in one of these, by a box that has always kept it, more likely means another sender's packet. */
const TELLING = bit(Field.id) | bit(Field.source) | bit(Field.destination);
const SOURCE = bit(Field.source) | bit(Field.sourcePort);
const DESTINATION = bit(Field.destination) | bit(Field.destinationPort);
const PORTS = bit(Field.sourcePort) | bit(Field.destinationPort);

/** A rank is a sum of these. Each outweighs all that follow it. */
const Weight = { pin: 64, usualStay: 32, sameFlow: 16, field: 1 } as const;

export const NO_FIT = -1;

/** What `compare` found. The object is reused. */
export class Likeness {
  /** Higher is likelier. Arrivals of one rank cannot be told apart. */
  rank = NO_FIT;
  /** A bit for each field that differs. */
  changed = 0;
  isPinned = false;
  /**
   * It is pinned only by the 16-bit identification, in a router so busy that another sender's packet may share that.
   */
  isBarelyPinned = false;
  hasUsualStay = false;
  /** The box has changed a field that it never changed before. */
  isNovel = false;

  constructor(
    private readonly ring: RecentPackets,
    private readonly lanes: Lanes,
  ) {}

  /** `isSameFlow` if this departure's flow was last seen to come from this arrival's. Returns the rank. */
  compare(arrival: number, departure: number, isSameFlow: boolean): number {
    const { ring, lanes } = this;
    const rows = ring.features;
    const was = ring.slot(arrival) * FIELDS;
    const is = ring.slot(departure) * FIELDS;
    if (!hasSamePayload(rows, was, is)) return (this.rank = NO_FIT);

    const lane = lanes.between(arrival, departure);
    const sort = lanes.sortOf(departure);
    let changed = 0;
    let novel = 0;
    let rank = 0;
    let pinned = 0;
    for (let field = 0; field < COMPARED_FIELDS; field++) {
      const value = rows[is + field];
      if (rows[was + field] !== value) {
        changed |= bit(field);
        if (lane.alwaysKeeps(sort, field)) novel |= bit(field);
      } else if (lane.mostlyKeeps(sort, field)) {
        // Packet-crafting tools mostly leave 0 or 1 in these fields, so those two values pin nothing.
        const pins = (PINS & bit(field)) !== 0 && value >>> 1 !== 0;
        if (pins) pinned |= bit(field);
        rank += pins ? Weight.pin : Weight.field;
      }
    }
    // A box that reassembles may number the datagram afresh.
    if ((rows[was + Field.marks] | rows[is + Field.marks]) & Mark.fragment) novel &= ~bit(Field.id);
    this.changed = changed;
    this.isPinned = pinned !== 0;
    this.isBarelyPinned = pinned === bit(Field.id) && (changed & PORTS) !== 0 && ring.isBusy;
    this.isNovel = (novel & TELLING) !== 0;
    this.hasUsualStay = lane.isUsual(ring.timeOf(departure) - ring.timeOf(arrival));

    const hasPayload = rows[is + Field.head] !== 0 && rows[was + Field.head] !== 0;
    // With no payload to compare, a pair must keep its ports, or its source or destination whole, unless this box is
    // known to change a port. If the second packet is not known to be leaving, all else must be the same too, since the
    // two may be arrivals from different hosts.
    const keepsOneEnd =
      ring.direction[ring.slot(departure)] === Direction.out
        ? (changed & SOURCE) === 0 || (changed & DESTINATION) === 0
        : (changed & ~SOURCE) === 0 || (changed & ~DESTINATION) === 0;
    const keepsPorts =
      isSameFlow || keepsOneEnd || (changed & PORTS) === 0 || ((changed & PORTS) !== PORTS && lane.knows(sort));
    const keepsEnough = hasPayload || (keepsPorts && (changed & bit(Field.window)) === 0);
    // A NAT gives out a new port only now and then, so that alone is no surprise.
    const isBelievable = this.isPinned ? !this.isNovel || this.hasUsualStay : keepsEnough && (novel & ~PORTS) === 0;
    if (!isBelievable) return (this.rank = NO_FIT);
    return (this.rank = rank + (this.hasUsualStay ? Weight.usualStay : 0) + (isSameFlow ? Weight.sameFlow : 0));
  }
}

function hasSamePayload(rows: Int32Array, was: number, is: number): boolean {
  const kind = rows[is + Field.kind];
  if (rows[was + Field.kind] !== kind) return false;
  // A router's own reply to a packet is not that packet.
  const [source, destination] = [rows[is + Field.source], rows[is + Field.destination]];
  if (source !== destination && rows[was + Field.source] === destination && rows[was + Field.destination] === source)
    return false;
  if (kind & Kind.laterFragment && rows[was + Field.extent] !== rows[is + Field.extent]) return false;

  const [wasBytes, isBytes] = [rows[was + Field.size], rows[is + Field.size]];
  const leastBytes = Math.min(wasBytes, isBytes);
  const agree = (field: number): boolean =>
    rows[was + field] === rows[is + field] || rows[was + field] === 0 || rows[is + field] === 0;
  if (wasBytes === isBytes) return agree(Field.head) && agree(Field.body);
  if (leastBytes === UNKNOWN_SIZE) return agree(Field.head);
  // Offload cuts TCP's data anew, so the two need only start alike.
  if ((kind & 0xff) !== Protocol.tcp || leastBytes === 0) return false;
  return leastBytes >= 8 ? agree(Field.head) : rows[was + Field.sequence] === rows[is + Field.sequence];
}
