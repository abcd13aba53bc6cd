// What every experiment takes and gives. The result is plain data: it is NAME.json, and all else is drawn from it.
import type { ReplayOptions } from '../../simulate/replay.js';
import type { Topology } from '../../topology/model.js';

export const STUDY_NAMES = ['resources', 'accuracy', 'digests', 'hashes', 'filters'] as const;
/** These answer a question about the user's own traffic and network, and are no part of `all`. */
export const OWN_STUDY_NAMES = ['sweep', 'placement'] as const;
export type StudyName = (typeof STUDY_NAMES)[number] | (typeof OWN_STUDY_NAMES)[number];

/** The values that an experiment goes through, where the user does not want its own. */
export interface Sweeps {
  /** m/n. */
  bitsPerPacket?: number[];
  /** m. 0 stands for pages that are sized to their packets. */
  bits?: number[];
  /** k. In `sweep`, 0 stands for the link class's. */
  hashes?: number[];
  hash?: string[];
  /** How many routers record, or which: `5`, `50%`, `all` or `r1+r3`. */
  recorders?: (number | string)[];
  /** X. */
  digestBytes?: number[];
  /** How full pages are, as a share of their capacity. */
  load?: number[];
  pageUs?: number[];
  /** How far routers' clocks are off. */
  clockErrorUs?: number[];
  /** The share of routers that record. */
  recordingShare?: number[];
  /** In routers. */
  pathLength?: number[];
  attackers?: number[];
  falsePositiveRate?: number[];
  budgetBytes?: number[];
}

/** What `sweep` and `placement` take, beside their lists. */
export interface OwnOptions extends Pick<ReplayOptions, 'to' | 'align' | 'jobs'> {
  /** As `replay` takes them. */
  captures?: ReplayOptions['captures'];
  /** The most delivered packets to trace for each setting, about. */
  sample?: number;
  /** The share of exact traces to aim for. Default 0.99. */
  target?: number;
  /** As `trace` takes it. */
  skewUs?: number;
  /** Hears the size of a long job before it begins. */
  onPlan?: (text: string) => void;
}

export interface StudyOptions extends OwnOptions {
  seed: string;
  /** Fewer trials, so wider intervals. */
  quick: boolean;
  /** The user's own traffic and network, in place of generated ones. */
  capture?: string;
  topology?: Topology;
  /** The captures and the topology, as `replay` would be given them. */
  replayWords?: string[];
  sweeps: Sweeps;
  /** Called often. `fraction` is of this study. */
  onProgress(fraction: number, detail: string): void;
}

/** A measured value with its 95 % confidence interval. */
export interface Estimate {
  value: number;
  low: number;
  high: number;
  /** For a proportion. With no events, only `high` says anything, and it is shown as an upper bound. */
  events?: number;
  trials?: number;
}

export type Cell = number | string | Estimate | null;

export interface Column {
  /** In camel case, with its unit. It is the key in each row, and the name in the CSV file. */
  key: string;
  /** With its unit. */
  label: string;
  /** How a number is shown; `number` (three figures) by default. `percent` is for a share from 0 to 1. */
  format?: 'number' | 'count' | 'chance' | 'percent' | 'bytes';
  /** It depends on the machine's speed, so the same seed does not repeat it. */
  timing?: boolean;
}

export interface Table {
  /** In lower case with dashes; unique within the study. */
  id: string;
  title: string;
  columns: Column[];
  rows: Record<string, Cell>[];
}

export interface Axis {
  /** With its unit. */
  label: string;
  log?: boolean;
  /** The values are shares from 0 to 1. */
  percent?: boolean;
}

export interface ChartSeries {
  label: string;
  /** Measurements are points with error bars, theory is a dashed line, and published figures are hollow marks. */
  role: 'measured' | 'theory' | 'published';
  /** Series of one group share a colour, as a measurement and its theory should. By default each is its own. */
  group?: string;
  /** Among points, `strong` ones are large and in front, and `faint` ones small, grey and behind. */
  emphasis?: 'strong' | 'faint';
  /** `x` is a category's name in a bar chart. */
  points: { x: number | string; y: number | Estimate; /** Written beside the point. */ label?: string }[];
}

export interface Chart {
  /** As a table's. The file is STUDY-ID.png. */
  id: string;
  title: string;
  kind: 'line' | 'scatter' | 'bar' | 'network';
  /** What a chart of that kind draws. It has no series, and `y.label` describes it. */
  network?: {
    /** `rank` counts from 1, and only chosen nodes have one. */
    nodes: { name: string; x: number; y: number; rank?: number }[];
    links: [number, number][];
  };
  x: Axis;
  y: Axis;
  series: ChartSeries[];
  timing?: boolean;
}

export interface Section {
  title: string;
  /** How it was measured, in a few sentences that hold no result. */
  method: string;
  /** Each is computed from the results. */
  findings: string[];
  /** As `findings`, for those that rest on timings. */
  timingFindings?: string[];
  charts: Chart[];
  tables: Table[];
}

export interface Study {
  name: StudyName;
  title: string;
  /** What was used, by label: a capture's file name without its folder, a topology's name, counts. */
  inputs: Record<string, string>;
  /** What a reader must know first, in sentences. */
  answer?: string[];
  sections: Section[];
}

export type RunStudy = (options: StudyOptions) => Promise<Study>;
