// The way of one real router's packets: merge-captures.ts hands them over in rounds, in order of time. Here each gets
// its series (find-series.ts), goes into a page (router/router-pages.ts), and is paired, in bulk (join-rows.ts) or
// else singly (transform/pairing.ts).
import { carriedLabel, Habit, NO_LABEL, TOO_MANY_SENDERS } from '../archive/accounts.js';
import { ANY_INTERFACE, interfaceOf, LOCAL_SERIES, NOT_OURS, seriesOf } from '../archive/series.js';
import type { Span } from '../archive/span.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { arpSenderAt, destinationMac } from '../capture/link-facts.js';
import { isArp, mayHideIp } from '../capture/skip-reasons.js';
import { Detail, IN_TUNNEL, readRow } from '../digest/batch-digests.js';
import { readCarried, tunnelKindOf } from '../digest/carried.js';
import type { Digester } from '../digest/digester.js';
import { flowOfKey } from '../digest/features.js';
import { keptOf } from '../digest/flow.js';
import { IpLayout } from '../digest/ip-layout.js';
import { keyOf, MAX_KEY_BYTES, writeKey } from '../digest/key.js';
import { looksCountedDown } from '../digest/packet-facts.js';
import { Fact, FACTS, linkIn, OWN_LINK, RowMark } from '../digest/row-facts.js';
import { loadKernel } from '../kernel/kernel.js';
import { spokenForBy } from '../router/coverage.js';
import type { Recorder, Series } from '../router/recorder.js';
import { RouterPages } from '../router/router-pages.js';
import type { NetworkMap } from '../topology/network-map.js';
import { Pairing } from '../transform/pairing.js';
import { capturedDirection, type Seen } from '../transform/recent-packets.js';
import { inOrderOfTime, Step, type Place, type Rows } from './due-rows.js';
import { RowJoin } from './join-rows.js';
import type { CaptureFeed } from './read-capture.js';
import { Relays } from './relays.js';
import { RouterBooks } from './router-books.js';
import { SenderAddresses } from './sender-addresses.js';

/** Real networks nest two tunnels at most, and each layer costs a digest. */
const MAX_TUNNEL_DEPTH = 4;

function spanOf({ batch: { timeUs: timesUs }, start, end }: Rows): Span {
  let earliest = start;
  let latest = start;
  for (let row = start; row < end; row++) {
    if (timesUs[row] < timesUs[earliest]) earliest = row;
    if (timesUs[row] >= timesUs[latest]) latest = row;
  }
  return [timesUs[earliest], timesUs[latest]];
}

/** Tells whether a series' link leads to anything but routers that record, which link their own servers' replies. */
function hostFacing(map: NetworkMap, router: number): (series: number) => boolean {
  const isInner = map.peers[router].map((_, at) => {
    const neighbours = map.neighboursOf(router, at);
    return neighbours.length > 0 && neighbours.every(({ node }) => map.topology.nodes[node].records);
  });
  return (series) => series >= 0 && (interfaceOf(series) === ANY_INTERFACE || !isInner[interfaceOf(series)]);
}

/** Puts one real router's packets into its pages, pairs them, and tallies those that cannot be read. */
export class PacketInserter {
  readonly pages: RouterPages;
  readonly books: RouterBooks;
  readonly relays: Relays;
  readonly senders: SenderAddresses;
  /** Of the packets recorded. */
  earliestUs = Infinity;
  latestUs = -Infinity;
  /** Packets whose direction neither their capture nor pairing could tell. */
  undirected = 0;
  private readonly pairing: Pairing | undefined;
  private readonly join: RowJoin | undefined;
  /** What the join must know of this round's packets that it cannot take. */
  private readonly unjoinable: number[] = [];
  /** Set if replies are linked to their requests. */
  private readonly facesHosts: ((series: number) => boolean) | undefined;
  private readonly packet = new IpLayout();
  private readonly seen: Seen = { series: 0, label: NO_LABEL, timeUs: 0, low: 0, high: 0, tunnel: undefined };
  private readonly key = new Uint8Array(MAX_KEY_BYTES);
  private readonly digest = new Uint32Array(2);
  private readonly interfaces: number;

