// Links a reply to the request that caused it. A request is a packet that left towards a host, or that ended at the
// router. Its reply comes back with the addresses and ports turned round, and nearly always with something copied
// from the request: an acknowledged sequence number, a ping's data, a quoted header, DNS's identifier.
import { Protocol, type IpLayout } from '../digest/ip-layout.js';
import { MAX_KEY_BYTES } from '../digest/key.js';
import { isService, Role, ROLE_BITS, tokenOf } from '../digest/services.js';
import { SECOND_US } from '../io/units.js';
import { Field, FIELDS, finished, flowOf, IcmpSort, Kind, Mark, mixed } from '../digest/features.js';
import { MAX_CAPACITY, type RecentPackets } from './recent-packets.js';
import type { RequestLink } from './transform.js';

/** Linux sends a SYN-ACK for the last time after 31 s. */
const LONGEST_WAIT_US = 40 * SECOND_US;
/** For a reply that copies nothing from its request. */
const LOOSE_WAIT_US = 2 * SECOND_US;
/** So soon after a request, a packet may still be one more of its reply. */
const BURST_US = 100_000;
const MOST_LISTED = 8;
const MOST_LOOKED_AT = 256;
/** Requests are kept in two generations. When the newer has this many entries, the older is forgotten. */
const MOST_ENTRIES = 1 << 16;

class Request {
  private readonly keyBytes: number;
  readonly digest: number;
  readonly timeUs: number;
  readonly kind: number;
  readonly id: number;
  readonly sequence: number;
  readonly acknowledgement: number;
  readonly size: number;
  readonly head: number;
  isAnswered = false;

  constructor(
    ring: RecentPackets,
    serial: number,
    readonly token: number,
    private readonly keys: Uint8Array,
    private readonly keyAt: number,
  ) {
    const key = ring.key(serial);
    keys.set(key, keyAt);
    this.keyBytes = key.length;
    this.digest = ring.low[ring.slot(serial)] | 0;
    this.timeUs = ring.timeOf(serial);
    this.kind = ring.field(serial, Field.kind);
    this.id = ring.field(serial, Field.id);
    this.sequence = ring.field(serial, Field.sequence);
    this.acknowledgement = ring.field(serial, Field.acknowledgement);
    this.size = ring.field(serial, Field.size);
    this.head = ring.field(serial, Field.head);
  }

  get key(): Uint8Array {
    return this.keys.subarray(this.keyAt, this.keyAt + this.keyBytes);
  }
}

/** The requests that a reply may answer, newest first. */
interface Found {
  requests: Request[];
  ambiguous: boolean;
  loose: boolean;
}

class Memory {
  entries = 0;
  /** A buffer for each request would be most of its cost. */
  readonly keys = new Uint8Array((MOST_ENTRIES + 1) * MAX_KEY_BYTES);
  keyBytes = 0;
  readonly byFlow = new Map<number, Request[]>();
  /** For the later fragments of a reply. */
  readonly byDatagram = new Map<number, Found>();
  /** The flows of UDP in which the host spoke first, and so is no server. */
  readonly clients = new Set<number>();
}

export class ReplyLinker {
  /** By serial, for as long as the ring may hold it. */
  private readonly tokens = new Int32Array(MAX_CAPACITY);
  private newer = new Memory();
  private older = new Memory();

  constructor(private readonly ring: RecentPackets) {}

  /** For every packet, as it enters the ring. */
  read(serial: number, packet: IpLayout): void {
    this.tokens[serial & (MAX_CAPACITY - 1)] = tokenOf(packet);
  }

  /** `isOwn` for an arrival that the router itself may answer, which may be given more than once. */
  noteRequest(serial: number, isOwn: boolean): void {
    const { ring } = this;
    if (ring.field(serial, Field.kind) & Kind.laterFragment) return;
    const flow = flowOf(ring.features, ring.slot(serial) * FIELDS) ^ Number(isOwn);
    const isKnown = ({ digest, timeUs }: Request): boolean =>
      digest === (ring.low[ring.slot(serial)] | 0) && timeUs === ring.timeOf(serial);
    if (isOwn && this.requestsIn(flow).some(isKnown)) return;
    const memory = this.memoryForOneMore();
    const { byFlow } = memory;
    const request = new Request(ring, serial, this.tokens[serial & (MAX_CAPACITY - 1)], memory.keys, memory.keyBytes);
    memory.keyBytes += ring.keyLengths[ring.slot(serial)];
    if (!byFlow.get(flow)?.push(request)) byFlow.set(flow, [request]);
  }

  /** For a packet that came from a host, or with `isOwn` that the router sent. Empty if it answers nothing. */
  linksOf(serial: number, isOwn: boolean): RequestLink[] {
    const { ring } = this;
    const isFragment = (ring.field(serial, Field.marks) & Mark.fragment) !== 0;
    const datagram = isFragment ? this.datagramOf(serial) : 0;
    const isLater = (ring.field(serial, Field.kind) & Kind.laterFragment) !== 0;
    const found = isLater
      ? (this.newer.byDatagram.get(datagram) ?? this.older.byDatagram.get(datagram))
      : this.find(serial, ring.field(serial, Field.answered) ^ Number(isOwn));
    // An empty entry keeps a datagram from taking the requests of an earlier one with its identification.
    if (isFragment && !isLater)
      this.memoryForOneMore().byDatagram.set(datagram, found ?? { requests: [], ambiguous: false, loose: false });
    if (!found) return [];

    const { requests, ambiguous, loose } = found;
    const oldest = isLater ? undefined : requests.findLast(({ isAnswered }) => !isAnswered);
    if (oldest) oldest.isAnswered = true;
    const timeUs = ring.timeOf(serial);
    return requests
      .slice(0, ambiguous ? 1 : MOST_LISTED)
      .filter((request) => timeUs - request.timeUs <= LONGEST_WAIT_US)
      .map(({ key, timeUs: askedUs }): RequestLink => {
        return { kind: 'request', key, ageUs: Math.max(0, timeUs - askedUs), ambiguous, loose, isFirst: !!oldest };
      });
  }

