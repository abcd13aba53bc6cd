// Sends packets through the simulator, records them among other traffic, traces them, and counts the mistakes.
import { SECOND_US } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { LocalRouters } from '../../../router/local-routers.js';
import type { Delivery } from '../../../simulate/network.js';
import { Simulation } from '../../../simulate/simulation.js';
import { NetworkMap } from '../../../topology/network-map.js';
import { Coordinator } from '../../../trace/search/coordinator.js';
import type { TraceRequest } from '../../../trace/verdict/request.js';
import { mean } from '../statistics.js';
import type { Estimate } from '../study.js';
import { BusyRecords } from './busy-records.js';
import { inexactChance } from './expectation.js';
import { groupedProportion, meanCount } from '../intervals.js';
import type { PacketSupply } from '../keys.js';
import { packetsPerSlot, type Scenario } from './scenario.js';
import { scoreOf, type Score } from '../../engine/score.js';
import type { Testbed } from '../testbed.js';

const START_US = Date.UTC(2026, 0, 1) * 1000;
const FEWEST_TRACES = 100;
const BATCH_TRACES = 50;
const ROUND_TRACES = 2000;
/** Where clocks or recording routers are drawn at random, short rounds give many draws. */
const SHORT_ROUND_TRACES = 100;
/** Saturated pages make a trace flood the network. A trial stops early at this many queries and hops a planned trace. */
const WORK_A_TRACE = 40;

/** Shares are of traces, and means are for one trace. */
export interface Outcome {
  traces: number;
  exact: Estimate;
  inexact: Estimate;
  /** What theory expects `inexact` to be, where every router records. */
  theory: number;
  found: Estimate;
  wrongOrigin: Estimate;
  missedRouter: Estimate;
  extraRouter: Estimate;
  extraRouters: Estimate;
  extraReached: Estimate;
  queries: Estimate;
  trueRouters: number;
}

interface Attack {
  request: TraceRequest;
  paths: number[][];
}

export function recordingRouters({ routers }: Testbed, share: number): number {
  return Math.round(share * routers.length);
}

/** One draw of the clocks, of the routers that record, and of the other traffic. */
class Round {
  readonly map: NetworkMap;
  readonly clockErrorsUs: Map<number, number>;
  readonly coordinator: Coordinator;
  readonly records: BusyRecords;

  constructor(
    private readonly testbed: Testbed,
    private readonly supply: PacketSupply,
    private readonly scenario: Scenario,
    private readonly random: Random,
  ) {
    const { topology } = testbed.map;
    const silent = new Set(random.shuffled(testbed.routers).slice(recordingRouters(testbed, scenario.recordingShare)));
    const nodes = topology.nodes.map((node, at) => (silent.has(at) ? { ...node, records: false } : node));
    this.map = silent.size === 0 ? testbed.map : new NetworkMap({ ...topology, nodes });
    this.clockErrorsUs = new Map(
      testbed.routers.map((router) => [router, random.pick([-1, 1]) * scenario.clockErrorUs]),
    );
    this.records = new BusyRecords(this.map, supply.settings, scenario, `${random.uint32()} ${random.uint32()}`);
    this.coordinator = new Coordinator(this.map, new LocalRouters(this.map.topology, this.records, supply.digester));
  }