  constructor(
    private readonly map: NetworkMap,
    router: number,
    private readonly feeds: CaptureFeed[],
    private readonly recorder: Recorder,
    private readonly digester: Digester,
  ) {
    const [pages, books] = [new RouterPages(map, router, recorder, digester), new RouterBooks(router, recorder.sink)];
    [this.pages, this.books, this.interfaces] = [pages, books, map.peers[router].length];
    this.relays = new Relays(map, router, books);
    const facesHosts = hostFacing(map, router);
    this.senders = new SenderAddresses(map, router, facesHosts);
    pages.onOversize = (series) => books.noteHabit(series, Habit.oversize);
    const bound = feeds.map(({ binding }) => binding);
    const seesBothWays = [Direction.in, Direction.out].every((way) => bound.some((each) => each.direction !== way));
    const seesAcross = bound.some((each) => each.interface === ANY_INTERFACE || each.interface !== bound[0].interface);
    for (const { interface: at, direction, borrowed } of bound) {
      for (const way of !borrowed ? [] : direction === Direction.unknown ? [Direction.in, Direction.out] : [direction])
        books.noteHabit(seriesOf(at, way), Habit.borrowed);
    }
    if (map.isHost(router) || !seesBothWays || !(seesAcross || this.interfaces === 1)) return;
    const { digestBytes, replies } = recorder.settings;
    const isEdge = map.peers[router].map((_, at) =>
      map.neighboursOf(router, at, true).every(({ node }) => map.isHost(node)),
    );
    this.facesHosts = replies ? facesHosts : undefined;
    const pairing = (this.pairing = new Pairing(
      {
        digestBytes,
        addresses: map.addressesOf(router),
        isLive: bound.some((each) => each.isStream),
        tagOf: (key) => pages.tagOf(pages.flowOf(key)),
        facesHosts: this.facesHosts,
        isEdge: (series) => series > 0 && isEdge[interfaceOf(series)],
      },
      {
        tally: (kind, timeUs, series) => books.tally(kind, timeUs, series),
        noteHabit: (series, bits) => books.noteHabit(series, bits),
        onTransforms: (departure, transforms, isPrompt) => pages.addTransforms(departure, transforms, isPrompt),
        onJoined: (key, departure, isLoose, isPrompt) => pages.addJoined(key, departure, isLoose, isPrompt),
        onUnarrived: (departure, traits) => pages.insertHeld({ ...departure, series: LOCAL_SERIES, label: traits }),
        onUndirected: (packet) => {
          this.noteSender(packet.series, packet.label);
          pages.insertHeld(packet);
        },
      },
    ));
    pages.onMapping = ({ before, beforeTag, afterTag, isLoose }, timeUs) => {
      pairing.flows.match(pairing.flows.learn(beforeTag, afterTag, isLoose, timeUs | 0), flowOfKey(before));
    };
    if (loadKernel() && digester.xxh64Seed !== undefined) this.join = new RowJoin(pairing, pages);
  }

  /** How much it needs to know of each row. Most routers change no flow, and are spared the work. */
  get detail(): number {
    return !this.join ? Detail.marks : this.pairing?.flows.isEmpty ? Detail.addresses : Detail.flows;
  }

  /** Records one round: the rows of all the captures, up to one time. */
  take(due: readonly Rows[]): void {
    for (const rows of due) {
      const [earliestUs, latestUs] = spanOf(rows);
      this.earliestUs = Math.min(this.earliestUs, earliestUs);
      this.latestUs = Math.max(this.latestUs, latestUs);
      if (!this.insertInBulk(rows, earliestUs, latestUs)) this.insertEach(rows);
      this.senders.take(rows);
    }
    this.join?.take(due, this.unjoinable);
    this.unjoinable.length = 0;
    inOrderOfTime(due, this.facesHosts ? Step.joined : Step.open, (rows, row) => this.takeRow(rows, row));
  }

  /** Every capture has passed `timeUs`. Returns the time before which everything has been handed on. */
  advance(timeUs: number): number {
    const closedUs = this.recorder.advance(this.pairing?.advance(timeUs) ?? timeUs);
    this.books.advance(closedUs);
    return closedUs;
  }

  flush(): void {
    this.pairing?.advance(Infinity);
    this.recorder.closeAll();
    this.books.advance(Infinity);
  }

  /**
   * The series that the captures cover. `local` is among them only if they would show every packet that the router
   * sent.
   */
  watchedSeries(): number[] {
    const series = [...new Set(this.feeds.flatMap((feed) => feed.seriesFinder.watchedSeries()))].sort((a, b) => a - b);
    const watched = new Set(series.flatMap((each) => spokenForBy(each, this.interfaces)));
    const all = spokenForBy(seriesOf(ANY_INTERFACE, Direction.unknown), this.interfaces);
    return this.pairing && all.every((each) => watched.has(each)) ? [LOCAL_SERIES, ...series] : series;
  }

