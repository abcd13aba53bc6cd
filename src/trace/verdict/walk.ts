// Follows the answers upstream, or in a forward trace downstream, a round at a time, and says which are needed next. It
// takes them in an order of its own, so the graph is the same however they were collected.
import { Habit, NO_LABEL, Trait } from '../../archive/accounts.js';
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { coarseKeyToAsk } from '../../digest/coarse-key.js';
import { Protocol, read16 } from '../../digest/ip-layout.js';
import { layoutOf, sameBytes } from '../../digest/key.js';
import { noRecord, NOTHING, type Answer, type Sighting } from '../../router/query.js';
import type { Neighbour, NetworkMap } from '../../topology/network-map.js';
import { withCrowdsJoined } from './crowds.js';
import { looksForwarded, mayBeRecut, receiversOf } from './fate.js';
import { Edge, isDirected, isRough, NO_INTERFACE, Visit } from './graph.js';
import { ANY_EDGE, type TraceRequest } from './request.js';
import { outweighsNo, sendersOf } from './rules.js';

const FEW_VISITS = 16;
const MAX_VISITS = 50_000;
const MAX_VISITS_A_ROUTER = 16;
/** The longest run of routers without records that is bridged. */
export const MAX_GAP_HOPS = 32;
/** A forward trace looks past this many routers in a row that say no, before it takes a packet to have ended. */
const MOST_NOES = 2;

const NOT_RECORDING = noRecord('not-recording');

/**
 * Anyone can put a copy of a packet inside another. So an arrival inside one counts only where the router unwrapped it,
 * or where the packet is not known to have left in the clear.
 */
function mayBeInTunnel(visit: Visit): boolean {
  const { answer, parent } = visit;
  const isClear = ({ habits, series }: Sighting): boolean =>
    !(habits & Habit.carried) && (series === LOCAL_SERIES || directionOf(series) === Direction.in);
  if (!answer?.sightings.some(({ habits }) => habits & Habit.carried)) return false;
  if (answer.transforms.some(({ kind }) => kind === 'decapsulate')) return true;
  const way = parent?.edges.find(({ up }) => up === visit)?.near;
  return !answer.sightings.some(isClear) && !(way && isClear(way));
}

/** A server's answer goes back to the port that asked, which its client may choose to be a tunnel's. */
function hasTwoPorts(key: Uint8Array): boolean {
  const { protocol, dataAt } = layoutOf(key);
  return protocol === Protocol.udp && read16(key, dataAt) !== read16(key, dataAt + 2);
}

export class Walk {
  readonly roots: Edge[] = [];
  readonly visits: Visit[] = [];
  /**
   * The edges that have led to a router since the last round. Before the next, each one's `up` must have its answer.
   * An edge that leads to a router for the second time is here too, since the router is asked again and says so.
   */
  asking: Edge[] = [];
  /** A limit stopped it from following every lead. */
  truncated = false;
  /** A limit stopped its paths from all being listed. */
  hasMoreRoutes = false;
  hasCarriedOn = false;
  private hasAskedHost = false;
  /** Edges that have not been examined: those whose routers have answered, and the rest. */
  private ready: Edge[] = [];
  private waiting: Edge[] = [];
  /** The latest visit to each router; made only when there are too many visits to look through. */
  private byRouter: Map<number, Visit> | undefined;

  constructor(
    readonly map: NetworkMap,
    readonly request: TraceRequest,
  ) {
    this.startWith(request.key, 0);
    for (const { key, elapsedUs } of request.rivals ?? NOTHING) this.startWith(key, elapsedUs);
    this.examineReady();
  }

  /** Goes as far as the answers allow. */
  nextRound(): void {
    const { ready, waiting } = this;
    for (const { up } of this.asking) if (up?.answer) up.answer = withCrowdsJoined(this.map, up.answer);
    this.ready = waiting;
    this.waiting = ready;
    this.asking = [];
    this.examineReady();
  }

