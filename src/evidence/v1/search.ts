// FROZEN (see graph.ts). Whom to ask. The order of the queries is among a bundle's claims.
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { sameBytes } from '../../digest/key.js';
import { noRecord, type Answer, type Sighting } from '../../router/query.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { ANY_EDGE, Edge, isDirected, NO_INTERFACE, outweighsNo, Visit, type Request } from './graph.js';

const MAX_VISITS = 50_000;
const MAX_VISITS_A_ROUTER = 16;
const MAX_GAP_HOPS = 32;

const ALREADY_ASKED: Answer = { verdict: 'already-asked', sightings: [], transforms: [], unwatched: [] };

export class Search {
  readonly roots: Edge[] = [];
  readonly visits: Visit[] = [];
  readonly log: { visit: Visit; after: number; answer: Answer }[] = [];
  truncated = false;
  private asking: [Edge, Visit][] = [];
  /** Edges to routers whose answers are known without asking. */
  private unasked: Edge[] = [];
  /** The latest first. */
  private readonly byRouter = new Map<number, Visit[]>();
  private readonly answered = new Set<string>();

  constructor(
    readonly map: NetworkMap,
    readonly request: Request,
    private readonly answerTo: (visit: Visit) => Answer,
    /** The routers that showed no records, and so cannot say that they were asked before. */
    private readonly silent: ReadonlySet<number>,
  ) {
    const { start } = request;
    if (start === ANY_EDGE) {
      for (const node of map.peers.keys()) if (map.isHost(node)) this.startAtHost(node);
    } else if (map.isHost(start)) this.startAtHost(start);
    else this.start(new Edge('start', undefined, start, NO_INTERFACE, start, NO_INTERFACE), 0);
    this.crossGaps();
  }

  /** Asks all that is due, a round at a time and in the routers' order. */
  run(): void {
    while (this.asking.length > 0) {
      const round = this.asking.sort(([, first], [, second]) => first.router - second.router);
      this.asking = [];
      for (const [edge, visit] of round) this.ask(edge, visit);
    }
  }

  /** For a visit that saw the packet and cannot explain it: doubts the neighbours' noes, and asks the rest. */
  widen(visit: Visit): void {
    visit.widened = true;
    for (const edge of [...visit.edges]) {
      if (edge.kind !== 'link' || edge.accepted || !outweighsNo(edge.near) || !edge.up?.answer) continue;
      edge.up.contradicted = true;
      this.accept(edge, edge.up);
    }
    const hairpin = visit.parent ? undefined : visit.sighting(visit.via, Direction.in);
    if (isDirected(hairpin) && !visit.edges.some((edge) => edge.near)) this.follow(visit, visit.via, hairpin);
    this.guessAround(visit, () => true);
    this.crossGaps();
  }

  private ask(edge: Edge, visit: Visit): void {
    const name = `${visit.router} ${visit.elapsedUs} ${visit.key.join()}`;
    const answer = this.answered.has(name) ? ALREADY_ASKED : this.answerTo(visit);
    if (!this.silent.has(visit.router)) this.answered.add(name);
    this.log.push({ visit, after: edge.downNode, answer });
    if (visit.answer) return;
    visit.answer = answer === ALREADY_ASKED ? noRecord('no-answer') : answer;
    for (const each of [edge, ...visit.waiting]) this.judge(each, visit);
    this.crossGaps();
  }

  private start(edge: Edge, elapsedUs: number): void {
    this.roots.push(edge);
    this.connect(edge, this.request.key, elapsedUs);
  }

  private startAtHost(host: number): void {
    this.map.peers[host].forEach((peer, at) => {
      if (peer && !this.map.isHost(peer.node))
        this.start(new Edge('link', undefined, host, at, peer.node, peer.interface), peer.link.delayUs);
    });
  }

  /** Points an edge at the visit for its router, key and time, which is made and queried if it is new. */
  private connect(edge: Edge, key: Uint8Array, elapsedUs: number): void {
    const { upNode: router, down } = edge;
    const { records } = this.map.topology.nodes[router];
    const earlier = this.byRouter.get(router) ?? [];
    const anchor = edge.near || !down || edge.kind !== 'link' ? undefined : down.sawIt ? down : (down.anchor ?? down);
    let known = records ? undefined : noRecord('not-recording');
    for (const [count, visit] of earlier.entries()) {
      if (!sameBytes(visit.key, key)) continue;
      const isLoop = leadsThrough(down, visit);
      if (isLoop && !isDirected(edge.near)) return;
      const isSameTime = Math.abs(visit.elapsedUs - elapsedUs) <= this.request.skewUs / 10;
      const isSilent = visit.answer?.verdict === 'no-record';
      if (isLoop || count >= MAX_VISITS_A_ROUTER || (isSilent ? visit.anchor === anchor : isSameTime)) {
        edge.up = visit;
        if (records && edge.near && !isSilent) this.asking.push([edge, visit]);
        if (!visit.answer) visit.waiting.push(edge);
        else if (this.unasked.length > 0) this.unasked.push(edge);
        else this.judge(edge, visit);
        return;
      }
      if (isSilent && (isSameTime || visit.answer?.silence === 'no-answer')) known = visit.answer;
    }
    if (this.visits.length >= MAX_VISITS) return void (this.truncated = true);
    const guesses = anchor && down && !down.sawIt ? down.guesses + 1 : 0;
    const visit = (edge.up = new Visit(router, key, elapsedUs, down, edge.upInterface, anchor, guesses));
    visit.answer = known;
    this.byRouter.set(router, [visit, ...earlier]);
    this.visits.push(visit);
    if (known) this.unasked.push(edge);
    else this.asking.push([edge, visit]);
  }