  /** Rows that all go into one page are copied there together. Returns whether they were. */
  private insertInBulk(rows: Rows, earliestUs: number, latestUs: number): boolean {
    const { digests, notes, start, end } = rows;
    if (!digests.allPlain || !digests.isOneLink || !rows.seriesFinder.goesByHeaders) return false;
    const place = this.placeOf(rows, start);
    const { series, label, way, part } = place;
    if (!part?.addAll(digests.words.subarray(2 * start, 2 * end), earliestUs, latestUs)) return false;
    this.pages.insertions += end - start;
    if (way === Direction.unknown) this.undirected += end - start;
    const { facts, coarse } = digests;
    for (let row = start; row < end; row++) {
      if (place.isUnlisted) this.checkHopLimit(rows.batch, row, place);
      if (coarse[notes.coarseAt] === row || facts[row * FACTS + Fact.marks] & (RowMark.mayBeCut | RowMark.oversize))
        this.insertCoarse(rows, row, series, label, part);
    }
    notes.series.fill(series, start, end);
    notes.ways.fill(way, start, end);
    notes.steps.fill(this.pairing ? Step.open : Step.done, start, end);
    return true;
  }

  private placeOf({ batch, seriesFinder }: Rows, row: number): Place {
    const series = seriesFinder.fixedSeries ?? seriesFinder.seriesOf(batch, row);
    if (series < 0)
      return {
        series,
        label: seriesFinder.senderOf(batch, row),
        way: Direction.unknown,
        isUnlisted: false,
        part: undefined,
      };
    const way = capturedDirection(series);
    const label = way === Direction.out ? NO_LABEL : seriesFinder.senderOf(batch, row);
    if (way === Direction.in) this.books.noteSender(series, label);
    const isUnlisted = way !== Direction.out && this.relays.isUnlisted(label);
    return {
      series,
      label,
      way,
      isUnlisted,
      part: this.isHeldBack(way) ? undefined : this.pages.partOf(series, label),
    };
  }

  private checkHopLimit({ bytes, ipOffset, version }: PacketBatch, row: number, place: Place): void {
    if (!looksCountedDown(bytes[ipOffset[row] + (version[row] === 4 ? 8 : 7)])) return;
    this.relays.noteForwarder(place.series, place.label);
    place.isUnlisted = false;
  }

  private insertEach(rows: Rows): void {
    const { batch, digests, notes, start, end, seriesFinder } = rows;
    const { present, words, facts, coarse } = digests;
    const { series, ways, steps, places } = notes;
    const { pages } = this;
    const step = this.pairing ? Step.open : Step.done;
    for (let row = start; row < end; row++) {
      const timeUs = batch.timeUs[row];
      if (present[row] === 0) {
        ways[row] = Direction.unknown;
        steps[row] = Step.done;
        this.takeUnread(rows, row, timeUs);
        continue;
      }
      const marks = facts[row * FACTS + Fact.marks];
      const link = linkIn(marks);
      let place = places[link];
      // A part whose pages have all closed is made afresh.
      if (place === undefined || (place.part !== undefined && place.part.current === undefined)) {
        place = this.placeOf(rows, row);
        if (link !== OWN_LINK && seriesFinder.goesByHeaders) places[link] = place;
      }
      const { part } = place;
      if (place.isUnlisted) this.checkHopLimit(batch, row, place);
      series[row] = place.series;
      ways[row] = marks & RowMark.joinable ? place.way : Direction.unknown;
      steps[row] = place.series === NOT_OURS ? Step.done : present[row] === IN_TUNNEL ? Step.open : step;
      if (!(marks & RowMark.joinable) && this.join && steps[row] === Step.open) this.noteUnjoinable(rows, row);
      if (part === undefined) {
        if (place.series < 0 && place.series !== NOT_OURS) seriesFinder.outsideFrames++;
        while (coarse[notes.coarseAt] === row) notes.coarseAt += 3;
        continue;
      }
      if (place.way === Direction.unknown) this.undirected++;
      part.add(timeUs, words[2 * row] | 0, words[2 * row + 1] | 0);
      pages.insertions++;
      if (coarse[notes.coarseAt] === row || marks & (RowMark.mayBeCut | RowMark.oversize))
        this.insertCoarse(rows, row, place.series, place.label, part);
    }
  }

  private insertCoarse(
    { batch, digests, notes }: Rows,
    row: number,
    series: number,
    label: number,
    part: Series,
  ): void {
    const { pages } = this;
    const { coarse } = digests;
    const marks = digests.facts[row * FACTS + Fact.marks];
    if (marks & RowMark.mayBeCut) return pages.insertCoarseRow(batch, row, series, label, batch.timeUs[row]);
    if (marks & RowMark.oversize && pages.hasCoarseKeys) this.books.noteHabit(series, Habit.oversize);
    for (; coarse[notes.coarseAt] === row; notes.coarseAt += 3)
      pages.addCoarse(part, batch.timeUs[row], coarse[notes.coarseAt + 1], coarse[notes.coarseAt + 2]);
  }

