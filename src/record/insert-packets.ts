import type { Span } from '../archive/records.js';
import { ANY_INTERFACE, LOCAL_SERIES, seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { IN_TUNNEL, readRow } from '../digest/batch-digests.js';
import { readCarried, tunnelKindOf } from '../digest/carried.js';
import type { Digester } from '../digest/digester.js';
import { IpLayout } from '../digest/ip-layout.js';
import { layoutOf, MAX_KEY_BYTES, sameBytes, writeKey } from '../digest/key.js';
import type { NetworkMap } from '../topology/network-map.js';
import { spokenForBy } from '../router/coverage.js';
import type { Transform } from '../transform/transform.js';
import type { Recorder, Series } from '../router/recorder.js';
import { encodeTransform } from '../transform/transform-record.js';
import { QUIET_MARGIN_US, type CaptureFeed } from './read-capture.js';
import { JITTER_US, Pairing, type Departure } from '../transform/pairing.js';

const MAX_TUNNEL_DEPTH = 4;
const INITIAL_HOP_LIMITS = [1, 64, 128, 255];

function spanOf(timesUs: Float64Array, start: number, end: number): Span {
  let earliestUs = Infinity;
  let latestUs = -Infinity;
  for (let row = start; row < end; row++) {
    if (timesUs[row] < earliestUs) earliestUs = timesUs[row];
    if (timesUs[row] > latestUs) latestUs = timesUs[row];
  }
  return [earliestUs, latestUs];
}

/** Turns one real router's packets into its pages and transform records. */
export class PacketInserter {
  insertions = 0;
  transforms = 0;
  /** Of the packets recorded. */
  earliestUs = Infinity;
  latestUs = -Infinity;
  private readonly pairing: Pairing | undefined;
  private readonly series: (Series | undefined)[] = [];
  private readonly packet = new IpLayout();
  private readonly key = new Uint8Array(MAX_KEY_BYTES);
  private readonly digest = new Uint32Array(2);
  private readonly interfaces: number[];
  /** Whether it has been seen to change a source address. */
  private translates = false;
  private watchedNow: Set<number> | undefined;

  constructor(
    private readonly map: NetworkMap,
    readonly router: number,
    private readonly feeds: CaptureFeed[],
    private readonly recorder: Recorder,
    private readonly digester: Digester,
  ) {
    this.interfaces = [...map.peers[router].keys()];
    const bound = feeds.map(({ binding }) => binding);
    const seesBothWays = [Direction.in, Direction.out].every((way) => bound.some((each) => each.direction !== way));
    const seesAcross = bound.some((each) => each.interface === ANY_INTERFACE || each.interface !== bound[0].interface);
    if (seesBothWays && (seesAcross || this.interfaces.length === 1)) {
      this.pairing = new Pairing(recorder.settings.digestBytes, {
        onTransforms: (departure, transforms) => this.addTransforms(departure, transforms),
        onUnexplained: (departure, sourceArrived) => this.addIfOwn(departure, sourceArrived),
      });
    }
  }

  /** Records the feed's rows up to, but not including, `end`. */
  take(feed: CaptureFeed, end: number): void {
    const { batch, digests, seriesFinder, clockOffsetUs } = feed;
    if (!batch || !digests) return;
    const { present, words } = digests;
    const { pairing, packet } = this;
    const { fixedSeries } = seriesFinder;
    const [earliestUs, latestUs] = spanOf(batch.timeUs, feed.row, end).map((timeUs) => timeUs - clockOffsetUs);
    this.earliestUs = Math.min(this.earliestUs, earliestUs);
    this.latestUs = Math.max(this.latestUs, latestUs);
    this.watchedNow = undefined;
    const isBulk = !pairing && digests.allPlain && fixedSeries !== undefined;
    if (isBulk && this.seriesOf(fixedSeries).addAll(words.subarray(2 * feed.row, 2 * end), earliestUs, latestUs)) {
      this.insertions += end - feed.row;
      return;
    }
    for (let row = feed.row; row < end; row++) {
      const timeUs = batch.timeUs[row] - clockOffsetUs;
      if (present[row] === 0) continue;
      const series = fixedSeries ?? seriesFinder.seriesOf(batch, row);
      this.insert(series, timeUs, words[2 * row] | 0, words[2 * row + 1] | 0);
      if (!pairing && present[row] !== IN_TUNNEL) continue;
      readRow(batch, row, packet);
      pairing?.add(packet, series, timeUs, words[2 * row], words[2 * row + 1]);
      if (present[row] === IN_TUNNEL) this.takeCarried(series, timeUs);
    }
  }

  /** Every capture has passed `timeUs`. Returns the time before which everything has been handed on. */
  advance(timeUs: number): number {
    const settledUs = this.pairing ? timeUs - JITTER_US : timeUs;
    this.pairing?.settle(settledUs);
    return this.recorder.advance(settledUs);
  }

  flush(): void {
    this.pairing?.settle(Infinity);
    this.recorder.closeAll();
  }

  /** `local` is among them only if the captures would show every packet that the router sent itself. */
  watchedSeries(): number[] {
    const series = [...new Set(this.feeds.flatMap((feed) => feed.seriesFinder.watchedSeries()))].sort((a, b) => a - b);
    const isDirected = this.feeds.every((feed) => feed.seriesFinder.undirectedFrames === 0);
    const seesAll = this.pairing && isDirected && this.watchesAll(Direction.in) && this.watchesAll(Direction.out);
    return seesAll ? [LOCAL_SERIES, ...series] : series;
  }

  private watchedBy(feeds: CaptureFeed[]): Set<number> {
    const series = feeds.flatMap((feed) => feed.seriesFinder.watchedSeries());
    return new Set([...new Set(series)].flatMap((each) => spokenForBy(each, this.interfaces.length)));
  }

  private watchesAll(direction: Direction): boolean {
    const watched = (this.watchedNow ??= this.watchedBy(this.feeds));
    return this.interfaces.every((at) => watched.has(seriesOf(at, direction)));
  }

  private seriesOf(number: number): Series {
    return (this.series[number] ??= this.recorder.seriesOf(this.router, number));
  }

  private insert(series: number, timeUs: number, low: number, high: number): void {
    if (series < 0) return;
    this.seriesOf(series).add(timeUs, low, high);
    this.insertions++;
  }

  /** The packet inside a tunnel is recorded as well, so that its own key leads through the routers underneath. */
  private takeCarried(series: number, timeUs: number): void {
    const { packet, key, digest } = this;
    for (let depth = 0; depth < MAX_TUNNEL_DEPTH; depth++) {
      const tunnel = tunnelKindOf(packet);
      if (!tunnel) return;
      const ends = {
        tunnel,
        source: new Uint8Array(packet.source()),
        destination: new Uint8Array(packet.destination()),
      };
      const length =
        readCarried(packet, packet) === 'ok' ? writeKey(packet, this.recorder.settings.digestBytes, key) : 0;
      if (length === 0) return;
      this.digester.digest(key, length, digest, 0);
      this.insert(series, timeUs, digest[0], digest[1]);
      this.pairing?.add(packet, series, timeUs, digest[0], digest[1], ends);
    }
  }

  private addTransforms({ key, timeUs, low, high }: Departure, transforms: Transform[]): void {
    transforms.forEach((transform, ordinal) => {
      const payload = encodeTransform(transform, key, timeUs, ordinal);
      this.recorder.sink.addTransform(this.router, { low, high, timeUs, payload });
      this.transforms++;
      this.translates ||=
        transform.kind === 'rewrite' && !sameBytes(layoutOf(transform.key).source(), layoutOf(key).source());
    });
  }

  /**
   * A packet that left and never entered started here, unless a capture lost it on the way in. The less it looks
   * like the router's own, the surer we must be that the captures were running.
   */
  private addIfOwn({ key, timeUs, low, high, hopLimit }: Departure, sourceArrived: boolean): void {
    if (!this.watchesAll(Direction.in)) return;
    const { map, router } = this;
    const isFresh = INITIAL_HOP_LIMITS.includes(hopLimit);
    let isOwn;
    const isForeign = map.disowns(router, key) || (sourceArrived && !map.hasAddresses(router));
    if (isForeign) isOwn = isFresh && this.wereHostsWatched(timeUs, 0);
    else if (map.topology.nodes[router].nat || this.translates) isOwn = isFresh || this.wereHostsWatched(timeUs, 0);
    else isOwn = map.hasAddresses(router) || isFresh || this.wereHostsWatched(timeUs, QUIET_MARGIN_US);
    if (isOwn) this.insert(LOCAL_SERIES, timeUs, low, high);
  }

  /**
   * A neighbour that records will speak for its own link, but nobody speaks for a host's. There, the capture must
   * have frames from before and after, give or take a margin, or none at all.
   */
  private wereHostsWatched(timeUs: number, marginUs: number): boolean {
    const { map, router } = this;
    const wasRunning = ({ firstUs, latestUs, done, binding }: CaptureFeed): boolean =>
      firstUs === Infinity ||
      (firstUs - marginUs <= timeUs && (timeUs <= latestUs + marginUs || (binding.isStream && !done)));
    const watched = this.watchedBy(this.feeds.filter(wasRunning));
    return map.peers[router].every(
      (peer, at) => (peer && map.topology.nodes[peer.node].records) || watched.has(seriesOf(at, Direction.in)),
    );
  }
}