  private crossGaps(): void {
    for (const edge of this.unasked) if (edge.up) this.judge(edge, edge.up);
    this.unasked = [];
  }

  /** A link counts if the sender saw the packet leave on it, or cannot know. */
  private judge(edge: Edge, up: Visit): void {
    const { down } = edge;
    if (edge.kind === 'rewrite') return this.accept(edge, up);
    if (edge.kind === 'start') {
      if (up.sawIt || up.answer?.verdict === 'no-record') this.accept(edge, up);
      return;
    }
    edge.far = up.sighting(edge.upInterface, Direction.out);
    if (!down && this.request.start === ANY_EDGE) {
      if (isDirected(edge.far)) this.accept(edge, up);
      return;
    }
    edge.far ??= up.vagueSighting(Direction.out);
    const isDeniedByReceiver =
      !edge.near &&
      down?.sawIt &&
      !down.vagueSighting(Direction.in) &&
      !down.isBlindTo(seriesOf(edge.downInterface, Direction.in));
    if (edge.far && isDeniedByReceiver && !outweighsNo(edge.far)) return;
    if (edge.far || up.isBlindTo(seriesOf(edge.upInterface, Direction.out))) this.accept(edge, up);
  }

  private accept(edge: Edge, up: Visit): void {
    const isOnlyWayIn = !edge.down && this.map.peers[edge.downNode].filter((peer) => peer).length === 1;
    const backed = up.sawIt || edge.near !== undefined || isOnlyWayIn || edge.kind !== 'link';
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

    const { carriedKey, lossless } = this.request;
    if (isLocal && carriedKey && visit.key === this.request.key) this.rewrite(visit, carriedKey);
    if (isVague) this.guessAround(visit, () => true);
    else if (!visit.sawIt || visit.answer.unwatched.length > 0)
      this.guessAround(visit, (at) => visit.isBlindTo(seriesOf(at, Direction.in)));
    if ((isLocal || (visit.sawIt && visit.edges.length === 0)) && !lossless) {
      const { nodes } = this.map.topology;
      this.guessAround(visit, (at, node) => nodes[node].records && !visit.sighting(at, Direction.out));
    }
  }

  private rewrite(visit: Visit, key: Uint8Array): Edge {
    const edge = new Edge('rewrite', visit, visit.router, NO_INTERFACE, visit.router, NO_INTERFACE);
    visit.edges.push(edge);
    this.connect(edge, key, visit.elapsedUs);
    return edge;
  }

  private addEnd(visit: Visit, kind: 'local' | 'host' | 'off-the-map', at: number, near: Sighting): void {
    const peer = kind === 'host' ? this.map.peers[visit.router][at] : undefined;
    const edge = new Edge(kind, visit, visit.router, at, peer?.node ?? visit.router, peer?.interface ?? at, near);
    visit.edges.push(Object.assign(edge, { accepted: true }));
  }

  private follow(visit: Visit, at: number, near?: Sighting): void {
    const peer = this.map.peers[visit.router][at];
    if (peer && !this.map.isHost(peer.node)) {
      const edge = new Edge('link', visit, visit.router, at, peer.node, peer.interface, near);
      visit.edges.push(edge);
      this.connect(edge, visit.key, visit.elapsedUs + peer.link.delayUs);
    } else if (near) this.addEnd(visit, peer ? 'host' : 'off-the-map', at, near);
  }

  /** Asks neighbours that the visit's own sightings do not point to. */
  private guessAround(visit: Visit, wanted: (at: number, node: number) => boolean): void {
    if (!visit.sawIt && (visit.guesses >= MAX_GAP_HOPS || this.request.bridge === false)) return;
    this.map.peers[visit.router].forEach((peer, at) => {
      if (!peer || at === visit.via || !wanted(at, peer.node)) return;
      if (!visit.edges.some((edge) => edge.downInterface === at)) this.follow(visit, at);
    });
  }
}

function leadsThrough(visit: Visit | undefined, other: Visit): boolean {
  for (; visit; visit = visit.parent) if (visit === other) return true;
  return false;
}