  /** For a visit that saw the packet and cannot explain it: doubts the neighbours' noes, and asks the rest. */
  widen(visit: Visit): void {
    visit.widened = true;
    for (const edge of visit.edges) {
      if (edge.kind !== 'link' || edge.accepted || !outweighsNo(edge.near) || !edge.up?.answer || edge.doubt) continue;
      edge.up.contradicted = true;
      this.accept(edge, edge.up);
    }
    // A router may have seen the packet come from the very host that it went to. That is rare, so it is believed only
    // now, when nothing else explains the packet.
    const hairpin = visit.parent ? undefined : visit.sighting(visit.via, visit.upward);
    if (hairpin && isDirected(hairpin) && !visit.edges.some((edge) => edge.near))
      this.followArrival(visit, hairpin, true);
    this.guessAround(visit, () => true);
    this.examineReady();
  }

  /**
   * Goes on past a first router that did not see the packet leave. The host did get it, so the router's capture must
   * have lost the frame.
   */
  carryOn(): void {
    this.hasCarriedOn = true;
    for (const edge of this.roots) {
      const { up } = edge;
      if (!up?.answer || edge.kind !== 'link') continue;
      if (up.isForward && up.sawIt && !looksForwarded(up)) continue;
      const sightings = up.linkSightings;
      const isInward = (each: Sighting): boolean =>
        up.leadsUp(each) && isDirected(each) && interfaceOf(each.series) !== up.via;
      if (up.sawIt ? !sightings.every(isInward) || !sightings.some(outweighsNo) : this.roots.length > 1) continue;
      up.contradicted = true;
      this.accept(edge, up);
    }
    this.examineReady();
  }

  /**
   * A packet that stayed on its LAN is in no router's records, but may be in those of the host that got it. Returns
   * whether there is such a host still to ask.
   */
  askHost(): boolean {
    const { start, key, isForward } = this.request;
    const keepsRecords = start !== ANY_EDGE && this.map.isHost(start) && !!this.map.topology.nodes.at(start)?.records;
    if (!keepsRecords || isForward || this.hasAskedHost || this.roots.some(({ far }) => far)) return false;
    this.hasAskedHost = true;
    const edge = new Edge('start', undefined, start, NO_INTERFACE, start, NO_INTERFACE, undefined);
    this.roots.push(edge);
    this.connect(edge, key, 0);
    return true;
  }

  private examineReady(): void {
    // The list grows as it is read: a router whose answer is already known, such as one that keeps no records, joins it
    // at once. So gaps are crossed breadth first.
    for (const edge of this.ready) if (edge.up) this.examine(edge, edge.up);
    this.ready.length = 0;
  }

  private startWith(key: Uint8Array, elapsedUs: number): void {
    const { map } = this;
    const { start } = this.request;
    if (start === ANY_EDGE) {
      for (let node = 0; node < map.peers.length; node++) if (map.isHost(node)) this.startAtHost(node, key, elapsedUs);
    } else if (map.isHost(start)) this.startAtHost(start, key, elapsedUs);
    else {
      const edge = new Edge('start', undefined, start, NO_INTERFACE, start, NO_INTERFACE, undefined);
      this.roots.push(edge);
      this.connect(edge, key, elapsedUs);
    }
  }

  private startAtHost(host: number, key: Uint8Array, elapsedUs: number): void {
    const { map } = this;
    map.peers[host].forEach((peer, at) => {
      // The host's neighbour may be a switch that was written as a router with no records. No MAC address is at hand to
      // show that, so it is taken for one if the host shares a subnet with a node beyond it.
      const beyond =
        peer && map.mayBeSwitch(peer.node) && !this.request.lossless ? map.neighboursOf(host, at, true) : NOTHING;
      const isShared = beyond.some((each) => map.shareSubnet(each, { node: host, interface: at }));
      for (const neighbour of map.neighboursOf(host, at, isShared)) {
        if (map.isHost(neighbour.node)) continue;
        const edge = new Edge(
          'link',
          undefined,
          host,
          at,
          neighbour.node,
          neighbour.interface,
          undefined,
          neighbour.delayUs,
        );
        this.roots.push(edge);
        this.connect(edge, key, this.beyond(elapsedUs, neighbour.delayUs));
      }
    });
  }

  private beyond(elapsedUs: number, delayUs: number): number {
    return this.request.isForward ? elapsedUs - delayUs : elapsedUs + delayUs;
  }

