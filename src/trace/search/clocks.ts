// When a router should have seen a packet and did not, looks for the packet at other times.
import type { Span } from '../../archive/span.js';
import { SECOND_US } from '../../io/units.js';
import { MAX_SKEW_US, type Answer, type Sighting } from '../../router/query.js';
import type { Coordinator, Finding } from './coordinator.js';
import { jointChance, type Visit } from '../verdict/graph.js';
import { ANY_EDGE } from '../verdict/request.js';

const NEARBY_US = 120 * SECOND_US;
const SHORT_RECORD_US = 1200 * SECOND_US;
const HALF_HOUR_US = 1800 * SECOND_US;
/** Time zones lie within 14 hours of UTC. */
const ZONE_OFFSETS_US = Array.from({ length: 57 }, (_, at) => (at - 28) * HALF_HOUR_US).filter(Boolean);
const ZONE_SLACK_US = 2 * SECOND_US;
// A wide search reads many pages, so a run makes only a few for each router.
const SAMPLES = 12;
const ATTEMPTS = 3;
const MAX_ROUTERS = 64;
const CONVINCING_CHANCE = 1e-3;
const ROUND_STEPS_US = [HALF_HOUR_US, 60 * SECOND_US, SECOND_US, 100_000, 1000];

/** A router that disagrees with the capture may be the one whose clock is right. */
export interface CaptureClock {
  /** Where the capture seems to have been taken, or ANY_EDGE. */
  node: number;
  /** Whether the trace started there. */
  isStart: boolean;
  /** Whether another router agrees with the first. */
  isSure: boolean;
}

interface Sample {
  finding: Finding;
  visit: Visit;
  timeUs: number;
  skewUs: number;
}

/** The visits at which the packet was expected and not found, and those around a gap in which a path ends. */
function suspects({ walk, routes }: Finding): Visit[] {
  const edges = routes.length > 0 ? routes.flatMap((route) => route.edges) : walk.roots;
  if (routes.length === 0 && walk.request.start === ANY_EDGE && edges.length > MAX_ROUTERS) return [];
  const gaps = routes.flatMap(({ gap, last }) => (gap && !last.sawIt ? [last] : []));
  const around = gaps.length > 0 ? walk.visits.filter(({ anchor }) => anchor && gaps.includes(anchor)) : [];
  return [...edges.flatMap(({ up }) => up ?? []), ...around].filter(
    ({ answer, sawIt, isCoarse }) =>
      answer && !sawIt && !isCoarse && (answer.silence === undefined || answer.silence === 'not-watched'),
  );
}

/** How far from its expected time the packet was seen, if the sightings are too good to be chance. */
function offsetsIn(answer: Answer, sample: Sample, expectedUs: number): Span | undefined {
  for (const first of answer.sightings) {
    const together = answer.sightings.filter(
      (other) => other.startUs <= first.endUs + sample.skewUs && other.endUs >= first.startUs - sample.skewUs,
    );
    // A router that was asked on a guess has to show the packet both coming and going.
    if (sample.visit.anchor && together.length < 2) continue;
    if (jointChance(together) < CONVINCING_CHANCE) {
      return [first.startUs - expectedUs, first.endUs - expectedUs];
    }
  }
  return undefined;
}

/** The roundest offset that most of the spans allow. */
function agreedOffset(spans: Span[], samples: number): number | undefined {
  // Queueing and the links' real delays blur each span a little.
  const blurred = spans.map(([startUs, endUs]): Span => [startUs - 20_000, endUs + 20_000]);
  const around = ([pointUs]: Span): Span[] => blurred.filter((span) => span[0] <= pointUs && pointUs <= span[1]);
  const agreeing = blurred.map(around).reduce((best, each) => (each.length > best.length ? each : best), []);
  if (agreeing.length === 0 || 2 * agreeing.length < samples) return undefined;
  const [startUs, endUs] = [Math.max(...agreeing.map((span) => span[0])), Math.min(...agreeing.map((span) => span[1]))];
  const candidates = ROUND_STEPS_US.map((step) => Math.round((startUs + endUs) / 2 / step) * step);
  return candidates.find((each) => each !== 0 && each >= startUs && each <= endUs);
}

