// Attenuated filters as a way to steer queries: what they save, and what they cost.
import { counted } from '../../../../io/units.js';
import { Random } from '../../../../random/random.js';
import type { Topology } from '../../../../topology/model.js';
import { table, unmeasured } from '../../parts.js';
import { figure, percent } from '../../intervals.js';
import type { PacketSupply } from '../../keys.js';
import { Testbed } from '../../testbed.js';
import { mean } from '../../statistics.js';
import type { Chart, Estimate, Section, StudyOptions, Table } from '../../study.js';
import { runBaselines, type Baseline } from './baseline.js';
import { DEPTH, HASHES, steeringOutcomes, WIDTHS, type Outcome } from './experiment.js';

const TITLE = 'Attenuated filters, to steer queries';
const METHOD =
  'Packets cross the simulator between random hosts. Every router records, in two ways: pages by interface, as ' +
  'bloomtrace does, with more bits for those in from hosts, and one table a router, as SPIE does. ' +
  'The real coordinator traces them, and its queries are the ' +
  'baseline. Each router then also keeps, for each link, a stack of Bloom filters (Rhea and Kubiatowicz, 2002): ' +
  `level i holds the packets that entered the network i hops away along that link. All levels have k = ${HASHES} and ` +
  'one width, given in bits for each packet that enters at an average router. From each router that says yes, a ' +
  'query follows the nearest match, at one query a hop, until a router finds the packet in its pages from hosts. If ' +
  "the matches give out, those queries are wasted and the coordinator's next round goes ahead. A steered query finds " +
  'where the packet entered, but not the path that it took. Depth 0 is the control: no attenuated filters, only the ' +
  'pages from hosts, which one table a router has to add. Each level crosses its link once a page, entropy-coded. ' +
  'Memory and exchange are totals for the network, divided by the packets that it carried.';

/** Where few routers have hosts the filters are wide, and every link keeps them. This bounds their total size. */
const AFFORDABLE_LINKS_AN_ENTRY = 3;
const FEWEST_PACKETS = 50;

const queriesOf = ({ traces }: Baseline): Estimate => mean(traces.map(({ queries }) => queries));

function findingOf(baseline: Baseline, outcomes: Outcome[], packets: number): string {
  const [control, ...others] = outcomes.filter((each) => each.baseline === baseline);
  const best = others.reduce((most, each) => (each.saved.value > most.saved.value ? each : most));
  const before = queriesOf(baseline).value;
  const opening =
    `${baseline.name}: the coordinator sends ${figure(before)} queries a trace, from pages of ` +
    `${figure(baseline.pageBits / packets)} bits a packet. Stopping at the place of entry saves ${figure(control.saved.value)}.`;
  const gain = best.saved.value - control.saved.value;
  if (best.saved.low <= control.saved.value) return `${opening} No attenuated filter clearly saves more.`;
  return (
    `${opening} The best attenuated filters (depth ${best.depth}, width ${best.width}) save ${figure(best.saved.value)}, ` +
    `or ${percent(best.saved.value / before)}, for ${figure(best.memoryBitsPerPacket)} more bits a packet of memory ` +
    `and ${figure(best.exchangeBitsPerPacket)} of exchange. If one packet in a thousand is traced, that is ` +
    `${figure((1000 * best.exchangeBitsPerPacket) / 8 / gain)} bytes exchanged for each query that they save.`
  );
}

function chartOf(outcomes: Outcome[], baselines: Baseline[], cost: 'memory' | 'exchange'): Chart {
  return {
    id: `attenuated-${cost}`,
    title: `Attenuated filters of depth 1 to ${DEPTH}: queries saved against ${cost}`,
    kind: 'line',
    x: {
      label: `${cost === 'memory' ? 'Extra memory' : 'Exchange'} in the whole network (bits for each packet carried)`,
      log: true,
    },
    y: { label: 'Queries saved (a trace)' },
    series: baselines.flatMap((baseline) =>
      WIDTHS.map((width) => ({
        label: `${baseline.name}, width ${width}`,
        role: 'measured' as const,
        points: outcomes
          .filter((each) => each.baseline === baseline && each.width === width)
          .map((each) => ({ x: each[`${cost}BitsPerPacket`], y: each.saved })),
      })),
    ),
  };
}