  private latestVisit(router: number): Visit | undefined {
    const { visits } = this;
    if (visits.length > FEW_VISITS)
      return (this.byRouter ??= new Map(visits.map((each) => [each.router, each]))).get(router);
    for (let at = visits.length - 1; at >= 0; at--) if (visits[at].router === router) return visits[at];
    return undefined;
  }

  /** Points an edge at the visit for its router, key and time, which is made if it is new. */
  private connect(edge: Edge, key: Uint8Array, elapsedUs: number): void {
    const { upNode: router, down } = edge;
    const first = this.latestVisit(router);
    // A gap is crossed separately from each router that borders it, since the shortest way depends on where it starts.
    // The anchor tells those crossings apart.
    const anchor = edge.near || !down || edge.kind !== 'link' ? undefined : down.sawIt ? down : (down.anchor ?? down);
    let known: Answer | undefined = this.map.topology.nodes[router].records ? undefined : NOT_RECORDING;
    let visit = first;
    for (let visits = 0; visit; visit = visit.sibling, visits++) {
      if (!sameBytes(visit.key, key)) continue;
      edge.isLoop = !!down?.isAtOrBehind(visit);
      // Only a sighting that names its direction can show that the packet went round a loop.
      if (edge.isLoop && !isDirected(edge.near)) return;
      const isSameTime = Math.abs(visit.elapsedUs - elapsedUs) <= this.request.skewUs / 10;
      const isSilent = visit.answer?.verdict === 'no-record';
      if (edge.isLoop || visits >= MAX_VISITS_A_ROUTER || (isSilent ? visit.anchor === anchor : isSameTime)) break;
      if (isSilent && (isSameTime || visit.answer?.silence === 'no-answer')) known = visit.answer;
    }
    if (visit) {
      if (edge.near && !known && visit.answer?.verdict !== 'no-record') this.asking.push(edge);
    } else {
      if (this.visits.length >= MAX_VISITS) return void (this.truncated = true);
      const guesses = anchor && down && !down.sawIt ? down.guesses + 1 : 0;
      visit = new Visit(
        router,
        key,
        elapsedUs,
        down,
        edge.upInterface,
        edge.downNode,
        anchor,
        guesses,
        this.request.isForward,
      );
      visit.sibling = first;
      visit.answer = known;
      this.byRouter?.set(router, visit);
      this.visits.push(visit);
      if (!known) this.asking.push(edge);
    }
    edge.up = visit;
    (visit.answer ? this.ready : this.waiting).push(edge);
  }

  /** A link counts if the sender saw the packet leave on it, or cannot know. */
  private examine(edge: Edge, up: Visit): void {
    if (edge.kind === 'rewrite') return this.accept(edge, up);
    if (up.isForward && !edge.down && !this.mayStartWith(edge, up)) return;
    if (edge.kind === 'start' && this.map.isHost(up.router)) {
      if (!up.linkSightings.some((each) => up.leadsUp(each)))
        return void this.roots.splice(this.roots.indexOf(edge), 1);
      this.roots.splice(0, Infinity, edge);
    }
    if (edge.kind === 'start' && (up.sawIt || up.answer?.verdict === 'no-record')) return this.accept(edge, up);
    edge.far = edge.kind === 'link' ? up.sighting(edge.upInterface, up.downward) : undefined;
    if (!edge.down && this.request.start === ANY_EDGE) {
      // With no known start, only a sighting that names its direction shows that this is the packet's exit. One that
      // does not could as well be at its entrance.
      if (isDirected(edge.far)) this.accept(edge, up);
      return;
    }
    if (edge.kind === 'link') edge.far ??= up.vagueSighting(up.downward);
    // A bridge's own capture does not show by which port a packet left, but the host that holds it does.
    if (edge.kind === 'link' && !edge.down && !up.isForward && this.request.isHeld) {
      edge.far ??= this.map.peers[up.router]
        .flatMap((peer, at) => (peer ? [] : (up.sighting(at, up.downward) ?? [])))
        .find(isDirected);
    }
    const { exact } = edge;
    if (exact) {
      if (up.isForward && !mayBeRecut(this.map, edge, exact.key)) edge.far = undefined;
      // The coarse key has confirmed the link. Go on with the packet's own key if this router knows it, since that is
      // exact.
      const isKnown = !edge.far || exact.answer?.sightings.some((each) => exact.leadsUp(each));
      if (isKnown) edge.up = exact;
      if (edge.far) this.accept(edge, isKnown ? exact : up);
    } else if (edge.far) {
      if (outweighsNo(edge.far) || !(edge.isDeniedByReceiver || edge.down?.contradicted)) this.accept(edge, up);
    } else if (edge.kind === 'link' && up.isBlindTo(seriesOf(edge.upInterface, up.downward))) this.accept(edge, up);
    else if (edge.near || !edge.down) this.askCoarsely(edge, up);
    else if (up.isForward && !this.request.lossless) this.lookBeyond(edge, up);
  }

