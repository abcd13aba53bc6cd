// Which routers should record: chosen with a model, and measured with real traces beside two simpler choices.
import { join } from 'node:path';
import { InputError } from '../../../io/errors.js';
import { inTemporaryFolder } from '../../../io/temporary-folder.js';
import { counted, formatBytes } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { peersOf, type Topology } from '../../../topology/model.js';
import { openExperiment } from '../../engine/experiment.js';
import type { Experiment, Measurement } from '../../engine/measure.js';
import { runSettings } from '../../engine/run-settings.js';
import type { RunStudy, Study, StudyOptions } from '../study.js';
import { countOf, Model, sum, type Limit } from './model.js';
import { answerOf, BY_SOURCE, EVEN_TRAFFIC, sectionOf, type Goal, type Row } from './results.js';
import { writeEvenTraffic } from './traffic.js';

/** Packets times routers for one set, since a trace across gaps may walk most of the network. About 2 s of work. */
const WORK_A_SET = { full: 600_000, quick: 200_000 };
/** On a small network, enough to measure a share to about 1.5 %, or 3 %. */
const MOST_PACKETS = { full: 4000, quick: 1000 };
/** Enough to show how much luck matters. */
const RANDOM_SETS = 3;
/** The shares of the routers at which the strategies are compared too, for the chart. */
const CURVE = { full: [0.1, 0.25, 0.5, 0.75], quick: [0.25, 0.5] };
/** Above this, a set takes seconds however few packets are traced, so the chart gets fewer points. */
const MANY_ROUTERS = 250;

/** Those that still fit, in this order. */
function fill(order: readonly string[], { most, costOf }: Limit): string[] {
  let room = most;
  return order.filter((router) => costOf(router) <= room && (room -= costOf(router)) >= 0);
}

const recordBytes = ({ archive }: Measurement): number => sum(archive.routers, ({ bytes }) => bytes);

/** A router keeps larger filters beside one that does not record, so a replay checks that a set is within a budget. */
async function within(
  experiment: Experiment,
  goal: Omit<Goal, 'chosen'>,
  pick: (limit: Limit) => string[],
): Promise<string[]> {
  for (let { most } = goal; ;) {
    const recorders = pick({ ...goal, most });
    if (!goal.isBudget || recorders.length === 0) return recorders;
    const [replayed] = await runSettings({ ...experiment, sampleShare: 0 }, [{ recorders }], 1, () => undefined);
    if (recordBytes(replayed) <= goal.most) return recorders;
    most = (sum(recorders, goal.costOf) * goal.most) / recordBytes(replayed);
  }
}

/** Most links to routers and switches first. Ties stay in the order given. */
function byLinks(topology: Topology, routers: readonly string[]): string[] {
  const { nodes } = topology;
  const links = peersOf(topology).map(
    (peers) => peers.filter((peer) => peer && nodes[peer.node].kind !== 'host').length,
  );
  const byName = new Map(nodes.map(({ name }, at) => [name, links[at]]));
  return [...routers].sort((first, second) => (byName.get(second) ?? 0) - (byName.get(first) ?? 0));
}

