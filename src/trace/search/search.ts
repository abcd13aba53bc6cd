import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { sameBytes } from '../../digest/key.js';
import { noRecord, NOTHING, type Answer, type Sighting } from '../../router/query.js';
import { Edge, isDirected, NO_INTERFACE, outweighsNo, Visit } from './graph.js';
import type { NetworkMap } from '../../topology/network-map.js';

/** As a request's start: wherever the packet left the network, which every edge router is asked. */
export const ANY_EDGE = -1;

const FEW_VISITS = 16;
const MAX_VISITS = 50_000;
const MAX_VISITS_A_ROUTER = 16;
/** The longest run of routers without records that is bridged. */
const MAX_GAP_HOPS = 32;

const NOT_RECORDING = noRecord('not-recording');
const NO_ANSWER = noRecord('no-answer');

export interface TraceRequest {
  key: Uint8Array;
  timeUs: number;
  skewUs: number;
  /** A node, or ANY_EDGE. */
  start: number;
  /** The key of the packet inside, if this is a tunnel's packet. */
  carriedKey?: Uint8Array;
  /** Whether to ask around a first router that has no record. Default true. */
  bridge?: boolean;
  /** Whether the routers' records are known to have missed nothing, as a simulator's are. */
  lossless?: boolean;
  /** When the packet entered the network, if that is known in place of when it arrived. Only for showing times. */
  enteredUs?: number;
}

/** Takes the edges whose routers are to be asked next. */
export interface Outbox {
  add(search: Search, edge: Edge, visit: Visit): void;
}

interface Exchange {
  visit: Visit;
  /** The node that led to the query. */
  after: number;
  answer: Answer;
}

/** The search for one packet. It decides whom to ask; the coordinator does the asking. */
export class Search {
  readonly roots: Edge[] = [];
  readonly visits: Visit[] = [];
  /** Queries that have not been answered yet. */
  pending = 0;
  queries = 0;
  /** Every query and answer, if it is wanted. */
  log: Exchange[] | undefined;
  /** A limit stopped it from following every lead. */
  truncated = false;
  /** Edges to routers whose answers are known without asking. */
  private unasked: Edge[] | undefined;
  /** The latest visit to each router; made only when there are too many visits to look through. */
  private byRouter: Map<number, Visit> | undefined;

  constructor(
    readonly map: NetworkMap,
    readonly request: TraceRequest,
    readonly number: number,
    private readonly outbox: Outbox,
  ) {
    const { start } = request;
    if (start === ANY_EDGE) {
      for (let node = 0; node < map.peers.length; node++) if (map.isHost(node)) this.startAtHost(node);
    } else if (map.isHost(start)) this.startAtHost(start);
    else {
      const edge = new Edge('start', undefined, start, NO_INTERFACE, start, NO_INTERFACE, undefined);
      this.roots.push(edge);
      this.connect(edge, request.key, 0, NO_INTERFACE);
    }
    this.crossGaps();
  }

  receive(edge: Edge, answer: Answer): void {
    const visit = edge.up;
    if (!visit) return;
    this.pending--;
    this.queries++;
    this.log?.push({ visit, after: edge.downNode, answer });
    // A repeated query: the first answer is the one that counts.
    if (visit.answer) return;
    visit.answer = answer.verdict === 'already-asked' ? NO_ANSWER : answer;
    this.judge(edge, visit);
    if (visit.waiting) for (const other of visit.waiting) this.judge(other, visit);
    this.crossGaps();
  }

  /** For a visit that saw the packet and cannot explain it: doubts the neighbours' noes, and asks the rest. */
  widen(visit: Visit): void {
    visit.widened = true;
    for (const edge of visit.edges) {
      if (edge.kind !== 'link' || edge.accepted || !outweighsNo(edge.near) || !edge.up?.answer) continue;
      edge.up.contradicted = true;
      this.accept(edge, edge.up);
    }
    // That a packet came from the very host that it went to is believed only now, when nothing else explains it.
    const hairpin = visit.parent ? undefined : visit.sighting(visit.via, Direction.in);
    if (isDirected(hairpin) && !visit.edges.some((edge) => edge.near)) this.follow(visit, visit.via, hairpin);
    this.guessAround(visit, () => true);
    this.crossGaps();
  }

