// Where and when a packet's trace starts. The user or the frame may say so; otherwise it is a guess, which the records
// must then bear out.
import type { RecordedCapture, ReplayedCapture } from '../archive/head.js';
import { layoutOf } from '../digest/key.js';
import { SECOND_US } from '../io/units.js';
import { MAX_SKEW_US } from '../router/query.js';
import type { LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { TraceSource } from './source.js';
import type { Subject } from './subject.js';
import { ANY_EDGE, type TraceRequest } from './verdict/request.js';

const MAX_REMEMBERED_EDGES = 100_000;

interface StartOptions {
  from: number | undefined;
  isForward: boolean;
  /** By node: how far ahead its clock ran. */
  offsetsUs: ReadonlyMap<number, number>;
}

export class Starts {
  /** Set if the capture being traced is one that the archive was replayed from. */
  replayed: ReplayedCapture | undefined;
  /** Set if it is one that the archive was recorded from. */
  recorded: RecordedCapture | undefined;
  private readonly nodesByName: Map<string, number>;
  /** By group: the host at which earlier packets were found, which saves asking every edge router again. */
  private readonly edges = new Map<string, number>();

  constructor(
    private readonly source: TraceSource,
    private readonly map: NetworkMap,
    private readonly options: StartOptions,
  ) {
    this.nodesByName = new Map(
      source.topology.nodes.flatMap(({ name, kind }, index) => (kind === 'switch' ? [] : [[name, index] as const])),
    );
  }

  /** The node at which the packet was seen, or else the one that it was addressed to. */
  known(subject: Subject): number | undefined {
    const place = this.placeOf(subject);
    if (place !== undefined || this.options.isForward) return place;
    const key = subject.errorKey ?? subject.key;
    const owner = key ? this.map.ownerOfDestination(key) : -1;
    const to = this.replayed?.to;
    return owner >= 0 ? owner : to !== undefined && to < this.map.peers.length ? to : undefined;
  }

  likeliest(subject: Subject): number | undefined {
    return this.known(subject) ?? this.edges.get(this.groupOf(subject));
  }

  /** Packets for one address are likely to leave the network at one host. A source address may be forged, and is no guide. */
  groupOf({ errorKey, key }: Subject): string {
    const bytes = errorKey ?? key;
    return bytes && !this.options.isForward ? layoutOf(bytes).destination().join() : '';
  }

  remember(subject: Subject, host: number): void {
    if (this.edges.size >= MAX_REMEMBERED_EDGES) this.edges.clear();
    this.edges.set(this.groupOf(subject), host);
  }

  /** For a forward trace of a packet that came in at no edge, since a router made it or changed it. */
  requestAtRouter(subject: Subject, skewUs: number): TraceRequest | undefined {
    const sender = this.holderOf(subject.sourceMac);
    if (sender !== undefined) return this.request(subject, sender, skewUs, true);
    const owner = subject.key ? this.map.ownerOfSource(subject.key) : -1;
    return owner >= 0 && !this.map.isHost(owner) ? this.request(subject, owner, skewUs) : undefined;
  }

  request(
    subject: Subject,
    start: number,
    skewUs: number,
    isHeld = start === this.placeOf(subject),
  ): TraceRequest | undefined {
    const { map, replayed, source } = this;
    const { isForward, offsetsUs } = this.options;
    const key = subject.errorKey ?? subject.key;
    if (!key) return undefined;
    let { timeUs } = subject;
    let enteredUs;
    if (replayed && this.receiverOf(subject) === undefined) {
      // The file has the time at which the packet entered the network, and it may have taken any time to cross.
      const isEntering = isForward && (start === ANY_EDGE || map.isHost(start));
      const halfTransitUs = isEntering ? 0 : Math.ceil(replayed.longestTransitUs / 2);
      enteredUs = isForward ? undefined : timeUs + replayed.shiftUs;
      timeUs += replayed.shiftUs + halfTransitUs;
      skewUs = Math.min(MAX_SKEW_US, skewUs + halfTransitUs);
    } else {
      // Logs and some devices give whole seconds, so the packet may have come at any time in that second.
      if (timeUs % SECOND_US === 0) {
        timeUs += SECOND_US / 2;
        skewUs = Math.min(MAX_SKEW_US, skewUs + SECOND_US / 2);
      }
      const keeper = subject.aheadUs === undefined ? start : (this.recorded?.owner ?? start);
      timeUs -= (subject.aheadUs ?? map.topology.nodes[start]?.clockOffsetUs ?? 0) + (offsetsUs.get(keeper) ?? 0);
    }
    const { span, simulated: lossless } = source;
    // Far outside the records, every router would be a gap, and the whole network would be asked in vain.
    const bridge = !span || offsetsUs.size > 0 || (timeUs + skewUs >= span[0] && timeUs - skewUs <= span[1]);
    const { carriedKey } = subject;
    return {
      key,
      timeUs,
      skewUs,
      start,
      isHeld,
      carriedKey,
      bridge,
      lossless,
      enteredUs,
      isForward: isForward || undefined,
    };
  }

  /** The node at which the user or the capture says that the packet was seen. */
  private placeOf(subject: Subject): number | undefined {
    const { from, isForward } = this.options;
    const named = from ?? (isForward ? undefined : this.receiverOf(subject));
    if (named !== undefined) return named;
    if (this.recorded) return this.placeOnLink(subject, this.recorded);
    const holder = this.holderOf(isForward ? subject.sourceMac : subject.destinationMac);
    return holder !== undefined && this.map.isHost(holder) ? holder : undefined;
  }

  /** For a frame of a recorded file: the node that received it, or in a forward trace the one that sent it. */
  private placeOnLink(subject: Subject, recorded: RecordedCapture): number | undefined {
    const { map } = this;
    const { isForward } = this.options;
    const nodes = recorded.nodes.filter((node) => node < map.peers.length);
    const isNear = ({ node, interface: at }: LinkEnd): boolean =>
      nodes.length === 0 ||
      nodes.includes(node) ||
      map.neighboursOf(node, at).some((each) => nodes.includes(each.node));
    const holderOf = (mac: number): number | undefined => map.placesOf(mac)?.find(isNear)?.node;
    const [near, far] = isForward
      ? [subject.sourceMac, subject.destinationMac]
      : [subject.destinationMac, subject.sourceMac];
    const [holder, other, key] = [holderOf(near), holderOf(far), subject.errorKey ?? subject.key];
    if (holder !== undefined || !key) return holder;
    // With no such address, a host is known by the packet's, and a router's records say which way it went.
    const owner = isForward ? map.ownerOfSource(key) : map.ownerOfDestination(key);
    const hasTap = (node: number): boolean => map.peers[node].some((_, at) => isNear({ node, interface: at }));
    if (
      !isForward &&
      owner >= 0 &&
      owner !== other &&
      map.isHost(owner) &&
      (nodes.includes(owner) || (nodes.length <= 2 && hasTap(owner)))
    )
      return owner;
    const recording = nodes.filter(
      (node) => map.topology.nodes[node].records && !(map.isHost(node) && (isForward || node === other)),
    );
    return isForward ? undefined : recording.at(0);
  }

  /** `replay --delivered` names each interface of its file for the node that received the packet. */
  private receiverOf({ interfaceName }: Subject): number | undefined {
    return interfaceName === undefined ? undefined : this.nodesByName.get(interfaceName);
  }

  /** The one node that has a MAC address. The frames of a simulator's input were not sent by its nodes. */
  private holderOf(mac: number): number | undefined {
    const places = this.source.simulated ? undefined : this.map.placesOf(mac);
    return places?.length === 1 ? places[0].node : undefined;
  }
}