async function place(
  options: StudyOptions,
  topology: Topology,
  routers: string[],
  captures: Experiment['captures'],
  sample: number,
): Promise<Study> {
  const { seed, jobs, quick, sweeps } = options;
  const { experiment, totals, inputsOf, announce } = await openExperiment(options, captures, topology);
  options.onProgress(0, 'finding the paths');
  const [whole] = await runSettings(
    { ...experiment, keepsPaths: true },
    [{ recorders: routers }],
    jobs,
    () => undefined,
  );
  if (!whole.paths?.length)
    throw new InputError(`no packet was delivered on ${topology.name}; give another --capture, or --to NODE`);
  const model = new Model(topology, routers, whole.paths);
  const sizes = new Map(whole.archive.routers.map(({ name, bytes }) => [name, bytes]));
  const bytesOf = (router: string): number => sizes.get(router) ?? 0;
  const asked: Omit<Goal, 'chosen'>[] = [
    ...(sweeps.budgetBytes ?? []).map((most) => ({
      most,
      words: formatBytes(most),
      isBudget: true,
      costOf: (router: string) => bytesOf(router) || Infinity,
    })),
    ...(sweeps.recorders ?? []).map((count) => ({
      ...countOf(Number(count)),
      words: counted(Number(count), 'router'),
    })),
  ];
  const goals: Goal[] = [];
  for (const goal of asked)
    goals.push({ ...goal, chosen: await within(experiment, goal, (limit) => model.choose(limit)) });
  const empty = goals.find(({ chosen }) => chosen.length === 0);
  if (empty)
    throw new InputError(
      `no router's records fit in ${empty.words}; give a --budget well above ${formatBytes(Math.min(...sizes.values()))}`,
    );

  const main = goals[goals.length - 1];
  const order = model.choose(countOf(routers.length), main.chosen);
  const counts = new Set(
    CURVE[quick || routers.length > MANY_ROUTERS ? 'quick' : 'full'].map((share) => Math.ceil(share * routers.length)),
  );
  for (const count of [routers.length, ...(sweeps.recorders ?? [])]) counts.delete(Number(count));
  const curve = [...counts].map((count): Goal => ({
    ...countOf(count),
    words: counted(count, 'router'),
    chosen: order.slice(0, count),
  }));
  const draws = Array.from({ length: RANDOM_SETS }, (_, draw) => new Random('placement', seed, draw).shuffled(routers));
  const connected = byLinks(topology, draws[0]);
  const plan: Pick<Row, 'goal' | 'strategy' | 'recorders'>[] = [];
  for (const goal of [...goals, ...curve]) {
    plan.push({ goal, strategy: 'chosen', recorders: goal.chosen });
    for (const list of [connected, ...draws.slice(goals.includes(goal) ? 0 : -1)]) {
      const recorders = await within(experiment, goal, (limit) => fill(list, limit));
      plan.push({ goal, strategy: list === connected ? 'best-connected' : 'random', recorders });
    }
  }
  announce(plan.length);
  const measured = await runSettings(
    { ...experiment, sampleShare: Math.min(1, sample / totals.packets) },
    plan.map(({ recorders }) => ({ recorders })),
    jobs,
    (done) => options.onProgress(done / plan.length, `${done} of ${counted(plan.length, 'set')} of routers`),
  );
  const rows = [
    ...plan.map((set, at) => ({ ...set, ...measured[at] })),
    { ...whole, strategy: 'all' as const, recorders: routers },
  ].map((row): Row => ({
    ...row,
    bytes: recordBytes(row),
    predicted: model.named(row.recorders),
  }));
  const steps = order.map((router, at) => ({
    ...{ step: at + 1, router, chosen: at < main.chosen.length ? 'yes' : 'no' },
    ...{ predicted: model.named(order.slice(0, at + 1)), bytes: sum(order.slice(0, at + 1), bytesOf) },
  }));
  const traced = counted(rows[0].packets, 'packet');
  return {
    name: 'placement',
    title: 'Which routers should record',
    inputs: { ...inputsOf(whole), Traced: `${traced} for the choice; the table has each set's number` },
    answer: [
      ...(options.captures?.length ? [] : [EVEN_TRAFFIC]),
      ...answerOf(goals, rows, order, totals.spanUs),
      ...(options.captures?.some((each) => typeof each === 'string' || each.at === undefined) ? [BY_SOURCE] : []),
    ],
    sections: [await sectionOf(topology, main, rows, steps)],
  };
}

export const runPlacement: RunStudy = async (options) => {
  const { topology, captures = [], sweeps } = options;
  if (!topology) throw new InputError('placement chooses among the routers of your network; give --topology FILE|NAME');
  if (!sweeps.recorders && !sweeps.budgetBytes)
    throw new InputError(
      'say how many routers may record, as in --recorders 5, or how much they may store, as in --budget 64MiB',
    );
  const routers = topology.nodes.flatMap(({ name, kind }) => (kind === 'router' ? name : []));
  if (routers.length === 0) throw new InputError(`${topology.name} has no routers; give a topology that has some`);
  for (const count of sweeps.recorders ?? []) {
    if (!Number.isInteger(count) || Number(count) < 1 || Number(count) > routers.length)
      throw new InputError(
        `${topology.name} has ${counted(routers.length, 'router')}, so --recorders must be a count from 1 to ${routers.length}, not ${count}` +
          (typeof count === 'string' ? '; to measure a share or named routers, run sweep' : ''),
      );
  }
  const effort = options.quick ? 'quick' : 'full';
  const sample = options.sample ?? Math.min(MOST_PACKETS[effort], Math.ceil(WORK_A_SET[effort] / routers.length));
  if (captures.length > 0) return place(options, topology, routers, captures, sample);
  return inTemporaryFolder((folder) => {
    const file = join(folder, 'generated traffic');
    const addressed = writeEvenTraffic(
      file,
      topology,
      options.seed,
      Number.isFinite(sample) ? sample : MOST_PACKETS.full,
    );
    // A sample of it would not be even.
    return place({ ...options, sample: Infinity }, addressed, routers, [file], Infinity);
  });
};