  /** A forward trace starts at a node only if the packet is known to have been there, or the records show that it was. */
  private mayStartWith(edge: Edge, up: Visit): boolean {
    const sightings = up.answer?.sightings ?? NOTHING;
    if (edge.kind === 'start') return !!this.request.isHeld || sightings.some(({ series }) => series === LOCAL_SERIES);
    const senders = sightings
      .filter((each) => each.series === seriesOf(edge.upInterface, up.downward))
      .flatMap((each) => sendersOf(this.map, up, each) ?? [])
      .flatMap(({ neighbours, doubt }) => (doubt ? [] : neighbours));
    return senders.length > 0 ? senders.some(({ node }) => node === edge.downNode) : !!this.request.isHeld;
  }

  /**
   * In a forward trace, asks beyond a router that did not see the packet arrive. Its capture may have lost the frame,
   * while the router itself passed the packet on.
   */
  private lookBeyond(edge: Edge, up: Visit): void {
    // A way round through routers that said no adds nothing to one that is already known.
    if (up.expanded && edge.down && !edge.down.sawIt) return;
    const sightings = up.linkSightings;
    const isOnward = (each: Sighting): boolean => up.leadsUp(each) && interfaceOf(each.series) !== edge.upInterface;
    if (up.sawIt ? !sightings.every(isOnward) || !sightings.some(outweighsNo) : up.guesses >= MOST_NOES) return;
    up.contradicted = true;
    this.accept(edge, up);
  }

  /**
   * With offload, the sender's capture may hold the same bytes cut into other packets, so ask it for the coarse key.
   */
  private askCoarsely(edge: Edge, up: Visit): void {
    const key = this.request.lossless && !this.map.hasOffload ? undefined : coarseKeyToAsk(up.key);
    if (!key || edge.isLoop) return;
    edge.exact = up;
    this.connect(edge, key, up.elapsedUs);
  }

  private accept(edge: Edge, up: Visit): void {
    const isOnlyWayIn = !edge.down && this.roots.every((root) => root === edge || root.downNode !== edge.downNode);
    const backed = up.sawIt || (!!edge.near && !edge.doubt) || isOnlyWayIn || edge.kind !== 'link';
    // Among routers without records, the first way found is the shortest, and the others add nothing.
    if (!backed && up.expanded) return;
    edge.accepted = true;
    up.backed ||= backed;
    if (!up.expanded) this.expand(up);
  }

  private expand(visit: Visit): void {
    visit.expanded = true;
    if (!visit.answer) return;
    let [isLocal, isEcho] = [false, false];
    const isInTunnel = mayBeInTunnel(visit);
    for (const sighting of visit.answer.sightings) {
      if (sighting.habits & Habit.carried && !isInTunnel) continue;
      if (visit.leadsUp(sighting)) this.followArrival(visit, sighting, false);
      else if (sighting.series === LOCAL_SERIES && !visit.isForward) {
        isLocal = true;
        isEcho ||= !!(sighting.label & Trait.answers) && hasTwoPorts(visit.key);
        visit.addEdge(new Edge('local', visit, visit.router, NO_INTERFACE, visit.router, NO_INTERFACE, sighting));
      }
    }
    for (const transform of visit.answer.transforms) {
      if (transform.kind === 'rewrite') this.rewrite(visit, transform.key).transform = transform;
    }

    const { carriedKey, lossless } = this.request;
    // Where a tunnel's packet began or ended, the trace goes on with the packet inside.
    const isEnd = visit.isForward ? visit.sawIt && visit.edges.length === 0 : isLocal && !isEcho;
    if (isEnd && carriedKey && visit.key === this.request.key) this.rewrite(visit, carriedKey);
    if (visit.vagueArrival) this.guessAround(visit, () => true);
    else if (!visit.sawIt || visit.answer.unwatched.length > 0) this.guessAround(visit, (at) => visit.isBlindOn(at));
    // A capture that lost the arrival makes a packet look like the router's own, or like another that it changed. The
    // neighbour's capture would show it.
    if ((isLocal || (visit.sawIt && visit.edges.every(isRough))) && !lossless) {
      this.guessAround(
        visit,
        (at, node) => this.map.topology.nodes[node].records && !visit.sighting(at, visit.downward),
      );
    }
  }