  /** In order of time. Leaves out a packet whose route is too long for its hop limit. */
  send(count: number): Attack[] {
    const { scenario, random, supply } = this;
    let deliveries: Delivery[] = [];
    const simulation = new Simulation(this.map.topology, this.records.log, supply.digester, {
      icmp: false,
      clockErrorsUs: this.clockErrorsUs,
      onDelivery: (delivery) => deliveries.push(delivery),
    });
    const targets = this.testbed.targets(scenario.attackers);
    // No faster than the load, even if all take one link, and over whole pages, so that no part of one is favoured.
    const slots = Math.ceil((count * scenario.attackers) / packetsPerSlot(scenario));
    const spanUs = Math.max(SECOND_US, slots * scenario.pageUs);
    const attacks: Attack[] = [];
    for (let at = 0; at < count; at++) {
      const { victim, sources } = random.pick(targets);
      const { packet, key, low, high } = supply.forgeTo(victim);
      const sentUs = START_US + Math.floor(((at + random.fraction()) * spanUs) / count);
      const attackers = new Set<number>();
      while (attackers.size < scenario.attackers) attackers.add(random.pick(sources));
      deliveries = [];
      for (const attacker of attackers) simulation.send(packet, sentUs, low, high, attacker);
      if (deliveries.length < attackers.size) continue;
      const request = { key, timeUs: deliveries[0].timeUs, skewUs: scenario.skewUs, start: victim, lossless: true };
      attacks.push({ request, paths: deliveries.map(({ path }) => path) });
    }
    return attacks;
  }
}

function outcomeOf(rounds: Score[][], theory: number): Outcome {
  const scores = rounds.flat();
  const share = (holds: (score: Score) => boolean): Estimate =>
    groupedProportion(rounds.map((round) => ({ events: round.filter(holds).length, trials: round.length })));
  return {
    traces: scores.length,
    exact: share((score) => score.exact),
    inexact: share((score) => !score.exact),
    theory,
    found: share((score) => score.found),
    wrongOrigin: share((score) => score.wrongOrigins > 0),
    missedRouter: share((score) => score.missedRouters > 0),
    extraRouter: share((score) => score.extraRouters > 0),
    extraRouters: meanCount(scores.map((score) => score.extraRouters)),
    extraReached: meanCount(scores.map((score) => score.extraReached)),
    queries: mean(scores.map((score) => score.queries)),
    trueRouters: mean(scores.map((score) => score.trueRouters)).value,
  };
}

/** Runs about `traces` traces, or fewer where they are costly. Gives nothing if the network cannot hold the scenario. */
export async function runTrial(
  testbed: Testbed,
  supply: PacketSupply,
  scenario: Scenario,
  traces: number,
  onProgress: (fraction: number) => void,
): Promise<Outcome | undefined> {
  if (testbed.targets(scenario.attackers).length === 0) return undefined;
  const planned = Math.max(FEWEST_TRACES, Math.round((traces * testbed.effort) / scenario.attackers));
  const allowedWork = WORK_A_TRACE * Math.max(traces, planned);
  const isDrawn = scenario.recordingShare < 1 || scenario.clockErrorUs > scenario.skewUs;
  // However large the network, one draw would say little.
  const roundTraces = isDrawn ? Math.min(SHORT_ROUND_TRACES, Math.ceil(planned / 8)) : ROUND_TRACES;
  const random = new Random(
    'accuracy trial',
    supply.settings.secret,
    testbed.map.topology.name,
    JSON.stringify(scenario),
  );
  const rounds: Score[][] = [];
  let [work, done, expected] = [0, 0, 0];
  for (let sent = 0; sent < planned && work < allowedWork; sent += roundTraces) {
    const round = new Round(testbed, supply, scenario, random);
    const attacks = round.send(Math.min(roundTraces, planned - sent));
    const scores: Score[] = [];
    // A short round is always finished, since stopping inside it would favour the start of a page.
    while (scores.length < attacks.length && (isDrawn || work < allowedWork)) {
      const batch = attacks.slice(scores.length, scores.length + BATCH_TRACES);
      const findings = await round.coordinator.trace(batch.map(({ request }) => request));
      findings.forEach((finding, at) => {
        scores.push(scoreOf(round.map, finding, batch[at].paths));
        expected += inexactChance(round.map, scenario, round.records, round.clockErrorsUs, batch[at].paths);
        work += finding.routes.reduce((sum, route) => sum + route.edges.length, finding.search.queries);
      });
      done += batch.length;
      onProgress(Math.min(1, Math.max(done / planned, work / allowedWork)));
    }
    if (scores.length > 0) rounds.push(scores);
  }
  return done === 0 ? undefined : outcomeOf(rounds, expected / done);
}