export class ClockCheck {
  /** By router: how much later than expected it saw packets. */
  readonly offsetsUs = new Map<number, number>();
  /** By router, for those offsets that the capture's own clock would explain as well. */
  readonly captureClocks = new Map<number, CaptureClock>();
  /** Whether a router has missed a packet because its captures have times in whole seconds. */
  isCoarse = false;
  private readonly attempts = new Map<number, number>();

  constructor(private readonly coordinator: Coordinator) {}

  /** The routers on this finding's way whose clocks seem wrong. */
  blamed(finding: Finding): number[] {
    if (this.offsetsUs.size === 0) return [];
    return [...new Set(suspects(finding).map((visit) => visit.router))].filter((each) => this.offsetsUs.has(each));
  }

  /** `byCaptureClock` is false where the time came from routers' records. */
  async examine(findings: readonly Finding[], byCaptureClock: boolean): Promise<void> {
    const samples = new Map<number, Sample[]>();
    for (const finding of findings) {
      if (finding.status === 'traced' && finding.walk.visits.every((visit) => visit.sawIt)) continue;
      const { timeUs, skewUs } = finding.walk.request;
      for (const visit of suspects(finding)) {
        const tried = this.attempts.get(visit.router) ?? (this.attempts.size < MAX_ROUTERS ? 0 : ATTEMPTS);
        if (tried >= ATTEMPTS || this.isCaptureOff(finding) || this.offsetsUs.has(visit.router)) continue;
        if (!samples.has(visit.router)) samples.set(visit.router, []);
        samples.get(visit.router)?.push({ finding, visit, timeUs: timeUs - visit.elapsedUs, skewUs });
      }
    }
    for (const [router, all] of samples) {
      this.attempts.set(router, (this.attempts.get(router) ?? 0) + 1);
      // Spread over the batch: packets at different places in their pages narrow the offset down.
      const chosen = all.filter((_, at) => at % Math.ceil(all.length / SAMPLES) === 0);
      if (!this.isCoarse && (await this.hasWholeSeconds(router, chosen))) {
        // These findings are about to be replaced by ones with a wider window.
        this.isCoarse = true;
        return;
      }
      const offsetUs = await this.measure(router, chosen);
      if (offsetUs === undefined) continue;
      this.offsetsUs.set(router, offsetUs);
      const clock = byCaptureClock ? await this.tryCaptureClock(router, chosen, offsetUs) : undefined;
      if (clock) this.captureClocks.set(router, clock);
      // The capture's own clock is wrong, so every other router would seem to be off by the same amount.
      if (clock?.isSure) return;
    }
  }

  private async hasWholeSeconds(router: number, samples: Sample[]): Promise<boolean> {
    if (samples[0].finding.walk.request.lossless) return false;
    const questions = samples.map(({ visit, timeUs, skewUs }) => ({
      key: visit.key,
      timeUs,
      skewUs: Math.min(MAX_SKEW_US, skewUs + SECOND_US),
    }));
    // A page's span runs from its first packet to its last. If both are whole seconds, the capture probably has no
    // finer times.
    const isWhole = ({ startUs, endUs }: Sighting): boolean => startUs % SECOND_US === 0 && endUs % SECOND_US <= 1;
    return (await this.coordinator.probe(router, questions)).some(
      ({ sightings }) => sightings.every(isWhole) && jointChance(sightings) < CONVINCING_CHANCE,
    );
  }

  /** Whether it is already known that this finding's time is by a wrong clock. */
  private isCaptureOff({ walk }: Finding): boolean {
    return [...this.captureClocks.values()].some(({ node, isSure }) => isSure && node === walk.request.start);
  }

