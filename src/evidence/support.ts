// Whether claims rest on proven answers. These are no rules for a verdict: they ask only for the sightings without
// which no release makes a claim, so they hold for evidence of any age.
// A drop takes a router that saw the packet and did not see it leave, and a loss a next router that says no. A request
// takes a router's link from the reply to it.
import { NO_LABEL, TOO_MANY_SENDERS } from '../archive/accounts.js';
import { directionOf, interfaceOf, LOCAL_SERIES } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { coarseKeyToAsk } from '../digest/coarse-key.js';
import type { Answer, Sighting } from '../router/query.js';
import { macNumber } from '../topology/address.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { End } from '../trace/explain/result.js';
import type { Asked } from './open-bundle.js';
import { hex, keyFrom, nodeNamed, type Question } from './question.js';
import type { Claims } from './statements.js';

export type Proven = Asked & { answer: Answer };

const MAC = /^[0-9a-f]{2}(?::[0-9a-f]{2}){5}$/;

const linksOf = (path: string[]): [from: string, to: string][] => path.slice(1).map((to, at) => [path[at], to]);

/** Leaves out spare answers, which could lend the claims another packet's sightings. */
function aboutPacket({ key, carriedKey, rivals = [] }: Question, proven: Proven[]): Proven[] {
  const keys = new Set([key, carriedKey ?? key, ...rivals.map((rival) => rival.key)]);
  for (const each of keys) {
    const coarse = coarseKeyToAsk(keyFrom(each));
    if (coarse) keys.add(hex(coarse));
    for (const { answer } of proven.filter((asked) => hex(asked.key) === each))
      for (const transform of answer.transforms) if (transform.kind === 'rewrite') keys.add(hex(transform.key));
  }
  return proven.filter((asked) => keys.has(hex(asked.key)));
}

export class Support {
  private readonly proven: Proven[];

  constructor(
    private readonly map: NetworkMap,
    private readonly question: Question,
    proven: Proven[],
  ) {
    this.proven = aboutPacket(question, proven);
  }

  /** The first part of the claims that nothing shows, in words. What `today` says too needs no other support. */
  lackIn(claims: Claims, today: Claims): string | undefined {
    const { status, origins, candidates, paths, fate, ends = [] } = claims;
    const { start, isForward = false } = this.question;
    for (const name of [...origins, ...candidates, ...paths.flat()]) this.nodeOf(name);
    const isWhole = isForward ? fate !== 'unknown' : paths.every(([first]) => origins.includes(first));
    const statuses = paths.length === 0 ? ['not-seen', 'no-record'] : isWhole ? ['traced', 'partial'] : ['partial'];
    if (!statuses.includes(status)) return `the status ${status}`;
    if (isForward !== !!fate || (fate && fate !== 'unknown' && !ends.some((end) => end.fate === fate)))
      return 'that fate';

    const known = new Set(today.paths.flatMap(linksOf).map(String));
    for (const path of paths) {
      if (start !== undefined && path.at(isForward ? 0 : -1) !== start) return `a path that misses ${start}`;
      const link = linksOf(path).find((each) => !known.has(String(each)) && !this.mayHaveCrossed(...each));
      if (link) return `the hop ${link.join(' > ')}`;
    }
    const origin = origins.find((name) => isForward || !paths.some((path) => path[0] === name && this.began(path)));
    if (origin !== undefined) return `the origin ${origin}`;
    const end = ends.find((each) => !paths.some((path) => path.at(-1) === each.node) || !this.ended(each));
    return end && `the end at ${end.node}`;
  }

  /** A host goes by its name, by its MAC address, and by any address that came in on a port where it is the only host. */
  isSameSender(first: string, second: string): boolean {
    if (MAC.test(first) === MAC.test(second)) return first === second;
    const [mac, host] = MAC.test(first) ? [first, this.nodeOf(second)] : [second, this.nodeOf(first)];
    return this.proven.some(({ router, answer }) =>
      answer.sightings.some((each) => each.label === macNumber(mac) && this.isFrom(host, router, each)),
    );
  }

  private nodeOf(name: string): number {
    const isStranger = MAC.test(name) && !this.map.topology.nodes.some((node) => node.name === name);
    return isStranger ? this.map.strangerWith(macNumber(name)) : nodeNamed(this.map, name);
  }

  private answersOf(node: number): Answer[] {
    return this.proven.filter(({ router }) => router === node).map(({ answer }) => answer);
  }

  private sightingsOf(node: number): Sighting[] {
    return this.answersOf(node).flatMap(({ sightings }) => sightings);
  }

  private nodesOn(node: number, at: number): number[] {
    if (!this.map.peers.at(node)?.[at]) return [];
    return [false, true].flatMap((isShared) => this.map.neighboursOf(node, at, isShared).map((each) => each.node));
  }

  /** Whether a router's sighting singles out a host as the sender. */
  private isFrom(host: number, router: number, { series, label }: Sighting): boolean {
    const { map } = this;
    if (series === LOCAL_SERIES || directionOf(series) === Direction.out) return false;
    if (label !== NO_LABEL && label !== TOO_MANY_SENDERS) {
      if (host === map.strangerWith(label) || map.placesOf(label)?.some(({ node }) => node === host)) return true;
    }
    const hosts = this.nodesOn(router, interfaceOf(series)).filter((node) => map.isHost(node));
    return hosts.length > 0 && hosts.every((node) => node === host);
  }

  /** A router is an origin if it recorded the packet as its own, and a host if its router's sighting singles it out. */
  private began(path: string[]): boolean {
    const [origin, next] = path.map((name) => this.nodeOf(name));
    if (!this.map.isHost(origin)) return this.sightingsOf(origin).some(({ series }) => series === LOCAL_SERIES);
    return this.sightingsOf(next).some((each) => this.isFrom(origin, next, each));
  }

  /** It takes a link, and an end that saw the packet there, could not have seen it, or is known to have held it. */
  private mayHaveCrossed(fromName: string, toName: string): boolean {
    const { map, question } = this;
    const [from, to] = [this.nodeOf(fromName), this.nodeOf(toName)];
    if (map.isStranger(from)) return this.began([fromName, toName]);
    if (!map.peers[from].some((_, at) => this.nodesOn(from, at).includes(to))) return false;
    const allows = (node: number, other: number, wrongWay: Direction): boolean =>
      (!map.isHost(node) && !map.topology.nodes[node].records) ||
      this.answersOf(node).some(({ silence }) => silence) ||
      this.sightingsOf(node).some(({ series }) => {
        if (series === LOCAL_SERIES || directionOf(series) === wrongWay) return false;
        // A bridge's capture, or one of all interfaces, does not say which link it was.
        const linked = this.nodesOn(node, interfaceOf(series));
        return linked.length === 0 || linked.includes(other);
      });
    const isHeld = !!question.isHeld && question.start === (question.isForward ? fromName : toName);
    return (
      isHeld || allows(from, to, Direction.in) || allows(to, from, Direction.out) || this.began([fromName, toName])
    );
  }

  private ended({ fate, node, next }: End): boolean {
    if (fate === 'lost')
      return (
        next !== undefined &&
        this.mayHaveCrossed(node, next) &&
        this.answersOf(this.nodeOf(next)).some(({ verdict }) => verdict === 'no')
      );
    if (fate !== 'dropped') return true;
    const isDeparture = ({ series }: Sighting): boolean =>
      series !== LOCAL_SERIES && directionOf(series) === Direction.out;
    return this.answersOf(this.nodeOf(node)).some(
      ({ verdict, sightings }) => verdict === 'yes' && !sightings.some(isDeparture),
    );
  }
}