function tableOf(outcomes: Outcome[], baselines: Baseline[]): Table {
  const rows = baselines.flatMap((baseline) =>
    outcomes
      .filter((each) => each.baseline === baseline)
      .map(({ width, depth, queries, saved, rightEntry, memoryBitsPerPacket, exchangeBitsPerPacket }) => ({
        records: baseline.name,
        widthBitsPerPacket: depth === 0 ? null : width,
        depth,
        baselineQueries: queriesOf(baseline),
        queries,
        savedQueries: saved,
        rightEntry,
        memoryBitsPerPacket,
        exchangeBitsPerPacket,
      })),
  );
  return table('attenuated', 'Queries saved, and their cost', rows, [
    { key: 'records', label: 'Routers keep' },
    { key: 'widthBitsPerPacket', label: 'Width (bits a packet)' },
    { key: 'depth', label: 'Depth (hops)' },
    { key: 'baselineQueries', label: "Coordinator's queries" },
    { key: 'queries', label: 'Queries when steered' },
    { key: 'savedQueries', label: 'Saved' },
    { key: 'rightEntry', label: 'Right place of entry', format: 'percent' },
    { key: 'memoryBitsPerPacket', label: 'Extra memory (bits a packet)' },
    { key: 'exchangeBitsPerPacket', label: 'Exchange (bits a packet)' },
  ]);
}

export async function attenuatedSection(
  topology: Topology,
  supply: PacketSupply,
  options: StudyOptions,
): Promise<Section> {
  const { quick, seed } = options;
  const lacking = (why: string): Section => unmeasured(TITLE, METHOD, `Not measured: ${why} in this network.`);
  const testbed = new Testbed(topology, new Random('attenuated hosts', seed));
  const { map, routers } = testbed;
  const links = topology.links.filter(({ ends }) => ends.every(({ node }) => !map.isHost(node))).length;
  if (links === 0) return lacking('no link joins two routers');
  const sources = new Set(testbed.targets(1).flatMap((target) => target.sources));
  if (sources.size === 0) return lacking('no host can reach another through a router');

  options.onProgress(0, 'tracing without attenuated filters');
  const entries = routers.filter((router) => testbed.neighbours(router).some((node) => sources.has(node))).length;
  const share = Math.min(1, (AFFORDABLE_LINKS_AN_ENTRY * entries) / links);
  const count = Math.max(FEWEST_PACKETS, Math.round((quick ? 2000 : 12_000) * share));
  const traffic = await runBaselines(
    testbed,
    supply,
    count,
    Math.max(FEWEST_PACKETS, Math.round((count / 2) * testbed.effort)),
  );
  const { packets, baselines } = traffic;
  if (packets.length === 0) return lacking('no packet crosses a router');
  const outcomes = steeringOutcomes(map, traffic, (fraction) =>
    options.onProgress(0.3 + 0.7 * fraction, 'attenuated filters'),
  );

  const costly = outcomes.filter(({ saved }) => saved.high < 0).length;
  const leastRight = Math.min(...outcomes.map(({ rightEntry }) => rightEntry.value));
  return {
    title: TITLE,
    method: METHOD,
    findings: [
      ...baselines.map((baseline) => findingOf(baseline, outcomes, packets.length)),
      `False matches cost more queries than steering saved in ${costly} of ${outcomes.length - baselines.length} settings.`,
      `In the worst setting, ${percent(leastRight)} of ${counted(baselines[0].traces.length, 'trace')}, among ` +
        `${counted(packets.length, 'packet')} carried, ended at the right place of entry.`,
    ],
    charts: [chartOf(outcomes, baselines, 'memory'), chartOf(outcomes, baselines, 'exchange')],
    tables: [tableOf(outcomes, baselines)],
  };
}
