// Who is named, as routers' captures lose more and more frames.
import { join } from 'node:path';
import { formatCount } from '../../../../io/units.js';
import { Random } from '../../../../random/random.js';
import { figure, groupedProportion, percent, shareOfTraces } from '../../intervals.js';
import { mean, proportion } from '../../statistics.js';
import type { Chart, ChartSeries, Estimate, Section, Table } from '../../study.js';
import { inTemporaryFolder } from '../../../../io/temporary-folder.js';
import { lineChart, plotOf, table } from '../../parts.js';
import { lossyNetwork, withoutAddresses } from './network.js';
import { MIX, PACKETS_PER_SECOND, trafficOf } from './traffic.js';
import { loseFrames, markTraces, stage, type Mark, type Marked } from './trial.js';

const FULL = { packets: 4000, losses: [0, 0.002, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2] };
const QUICK = { packets: 240, losses: [0, 0.05, 0.2] };
/** Packets close in time share their routers' accounts, so intervals are taken over this many spans of time. */
const SPANS = 8;

const LOSS_AXIS = { label: 'Share of frames lost from every capture', percent: true };
const MARK_LABELS: Record<Mark, string> = {
  right: 'Right origin',
  wrong: 'Wrong origin',
  candidate: 'Only a candidate',
  neither: 'Neither',
};
const MARKS = Object.keys(MARK_LABELS) as Mark[];

interface Run {
  network: string;
  loss: number;
  traces: Marked[];
}

async function runAll(
  folder: string,
  { packets, losses }: typeof FULL,
  seed: string,
  onProgress: (fraction: number) => void,
): Promise<Run[]> {
  const runs: Run[] = [];
  for (const hasNat of [false, true]) {
    const nat = hasNat ? 'NAT' : 'No NAT';
    const topology = lossyNetwork(hasNat);
    const traffic = trafficOf(topology, packets, new Random('capture loss traffic', seed));
    const staged = await stage(join(folder, nat), topology, traffic);
    const told = { 'with addresses': staged.topology, 'without addresses': withoutAddresses(staged.topology) };
    for (const loss of losses) {
      const captures = loseFrames(staged, loss, new Random('capture loss', seed, nat, loss));
      for (const [name, each] of Object.entries(told)) {
        runs.push({ network: `${nat}, ${name}`, loss, traces: await markTraces(staged, captures, each, seed) });
        onProgress(runs.length / (4 * losses.length));
      }
    }
  }
  return runs;
}

function shareOf(traces: Marked[], mark: Mark): Estimate {
  const spans = Array.from({ length: SPANS }, (_, at) =>
    traces.slice(Math.floor((at * traces.length) / SPANS), Math.floor(((at + 1) * traces.length) / SPANS)),
  );
  return groupedProportion(
    spans
      .filter((span) => span.length > 0)
      .map((span) => ({ events: span.filter((trace) => trace.mark === mark).length, trials: span.length })),
  );
}

const routersOwn = ({ traces }: Run): Marked[] => traces.filter((trace) => trace.isRoutersOwn);
const hostsOwn = ({ traces }: Run): Marked[] => traces.filter((trace) => !trace.isRoutersOwn);

function findingsOf(runs: Run[], byNetwork: Run[][]): string[] {
  const all = runs.flatMap((run) => run.traces);
  const wrong = all.filter((trace) => trace.mark === 'wrong').length;
  const where = runs
    .filter((run) => run.traces.some((trace) => trace.mark === 'wrong'))
    .map(({ network, loss }) => `${network}, at ${percent(loss)}`);
  return [
    wrong === 0
      ? `A wrong origin is named in ${shareOfTraces(proportion(0, all.length))}.`
      : `A wrong origin is named in ${formatCount(wrong)} of ${formatCount(all.length)} traces: ${where.join('; ')}.`,
    ...byNetwork.map((each) => {
      const [first, last] = [each[0], each[each.length - 1]];
      const right = (traces: Marked[]): string => percent(shareOf(traces, 'right').value);
      return (
        `${first.network}: at a loss of ${percent(first.loss)}, the origin is right for ${right(hostsOwn(first))} of ` +
        `hosts' packets and ${right(routersOwn(first))} of routers' own. At ${percent(last.loss)} it is right for ` +
        `${right(hostsOwn(last))} and ${right(routersOwn(last))}; the sender is only a candidate in ` +
        `${shareOfTraces(shareOf(last.traces, 'candidate'))}, and neither named nor listed in ` +
        `${shareOfTraces(shareOf(last.traces, 'neither'))}.`
      );
    }),
  ];
}