  private startAtHost(host: number): void {
    this.map.peers[host].forEach((peer, at) => {
      if (!peer || this.map.isHost(peer.node)) return;
      const edge = new Edge('link', undefined, host, at, peer.node, peer.interface, undefined);
      this.roots.push(edge);
      this.connect(edge, this.request.key, peer.link.delayUs, peer.interface);
    });
  }

  private latestVisit(router: number): Visit | undefined {
    const { visits } = this;
    if (visits.length > FEW_VISITS)
      return (this.byRouter ??= new Map(visits.map((each) => [each.router, each]))).get(router);
    for (let at = visits.length - 1; at >= 0; at--) if (visits[at].router === router) return visits[at];
    return undefined;
  }

  private ask(edge: Edge, visit: Visit): void {
    this.pending++;
    this.outbox.add(this, edge, visit);
  }

  /** Points an edge at the visit for its router, key and time, which is made and queried if it is new. */
  private connect(edge: Edge, key: Uint8Array, elapsedUs: number, via: number): void {
    const router = edge.upNode;
    const { records } = this.map.topology.nodes[router];
    const first = this.latestVisit(router);
    // Guesses spread out afresh from each place that has evidence, since the way through a gap depends on its start.
    const anchor =
      edge.near || !edge.down || edge.kind !== 'link'
        ? undefined
        : edge.down.sawIt
          ? edge.down
          : (edge.down.anchor ?? edge.down);
    let known: Answer | undefined = records ? undefined : NOT_RECORDING;
    let visits = 0;
    let visit = first;
    for (; visit; visit = visit.sibling, visits++) {
      if (!sameBytes(visit.key, key)) continue;
      const isLoop = leadsThrough(edge.down, visit);
      // Only a sighting that names its direction can show that the packet went round a loop.
      if (isLoop && !isDirected(edge.near)) return;
      const isSameTime = Math.abs(visit.elapsedUs - elapsedUs) <= this.request.skewUs / 10;
      const isSilent = visit.answer?.verdict === 'no-record';
      if (isLoop || visits >= MAX_VISITS_A_ROUTER || (isSilent ? visit.anchor === anchor : isSameTime)) break;
      if (isSilent && (isSameTime || visit.answer?.silence === 'no-answer')) known = visit.answer;
    }
    if (!visit) {
      if (this.visits.length >= MAX_VISITS) return void (this.truncated = true);
      const guesses = anchor && edge.down && !edge.down.sawIt ? edge.down.guesses + 1 : 0;
      visit = edge.up = new Visit(router, key, elapsedUs, edge.down, via, anchor, guesses);
      visit.sibling = first;
      visit.answer = known;
      this.byRouter?.set(router, visit);
      this.visits.push(visit);
      if (known) (this.unasked ??= []).push(edge);
      else this.ask(edge, visit);
      return;
    }
    edge.up = visit;
    if (records && edge.near && visit.answer?.verdict !== 'no-record') this.ask(edge, visit);
    if (!visit.answer) (visit.waiting ??= []).push(edge);
    else if (this.unasked) this.unasked.push(edge);
    else this.judge(edge, visit);
  }

  /** Goes on through routers that there is no use in asking, the nearest first. */
  private crossGaps(): void {
    for (const edge of this.unasked ?? NOTHING) if (edge.up) this.judge(edge, edge.up);
    this.unasked = undefined;
  }

  /** A link counts if the sender saw the packet leave on it, or cannot know. */
  private judge(edge: Edge, up: Visit): void {
    if (edge.kind === 'rewrite') return this.accept(edge, up);
    if (edge.kind === 'start') {
      if (up.sawIt || up.answer?.verdict === 'no-record') this.accept(edge, up);
      return;
    }
    edge.far = up.sighting(edge.upInterface, Direction.out);
    if (!edge.down && this.request.start === ANY_EDGE) {
      // Any other sighting would be as true of the place where the packet came in.
      if (isDirected(edge.far)) this.accept(edge, up);
      return;
    }
    edge.far ??= up.vagueSighting(Direction.out);
    if (edge.far && edge.isDeniedByReceiver && !outweighsNo(edge.far)) return;
    if (edge.far || up.isBlindTo(seriesOf(edge.upInterface, Direction.out))) this.accept(edge, up);
  }

