// The placement's words, tables and charts.
import { counted, formatBytes, formatDuration } from '../../../io/units.js';
import type { Topology } from '../../../topology/model.js';
import { MAX_GAP_HOPS } from '../../../trace/verdict/walk.js';
import { layOut } from '../../../view/trace-page/layout.js';
import type { Measurement } from '../../engine/measure.js';
import { percent } from '../intervals.js';
import type { Chart, Column, Section, Table } from '../study.js';
import type { Limit } from './model.js';

/** A sentence with more names is not read. */
const MOST_NAMES = 10;
/** Layout takes time as the square of the nodes: some seconds for this many. */
const MOST_DRAWN = 1500;
const STRATEGIES = { chosen: 'Chosen', 'best-connected': 'Best-connected', random: 'Random' };

export const EVEN_TRAFFIC =
  'No capture was given, so the traffic is generated: every host sends the same number of packets, to hosts drawn at ' +
  'random. That assumes that any host is as likely as another to forge packets, so routers with as many hosts name ' +
  'about as many origins. Give --capture FILE to choose for your own traffic.';

export const BY_SOURCE =
  'Packets entered at the node that owns their source address. Addresses that no node owns were spread over the hosts ' +
  'arbitrarily, and the choice follows them: give hosts their prefixes, or give --capture FILE@NODE.';

export interface Goal extends Limit {
  words: string;
  isBudget?: boolean;
  chosen: string[];
}

export interface Row extends Measurement {
  goal?: Goal;
  strategy: keyof typeof STRATEGIES | 'all';
  recorders: string[];
  bytes: number;
  predicted: number;
}

const listed = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMES).join(', ') + (names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '');

function range(rows: readonly Row[], share: 'named' | 'exact'): string {
  const values = rows.map((row) => row[share].value);
  return [...new Set([Math.min(...values), Math.max(...values)].map(percent))].join(' to ');
}

export function answerOf(goals: readonly Goal[], rows: readonly Row[], order: string[], spanUs: number): string[] {
  const [{ chosen: main, words }, all] = [goals[goals.length - 1], rows.slice(-1)];
  const choices = goals.flatMap((goal) => {
    const [chosen, connected, ...random] = rows.filter((row) => row.goal === goal);
    const both = (some: Row[]): string => `${range(some, 'named')} (${range(some, 'exact')} exact)`;
    const isTie =
      !goal.isBudget &&
      goal.chosen.length < order.length &&
      [connected, ...random].every(({ named }) => named.value === chosen.named.value);
    const better = [connected, ...random].find(({ named }) => named.low > chosen.named.value);
    return [
      `With ${goal.words}, record at ${listed(goal.chosen)}. That names the origin of ${range([chosen], 'named')} of packets, ` +
        `gives the exact path of ${range([chosen], 'exact')}, and stores ${formatBytes(chosen.bytes)} for these ${formatDuration(spanUs)} of traffic. ` +
        `The best-connected routers name ${both([connected])}, and ${counted(random.length, 'random set')} ${both(random)}.`,
      ...(isTie
        ? ['The sets tried all name as many origins, so the choice is the one that leaves the shortest gaps in paths.']
        : []),
      ...(better ? [`The model misjudges this traffic: ${listed(better.recorders)} did better.`] : []),
    ];
  });
  const more = order.slice(main.length);
  return [
    ...choices,
    ...(more.length > 0 ? [`To go beyond ${words}, add in this order: ${listed(more)}.`] : []),
    `With every router recording, ${range(all, 'named')} of origins are named, for ${formatBytes(all[0].bytes)}.`,
  ];
}