  private rewrite(visit: Visit, key: Uint8Array): Edge {
    const edge = new Edge('rewrite', visit, visit.router, NO_INTERFACE, visit.router, NO_INTERFACE, undefined);
    visit.addEdge(edge);
    this.connect(edge, key, visit.elapsedUs);
    return edge;
  }

  private followArrival(visit: Visit, near: Sighting, mayReturn: boolean): void {
    const { map } = this;
    const senders = (visit.isForward ? receiversOf : sendersOf)(map, visit, near);
    if (!senders || senders.doubt === 'off-the-map') {
      // A bridge, a bond or a VLAN shows the same frame again, on an interface that has no link of its own.
      const isLinked = (other: Sighting): boolean =>
        visit.leadsUp(other) &&
        interfaceOf(other.series) !== ANY_INTERFACE &&
        !!map.peers[visit.router][interfaceOf(other.series)];
      const isCopy = (other: Sighting): boolean =>
        isLinked(other) && (visit.isForward || (other.label === near.label && near.label !== NO_LABEL));
      if (visit.answer?.sightings.some(isCopy)) return;
      if (!senders) return void (visit.vagueArrival = near);
    }
    const { at, neighbours, doubt } = senders;
    // With no direction, a sighting on the interface that the packet left by is taken to be of its leaving.
    if (at === visit.via && !isDirected(near)) return;
    for (const neighbour of neighbours) {
      if (neighbour.node === visit.from && !visit.parent && !mayReturn) continue;
      if (!map.isHost(neighbour.node)) this.follow(visit, at, neighbour, near, doubt);
      else if (doubt || (!isDirected(near) && !visit.isForward && map.ownerOfDestination(visit.key) === neighbour.node))
        continue;
      else if (
        !visit.edges.some((edge) => edge.upNode === neighbour.node && edge.upInterface === neighbour.interface)
      ) {
        const edge = new Edge(
          'host',
          visit,
          visit.router,
          at,
          neighbour.node,
          neighbour.interface,
          near,
          neighbour.delayUs,
        );
        edge.accepted = true;
        visit.addEdge(edge);
      }
    }
    if (!doubt) return;
    const edge = new Edge('unknown', visit, visit.router, at, visit.router, at, near);
    visit.addEdge(Object.assign(edge, { accepted: true, doubt, suspects: neighbours }));
  }

  private follow(
    visit: Visit,
    at: number,
    { node, interface: far, delayUs }: Neighbour,
    near?: Sighting,
    doubt?: Edge['doubt'],
  ): void {
    for (const edge of visit.edges)
      if (edge.kind === 'link' && edge.upNode === node && edge.upInterface === far) return;
    const edge = new Edge('link', visit, visit.router, at, node, far, near, delayUs);
    edge.doubt = doubt;
    visit.addEdge(edge);
    this.connect(edge, visit.key, this.beyond(visit.elapsedUs, delayUs));
  }

  /** Asks neighbours that the visit's own sightings do not point to. */
  private guessAround(visit: Visit, wanted: (at: number, node: number) => boolean): void {
    if (!visit.sawIt && (visit.guesses >= MAX_GAP_HOPS || this.request.bridge === false)) return;
    const isShared = !!((visit.answer?.account?.habits ?? 0) & Habit.shared);
    for (let at = 0; at < this.map.peers[visit.router].length; at++) {
      for (const neighbour of this.map.neighboursOf(visit.router, at, isShared && visit.sawIt)) {
        if (this.map.isHost(neighbour.node) || (at === visit.via && neighbour.node === visit.from)) continue;
        if (wanted(at, neighbour.node)) this.follow(visit, at, neighbour);
      }
    }
  }
}