  private accept(edge: Edge, up: Visit): void {
    const isOnlyWayIn = !edge.down && this.map.linkCounts[edge.downNode] === 1;
    const backed = up.sawIt || edge.near !== undefined || isOnlyWayIn || edge.kind !== 'link';
    // Among routers without records, the first way found is the shortest, and the others add nothing.
    if (!backed && up.expanded) return;
    edge.accepted = true;
    up.backed ||= backed;
    if (!up.expanded) this.expand(up);
  }

  private expand(visit: Visit): void {
    visit.expanded = true;
    if (!visit.answer) return;
    let isVague = false;
    let isLocal = false;
    for (const sighting of visit.answer.sightings) {
      const { series } = sighting;
      if (series === LOCAL_SERIES) {
        isLocal = true;
        this.addEnd(visit, 'local', NO_INTERFACE, sighting);
      } else if (directionOf(series) === Direction.out) continue;
      else if (interfaceOf(series) === ANY_INTERFACE) isVague = true;
      else if (interfaceOf(series) !== visit.via) this.follow(visit, interfaceOf(series), sighting);
      else if (isDirected(sighting) && visit.parent) this.follow(visit, visit.via, sighting);
    }
    for (const transform of visit.answer.transforms) {
      if (transform.kind === 'rewrite') this.rewrite(visit, transform.key).transform = transform;
    }

    const { carriedKey } = this.request;
    if (isLocal && carriedKey && visit.key === this.request.key) this.rewrite(visit, carriedKey);
    if (isVague) this.guessAround(visit, () => true);
    else if (!visit.sawIt || visit.answer.unwatched.length > 0) {
      this.guessAround(visit, (at) => visit.isBlindTo(seriesOf(at, Direction.in)));
    }
    // A capture that lost the arrival makes a packet look like the router's own; the neighbour's would show it.
    if ((isLocal || (visit.sawIt && visit.edges.length === 0)) && !this.request.lossless) {
      this.guessAround(
        visit,
        (at, node) => this.map.topology.nodes[node].records && !visit.sighting(at, Direction.out),
      );
    }
  }

  private rewrite(visit: Visit, key: Uint8Array): Edge {
    const edge = new Edge('rewrite', visit, visit.router, NO_INTERFACE, visit.router, NO_INTERFACE, undefined);
    visit.addEdge(edge);
    this.connect(edge, key, visit.elapsedUs, NO_INTERFACE);
    return edge;
  }

  private addEnd(visit: Visit, kind: 'local' | 'host' | 'off-the-map', at: number, near: Sighting): void {
    const peer = kind === 'host' ? this.map.peers[visit.router][at] : undefined;
    const edge = new Edge(kind, visit, visit.router, at, peer?.node ?? visit.router, peer?.interface ?? at, near);
    edge.accepted = true;
    visit.addEdge(edge);
  }

  private follow(visit: Visit, at: number, near: Sighting | undefined): void {
    const peer = this.map.peers[visit.router][at];
    if (peer && !this.map.isHost(peer.node)) {
      const edge = new Edge('link', visit, visit.router, at, peer.node, peer.interface, near);
      visit.addEdge(edge);
      this.connect(edge, visit.key, visit.elapsedUs + peer.link.delayUs, peer.interface);
    } else if (near) this.addEnd(visit, peer ? 'host' : 'off-the-map', at, near);
  }

  /** Asks neighbours that the visit's own sightings do not point to. */
  private guessAround(visit: Visit, wanted: (at: number, node: number) => boolean): void {
    if (!visit.sawIt && (visit.guesses >= MAX_GAP_HOPS || this.request.bridge === false)) return;
    this.map.peers[visit.router].forEach((peer, at) => {
      if (!peer || at === visit.via || !wanted(at, peer.node)) return;
      if (!visit.edges.some((edge) => edge.downInterface === at)) this.follow(visit, at, undefined);
    });
  }
}

function leadsThrough(visit: Visit | undefined, other: Visit): boolean {
  for (; visit; visit = visit.parent) if (visit === other) return true;
  return false;
}