  /** Traces again as if the capture's clock were the wrong one, unless some router agreed with it. */
  private async tryCaptureClock(
    router: number,
    samples: Sample[],
    offsetUs: number,
  ): Promise<CaptureClock | undefined> {
    const walks = samples.map(({ finding }) => finding.walk);
    if (walks.some(({ request, visits }) => request.enteredUs !== undefined || visits.some(({ sawIt }) => sawIt)))
      return undefined;
    const trials = await this.coordinator.trace(
      walks.map(({ request }) => ({ ...request, timeUs: request.timeUs + offsetUs, bridge: true })),
    );
    const found = trials.filter(({ routes }) => routes.length > 0);
    if (found.length === 0) return undefined;
    const { start } = found[0].walk.request;
    return {
      node: start === ANY_EDGE ? found[0].routes[0].edges[0].downNode : start,
      isStart: start !== ANY_EDGE,
      isSure: found.some(({ walk }) => walk.visits.some((visit) => visit.sawIt && visit.router !== router)),
    };
  }

  private async measure(router: number, samples: Sample[]): Promise<number | undefined> {
    const knownUs = this.coordinator.offsetOf(router);
    const nearest = samples[0].visit.answer?.nearest;
    const stages: ((sample: Sample) => { timeUs: number; skewUs: number }[])[] = [
      ({ timeUs }) => [{ timeUs, skewUs: NEARBY_US }],
      () =>
        nearest && nearest[1] - nearest[0] <= SHORT_RECORD_US
          ? [{ timeUs: Math.round((nearest[0] + nearest[1]) / 2) - knownUs, skewUs: SHORT_RECORD_US / 2 }]
          : [],
      ({ timeUs }) => ZONE_OFFSETS_US.map((offsetUs) => ({ timeUs: timeUs + offsetUs, skewUs: ZONE_SLACK_US })),
    ];
    for (const windowsOf of stages) {
      const asked = samples.flatMap((sample) => windowsOf(sample).map((window) => ({ sample, ...window })));
      if (asked.length === 0) continue;
      asked.sort((first, second) => first.timeUs - second.timeUs);
      const questions = asked.map(({ sample, timeUs, skewUs }) => ({ key: sample.visit.key, timeUs, skewUs }));
      const answers = await this.coordinator.probe(router, questions);
      const spans = answers
        .map((answer, at) => offsetsIn(answer, asked[at].sample, asked[at].sample.timeUs + knownUs))
        .filter((span) => span !== undefined);
      const offsetUs = agreedOffset(spans, samples.length);
      if (offsetUs !== undefined) return (await this.areLookAlikes(router, samples, offsetUs)) ? undefined : offsetUs;
    }
    return undefined;
  }

  /**
   * Whether what was found at the other time may be other packets with the same key, such as a heartbeat's. It is if the
   * router before also has them then, or if this one has them at yet another time.
   */
  private async areLookAlikes(router: number, samples: Sample[], offsetUs: number): Promise<boolean> {
    const isFound = async (asked: number, key: Uint8Array, timeUs: number, skewUs: number): Promise<boolean> =>
      jointChance((await this.coordinator.probe(asked, [{ key, timeUs, skewUs }]))[0].sightings) < CONVINCING_CHANCE;
    let alike = 0;
    for (const { visit, timeUs, skewUs } of samples) {
      // A page answers for a second, so nearer times cannot be told apart.
      const apartUs = 2 * (skewUs + SECOND_US);
      const witness = visit.parent?.sawIt && Math.abs(offsetUs) > apartUs ? visit.parent : undefined;
      const others = [-1, 1].map((side) => timeUs + offsetUs + side * (apartUs + NEARBY_US / 2));
      const found = await Promise.all([
        ...(witness ? [isFound(witness.router, visit.key, timeUs + offsetUs, skewUs)] : []),
        ...others.map((otherUs) => isFound(router, visit.key, otherUs, NEARBY_US / 2)),
      ]);
      alike += Number(found.includes(true));
    }
    return 2 * alike > samples.length;
  }
}