const curve = (label: string, runs: Run[], mark: Mark): ChartSeries =>
  plotOf(runs, (run) => run.loss).measured(label, (run) => shareOf(run.traces, mark));

function chartsOf(byNetwork: Run[][]): Chart[] {
  const hardest = byNetwork[byNetwork.length - 1];
  return [
    lineChart(
      'capture-loss',
      `Origins by capture loss: ${hardest[0].network}`,
      LOSS_AXIS,
      { label: 'Share of traces', percent: true },
      MARKS.map((mark) => curve(MARK_LABELS[mark], hardest, mark)),
    ),
    lineChart(
      'capture-loss-networks',
      'Right origins by capture loss, NAT and addresses',
      LOSS_AXIS,
      { label: 'Share of traces with the right origin', percent: true },
      byNetwork.map((runs) => curve(runs[0].network, runs, 'right')),
    ),
  ];
}

function tableOf(runs: Run[]): Table {
  const rows = runs.map((run) => {
    const lists = run.traces.map((trace) => trace.candidates).filter(Boolean);
    return {
      network: run.network,
      loss: run.loss,
      traces: run.traces.length,
      ...Object.fromEntries(MARKS.map((mark) => [mark, shareOf(run.traces, mark)])),
      candidates: lists.length > 0 ? mean(lists) : null,
      routersOwnRight: shareOf(routersOwn(run), 'right'),
    };
  });
  return table('capture-loss', 'Origins by capture loss', rows, [
    { key: 'network', label: 'Network' },
    { key: 'loss', label: 'Frames lost', format: 'percent' },
    { key: 'traces', label: 'Traces', format: 'count' },
    ...MARKS.map((key) => ({ key, label: MARK_LABELS[key], format: 'percent' as const })),
    { key: 'candidates', label: 'Candidates in a list' },
    { key: 'routersOwnRight', label: "Right, of routers' own packets", format: 'percent' },
  ]);
}

export async function captureLossSection(
  seed: string,
  quick: boolean,
  onProgress: (fraction: number) => void,
): Promise<Section> {
  const runs = await inTemporaryFolder((folder) => runAll(folder, quick ? QUICK : FULL, seed, onProgress));
  const names = new Set(runs.map((run) => run.network));
  const byNetwork = [...names].map((name) => runs.filter((run) => run.network === name));
  return {
    title: 'Capture loss',
    method:
      'Whatever the topology and the capture, this uses a tree of five routers with two hosts on each but the ' +
      `victim's, and ${figure(PACKETS_PER_SECOND)} packets a second to the victim. Of these, ${percent(MIX.honest)} ` +
      `are honest, ${percent(MIX.routersOwn)} are routers' own pings and ${percent(MIX.expiring)} their ICMP errors. ` +
      'The rest are forged, with the address of a stranger, another host or a router, and half with a random TTL. ' +
      'With NAT, the two outermost routers translate. The simulator writes what each interface would have captured, ' +
      'and each frame is then lost at random, with no drop count to say so. The real record command reads the rest, ' +
      "and the real trace follows every packet of the victim's capture, which is whole. Without addresses, the " +
      'topology has no IP address or MAC, and does not say who translates. An origin is right if the sender alone is ' +
      'named, and wrong if any other node is. With no origin, the sender is either among the candidates, or neither ' +
      'named nor listed. The same packets are traced at every point.',
    findings: findingsOf(runs, byNetwork),
    charts: chartsOf(byNetwork),
    tables: [tableOf(byNetwork.flat())],
  };
}