  private find(serial: number, flow: number): Found | undefined {
    const { ring } = this;
    const fits = this.testFor(serial, flow);
    if (!fits) return undefined;
    const timeUs = ring.timeOf(serial);
    const isUdp = ring.field(serial, Field.kind) === Protocol.udp;
    const isLoose = isUdp && this.tokens[serial & (MAX_CAPACITY - 1)] === 0;
    const sinceUs = timeUs - (isLoose ? LOOSE_WAIT_US : LONGEST_WAIT_US);
    const all = this.requestsIn(flow).filter((request) => request.timeUs >= sinceUs && fits(request));
    if (all.length === 0 && isLoose) this.memoryForOneMore().clients.add(flow);
    if (all.length === 0) return undefined;

    const open = all.filter((request) => !request.isAnswered || timeUs - request.timeUs <= BURST_US);
    // One that was answered does not explain a later reply, whose own request may have stayed on the server's LAN.
    if (open.length === 0 && isUdp) return undefined;
    const requests: Request[] = [];
    for (const request of (open.length > 0 ? open : all).reverse()) {
      const same = requests.find(({ digest }) => digest === request.digest);
      // Requests with one key at about one time need only one link, since a trace of that key finds all who sent it.
      if (same && same.timeUs - request.timeUs <= BURST_US) request.isAnswered = true;
      else if (requests.push(request) > MOST_LISTED) break;
    }
    return { requests, ambiguous: requests.length > MOST_LISTED, loose: isLoose };
  }

  /** What a request must be like for this packet to be its reply; nothing if the packet is no reply. */
  private testFor(serial: number, flow: number): ((request: Request) => boolean) | undefined {
    const field = (name: number): number => this.ring.field(serial, name);
    const kind = field(Field.kind);
    if (kind === Protocol.udp) return this.udpTestFor(serial, flow);
    if ((kind & 0xff) === Protocol.tcp) {
      const isSynAck = (kind & (Kind.syn | Kind.ack)) === (Kind.syn | Kind.ack);
      if (!isSynAck && !(kind & Kind.rst)) return undefined;
      // RFC 9293 §3.10.7.1: a reset takes its sequence number from the acknowledgement, or else acknowledges the packet.
      return (request) =>
        (request.kind & (0xff | Kind.rst)) === Protocol.tcp &&
        (request.kind & Kind.ack
          ? !isSynAck && !(kind & Kind.ack) && request.acknowledgement === field(Field.sequence)
          : (field(Field.acknowledgement) - request.sequence) >>> 0 <= request.size + 2);
    }
    const head = field(Field.head);
    if (kind === (Protocol.icmp | IcmpSort.reply))
      return (request) => request.kind === (Protocol.icmp | IcmpSort.request) && request.head === head;
    if ((kind & 0x1ffff) !== (Protocol.icmp | IcmpSort.error)) return undefined;
    // An error has the fields of the packet that it quotes, with that one's identification as its acknowledgement.
    return (request) =>
      request.id === field(Field.acknowledgement) &&
      request.sequence === field(Field.sequence) &&
      (request.head === head || request.head === 0 || head === 0);
  }

  private udpTestFor(serial: number, flow: number): ((request: Request) => boolean) | undefined {
    const token = this.tokens[serial & (MAX_CAPACITY - 1)];
    if ((token & ROLE_BITS) === Role.request) return undefined;
    if (token === 0 && !isService(this.ring.field(serial, Field.sourcePort))) {
      if (isService(this.ring.field(serial, Field.destinationPort)) || this.newer.clients.has(flow)) return undefined;
      if (this.older.clients.has(flow)) return void this.memoryForOneMore().clients.add(flow);
    }
    const asked = (token & ~ROLE_BITS) | Role.request;
    return (request) => request.kind === Protocol.udp && (token === 0 || request.token === asked);
  }

  /** The latest, oldest first. */
  private requestsIn(flow: number): Request[] {
    const newer = this.newer.byFlow.get(flow)?.slice(-MOST_LOOKED_AT) ?? [];
    const older = newer.length < MOST_LOOKED_AT ? this.older.byFlow.get(flow) : undefined;
    return older ? [...older.slice(newer.length - MOST_LOOKED_AT), ...newer] : newer;
  }

  private datagramOf(serial: number): number {
    const fields = [Field.source, Field.destination, Field.id];
    return finished(fields.reduce((hash: number, field) => mixed(hash, this.ring.field(serial, field)), 1));
  }

  private memoryForOneMore(): Memory {
    if (++this.newer.entries > MOST_ENTRIES) [this.older, this.newer] = [this.newer, new Memory()];
    return this.newer;
  }
}
