// Packets sent through the simulator, recorded in two ways, and traced by the real coordinator.
import { MemoryRecords } from '../../../../archive/memory-records.js';
import type { Page } from '../../../../archive/records.js';
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesOf } from '../../../../archive/series.js';
import { Direction } from '../../../../capture/batch.js';
import { classFor } from '../../../../filter/link-classes.js';
import { SECOND_US } from '../../../../io/units.js';
import { Random } from '../../../../random/random.js';
import { LocalRouters } from '../../../../router/local-routers.js';
import { DEFAULT_SKEW_US } from '../../../../router/query.js';
import { Recorder, type Series } from '../../../../router/recorder.js';
import type { Delivery } from '../../../../simulate/network.js';
import { Simulation } from '../../../../simulate/simulation.js';
import type { Finding } from '../../../../trace/search/coordinator.js';
import { Coordinator } from '../../../../trace/search/coordinator.js';
import type { TraceRequest } from '../../../../trace/verdict/request.js';
import type { PacketSupply } from '../../keys.js';
import type { Testbed } from '../../testbed.js';

/** The middle of this second is far enough from its ends for most packets to stay in one page. */
const START_US = (Date.UTC(2026, 0, 1) + 250) * 1000;

export interface SentPacket {
  low: number;
  high: number;
  /** The first router that it crossed. */
  entry: number;
  request: TraceRequest;
}

/** The queries that the coordinator sent at once, and the routers that said yes. */
export interface Round {
  queries: number;
  sawIt: number[];
}

export interface Baseline {
  name: string;
  pageBits: number;
  /** What it lacks of the pages that tell a router that a packet entered there. */
  missingEntryBits: number;
  traces: { packet: SentPacket; rounds: Round[]; queries: number; foundEntry: boolean }[];
}

export interface Traffic {
  packets: SentPacket[];
  /** By router: the pages of what came in from hosts. */
  entryPages: Map<number, Page[]>;
  baselines: Baseline[];
}

/** Keeps all that arrives in one series, as SPIE does, and nothing of what leaves. */
class OneTableRecorder extends Recorder {
  private readonly discard = new Recorder(this.map, this.settings, { addPage() {}, addTransform() {} });

  override seriesOf(router: number, number: number): Series {
    if (directionOf(number) === Direction.out) return this.discard.seriesOf(router, LOCAL_SERIES);
    return super.seriesOf(router, seriesOf(ANY_INTERFACE, Direction.unknown));
  }
}

const bitsOf = (pages: Map<number, Page[]>): number =>
  [...pages.values()].flat().reduce((sum, { bits }) => sum + bits, 0);

function roundsOf({ search }: Finding): Round[] {
  const rounds: Round[] = [];
  const firstAsked = new Map<number, number>();
  for (const { visit, after, answer } of search.log ?? []) {
    const at = Math.max(rounds.length - 1, (firstAsked.get(after) ?? -1) + 1);
    const round = (rounds[at] ??= { queries: 0, sawIt: [] });
    round.queries++;
    if (answer.verdict === 'yes') round.sawIt.push(visit.router);
    if (!firstAsked.has(visit.router)) firstAsked.set(visit.router, at);
  }
  return rounds;
}

/** Between random hosts, over half a second. Leaves out a packet that is dropped or crosses no router. */
function send(testbed: Testbed, supply: PacketSupply, recorders: Recorder[], count: number): SentPacket[] {
  const random = new Random('attenuated traffic', supply.settings.secret);
  const deliveries: Delivery[] = [];
  const simulations = recorders.map(
    (recorder) =>
      new Simulation(testbed.map.topology, recorder, supply.digester, {
        icmp: false,
        onDelivery: (each) => deliveries.push(each),
      }),
  );
  const targets = testbed.targets(1);
  const packets: SentPacket[] = [];
  for (let at = 0; at < count; at++) {
    const { victim, sources } = random.pick(targets);
    const source = random.pick(sources);
    const { packet, key, low, high } = supply.forgeTo(victim);
    for (const each of simulations)
      each.send(packet, START_US + Math.floor((at * SECOND_US) / 2 / count), low, high, source);
    const delivery = deliveries.splice(0).at(0);
    if (!delivery || delivery.path.length < 3) continue;
    const request = { key, timeUs: delivery.timeUs, skewUs: DEFAULT_SKEW_US, start: victim, lossless: true };
    packets.push({ low, high, entry: delivery.path[1], request });
  }
  for (const recorder of recorders) recorder.closeAll();
  return packets;
}

/** Sends `count` packets, and traces the first `traced` of them. Some host must be able to reach another. */
export async function runBaselines(
  testbed: Testbed,
  supply: PacketSupply,
  count: number,
  traced: number,
): Promise<Traffic> {
  const { map } = testbed;
  const [byInterface, oneTable] = [new MemoryRecords(), new MemoryRecords()];
  const recorders = [
    new Recorder(map, supply.settings, byInterface),
    // SPIE's table names no host, so it does not get the lower rate of a lone series.
    new OneTableRecorder(map, supply.settings, oneTable, classFor),
  ];
  const packets = send(testbed, supply, recorders, count);
  const entryPages = new Map<number, Page[]>();
  for (const [router, pages] of byInterface.pages) {
    const isFromHost = ({ series }: Page): boolean => {
      const peer = map.peers[router][interfaceOf(series)];
      return directionOf(series) === Direction.in && peer !== undefined && map.isHost(peer.node);
    };
    entryPages.set(router, pages.filter(isFromHost));
  }

  const baseline = async (name: string, records: MemoryRecords, missingEntryBits: number): Promise<Baseline> => {
    const coordinator = new Coordinator(map, new LocalRouters(map.topology, records, supply.digester), {
      keepLog: true,
    });
    const findings = await coordinator.trace(packets.slice(0, traced).map(({ request }) => request));
    const traces = findings.map((finding, at) => ({
      packet: packets[at],
      rounds: roundsOf(finding),
      queries: finding.search.queries,
      foundEntry: finding.routes.at(0)?.last.router === packets[at].entry,
    }));
    return { name, pageBits: bitsOf(records.pages), missingEntryBits, traces };
  };
  const baselines = [
    await baseline('One table a router', oneTable, bitsOf(entryPages)),
    await baseline('Pages by interface', byInterface, 0),
  ];
  return { packets, entryPages, baselines };
}