  /** For a row that the kernel left to the plain code, and any packets that it carries. */
  private noteUnjoinable({ batch }: Rows, row: number): void {
    const { packet, pages, digest } = this;
    readRow(batch, row, packet);
    for (let depth = 0; depth <= MAX_TUNNEL_DEPTH; depth++) {
      const key = keyOf(packet, this.recorder.settings.digestBytes);
      if (!key) return;
      const flow = pages.flowOf(key);
      const kept = keptOf(key, flow);
      if (kept) this.unjoinable.push(pages.tagOf(kept), pages.tagOf(flow), batch.timeUs[row]);
      this.digester.digest(key, key.length, digest, 0);
      this.unjoinable.push(digest[0] | 0, digest[1] | 0, batch.timeUs[row]);
      if (readCarried(packet, packet) !== 'ok') return;
    }
  }

  /** A packet with no direction goes into its page only when the pairing has tried to find one. */
  private isHeldBack(direction: Direction): boolean {
    return direction === Direction.unknown && this.pairing !== undefined;
  }

  private takeRow({ batch, digests, notes, seriesFinder }: Rows, row: number): void {
    const { packet, seen } = this;
    const isJoined = notes.steps[row] === Step.joined;
    seen.series = notes.series[row];
    if (isJoined && !this.facesHosts?.(seen.series)) return;
    seen.label = capturedDirection(seen.series) === Direction.out ? NO_LABEL : seriesFinder.senderOf(batch, row);
    seen.timeUs = batch.timeUs[row];
    seen.low = digests.words[2 * row];
    seen.high = digests.words[2 * row + 1];
    seen.tunnel = undefined;
    readRow(batch, row, packet);
    this.pairing?.add(packet, seen, isJoined);
    if (digests.present[row] === IN_TUNNEL) this.takeCarried(destinationMac(batch, row));
  }

  /** The packet inside a tunnel is recorded as well, so that its own key leads through the routers underneath. */
  private takeCarried(receiver: number): void {
    const { map, packet, seen, key, digest } = this;
    // Between two addresses that the topology lacks, it may be a mirror's copy, whose sender did not send what is inside.
    const isMirrorLike = map.hasMacs && !map.placesOf(seen.label) && !map.placesOf(receiver);
    if (isMirrorLike && seen.label !== NO_LABEL) seen.label = TOO_MANY_SENDERS;
    for (let depth = 0; depth < MAX_TUNNEL_DEPTH; depth++) {
      const tunnel = tunnelKindOf(packet);
      if (!tunnel) return;
      seen.tunnel = {
        tunnel,
        source: Uint8Array.from(packet.source()),
        destination: Uint8Array.from(packet.destination()),
      };
      const length =
        readCarried(packet, packet) === 'ok' ? writeKey(packet, this.recorder.settings.digestBytes, key) : 0;
      if (length === 0) return;
      this.digester.digest(key, length, digest, 0);
      [seen.low, seen.high] = digest;
      this.pairing?.add(packet, seen);
      if (this.isHeldBack(capturedDirection(seen.series))) continue;
      this.noteSender(seen.series, seen.label);
      this.pages.insert(seen.series, carriedLabel(seen.label), seen.timeUs, seen.low | 0, seen.high | 0);
      this.pages.insertCoarse(packet, seen.series, carriedLabel(seen.label), seen.timeUs);
    }
  }

  /** A frame with no key may still be an arrival that is now missing, or show that a link has several senders. */
  private takeUnread({ seriesFinder, batch }: Rows, row: number, timeUs: number): void {
    const reason = batch.version[row] === 0 ? batch.skipReason[row] : undefined;
    const mayBePacket = reason === undefined || mayHideIp(reason);
    if (!mayBePacket && !isArp(reason)) return;
    const series = seriesFinder.fixedSeries ?? seriesFinder.placeOf(batch, row);
    if (series === NOT_OURS) return;
    const direction = capturedDirection(series);
    if (mayBePacket) {
      if (direction !== Direction.out) this.books.tally('skipped', timeUs);
      if (direction !== Direction.out && series > 0) this.books.tally('unfollowed', timeUs, series);
      return;
    }
    const [sender, at] = [seriesFinder.senderOf(batch, row), arpSenderAt(batch, row)];
    if (direction === Direction.in && at >= 0) this.relays.noteClaim(series, sender, batch.bytes, at);
    if (direction !== Direction.out && at >= 0) this.senders.noteClaim(series, sender, batch.bytes, at);
    if (direction === Direction.in) this.books.noteSender(series, sender);
    else if (at >= 0 && direction === Direction.out) this.pairing?.noteAnnounced(batch.bytes, at);
    else if (at >= 0 && sender !== NO_LABEL) this.pairing?.noteAnnounced(batch.bytes, at, sender);
  }

  private noteSender(series: number, label: number): void {
    const direction = capturedDirection(series);
    if (direction === Direction.in && label !== TOO_MANY_SENDERS) this.books.noteSender(series, label);
    else if (direction === Direction.unknown) this.undirected++;
  }
}
