// Runs trials over the values of one setting, and turns their outcomes into tables and curves.
import type { Cell, ChartSeries, Column, Estimate, Table } from '../study.js';
import type { PacketSupply } from '../keys.js';
import { FULL_CAPACITY, type Scenario } from './scenario.js';
import type { Testbed } from '../testbed.js';
import { runTrial, type Outcome } from './trial.js';

/** What a section needs to run its trials. */
export interface TraceBench {
  testbed: Testbed;
  supply: PacketSupply;
  /** At each point. */
  traces: number;
  onProgress: (fraction: number) => void;
}

export interface Setting {
  /** The curve that it belongs to. */
  curve: string;
  x: number;
  changes: Partial<Scenario>;
  testbed?: Testbed;
  /** How many times the usual number of traces it gets. */
  weight?: number;
}

export interface Point extends Outcome {
  curve: string;
  x: number;
  scenario: Scenario;
}

/** Leaves out the settings that the network cannot hold. */
export async function sweep(bench: TraceBench, settings: Setting[]): Promise<Point[]> {
  const points: Point[] = [];
  for (const [at, { curve, x, changes, testbed = bench.testbed, weight = 1 }] of settings.entries()) {
    const scenario = { ...FULL_CAPACITY, ...changes };
    const outcome = await runTrial(testbed, bench.supply, scenario, bench.traces * weight, (fraction) =>
      bench.onProgress((at + fraction) / settings.length),
    );
    if (outcome) points.push({ ...outcome, curve, x, scenario });
  }
  return points;
}

export function byCurve(points: Point[]): Point[][] {
  return [...new Set(points.map(({ curve }) => curve))].map((name) => points.filter(({ curve }) => curve === name));
}

export function measured(label: string, points: Point[], y: (point: Point) => Estimate, group = label): ChartSeries {
  return { label, role: 'measured', group, points: points.map((point) => ({ x: point.x, y: y(point) })) };
}

export function predicted(label: string, points: Point[], y: (point: Point) => number, group = label): ChartSeries {
  return { label, role: 'theory', group, points: points.map((point) => ({ x: point.x, y: y(point) })) };
}

const OUTCOME_COLUMNS = [
  { key: 'traces', label: 'Traces', format: 'count' },
  { key: 'exact', label: 'Exact', format: 'percent' },
  { key: 'found', label: 'True origin named', format: 'percent' },
  { key: 'wrongOrigin', label: 'With a wrong origin', format: 'percent' },
  { key: 'missedRouter', label: 'With a missed router', format: 'percent' },
  { key: 'extraRouter', label: 'With an extra router', format: 'percent' },
  { key: 'queries', label: 'Queries a trace' },
] satisfies (Column & { key: keyof Outcome })[];

export function outcomeTable(id: string, title: string, setting: Column, points: Point[]): Table {
  return {
    id,
    title,
    columns: [
      { key: 'pages', label: 'Pages' },
      setting,
      ...OUTCOME_COLUMNS,
      { key: 'inexactInTheory', label: 'Not exact, in theory', format: 'percent' },
    ],
    rows: points.map((point) => ({
      pages: point.curve,
      [setting.key]: point.x,
      ...Object.fromEntries(OUTCOME_COLUMNS.map(({ key }): [string, Cell] => [key, point[key]])),
      inexactInTheory: point.scenario.recordingShare === 1 ? point.theory : null,
    })),
  };
}