async function drawingOf({ nodes: all, links: wires }: Topology, { chosen, words }: Goal): Promise<Chart[]> {
  const nodes = all.filter(({ kind }) => kind !== 'host');
  if (nodes.length > MOST_DRAWN) return [];
  const places = new Map(nodes.map((node, at) => [node, at]));
  const links = wires
    .map(({ ends }) => ends.map(({ node }) => places.get(all[node]) ?? -1) as [number, number])
    .filter((ends) => !ends.includes(-1));
  const points = await layOut({ nodes, links, caption: '' }, undefined);
  const drawn = nodes.map(({ name }, at) => ({
    name,
    ...points[at],
    ...(chosen.includes(name) && { rank: chosen.indexOf(name) + 1 }),
  }));
  const [title, label] = [
    `Where to record with ${words} (hosts are not drawn)`,
    'Chosen routers, numbered in the order of choice',
  ];
  return [
    {
      id: 'network',
      title,
      kind: 'network',
      x: { label: '' },
      y: { label },
      series: [],
      network: { nodes: drawn, links },
    },
  ];
}

export async function sectionOf(
  topology: Topology,
  main: Goal,
  rows: readonly Row[],
  steps: Table['rows'],
): Promise<Section> {
  const series = Object.entries(STRATEGIES).map(([strategy, label]) => {
    const some = rows.filter((row) => !row.goal?.isBudget && [strategy, 'all'].includes(row.strategy));
    // Of a count's random sets, the last is the one that goes on along the curve.
    const points = [...new Map(some.map(({ recorders, named }) => [recorders.length, named]))].map(([x, y]) => ({
      x,
      y,
    }));
    return { label, role: 'measured' as const, points };
  });
  const share = (key: string, label: string): Column => ({ key, label, format: 'percent' });
  const predicted = share('predicted', 'Named, by the model');
  const bytes: Column = { key: 'bytes', label: 'Records, all routers', format: 'bytes' };
  const miss = Math.max(...rows.map((row) => Math.abs(row.predicted - row.named.value)));
  return {
    title: 'The choice, beside simpler ones',
    method:
      "One replay, with every router recording, gives the true paths and the size of each router's records. A model then counts an " +
      "origin as named if the sender's own router records, as does each NAT, rewriting router and tunnel end on the path, and at most " +
      `${MAX_GAP_HOPS} routers in a row do not. Routers are added by the origins that they name, for each byte if there is a budget, and ` +
      'ties go to those that shorten the gaps most. Each set is then measured with a real replay and real traces of the same ' +
      'traffic, so other traffic may fare worse. Best-connected routers have the most links to other routers. A trace is named ' +
      'if it names the sender alone, and exact if it also gives just the true path.',
    findings: [
      `Over ${counted(rows.length, 'set')}, the model's share of origins named is within ${(100 * miss).toFixed(1)} percentage points of the measured one.`,
    ],
    charts: [
      ...(await drawingOf(topology, main)),
      {
        ...{ id: 'named', title: 'Origins named against the number of routers that record', kind: 'line', series },
        ...{ x: { label: 'Routers that record' }, y: { label: 'Packets whose sender alone is named', percent: true } },
      },
    ],
    tables: [
      {
        id: 'placement',
        title: 'Each set of recording routers that was tried',
        columns: [
          ...[
            { key: 'strategy', label: 'Strategy' },
            { key: 'limit', label: 'Limit' },
            { key: 'count', label: 'Count' },
          ],
          ...[
            { key: 'routers', label: 'Routers' },
            { key: 'packets', label: 'Packets traced', format: 'count' as const },
            bytes,
          ],
          ...[
            share('named', 'Named'),
            share('exact', 'Exact'),
            share('wrong', 'Wrong origin'),
            share('candidates', 'Only candidates'),
            predicted,
          ],
        ],
        rows: rows.map(({ strategy, goal, recorders, packets, bytes, named, exact, wrong, candidates, predicted }) => ({
          ...{
            strategy,
            limit: goal?.words ?? null,
            count: recorders.length,
            routers: strategy === 'all' ? 'all' : recorders.join(' + '),
          },
          ...{ packets, bytes, named, exact, wrong, candidates, predicted },
        })),
      },
      {
        id: 'order',
        title: 'The order in which to add routers. Each row counts those above it too',
        columns: [
          { key: 'step', label: 'Step' },
          { key: 'router', label: 'Router' },
          { key: 'chosen', label: 'Chosen' },
          predicted,
          { ...bytes, label: 'Records, at least' },
        ],
        rows: steps,
      },
    ],
  };
}
