// How long each filter takes to build and to ask.
import { formatChance, formatCount } from '../../../io/units.js';
import { plotOf, table } from '../parts.js';
import { figure } from '../intervals.js';
import type { Section, StudyOptions } from '../study.js';
import { countHeld } from './filter.js';
import { KINDS } from './kinds/index.js';
import type { Pages } from './pages.js';

const TASKS = [
  { key: 'buildNs', label: 'Building', unit: 'packet' },
  { key: 'memberNs', label: 'Asking for a packet that it holds', unit: 'query' },
  { key: 'strangerNs', label: 'Asking for one that it never saw', unit: 'query' },
] as const;

export function speedSection({ packets, all }: Pages, rate: number, onProgress: StudyOptions['onProgress']): Section {
  const rows = KINDS.map(({ name }) => ({ filter: name, buildNs: Infinity, memberNs: Infinity, strangerNs: Infinity }));
  const designs = KINDS.map((kind) => kind.design(packets, rate));
  // The filters take turns, so that a busy moment on the machine does not fall on all the runs of one.
  all.forEach(({ members, strangers }, page) => {
    onProgress(page / all.length, 'timing the filters');
    rows.forEach((row, at) => {
      const timed = <Result>(key: (typeof TASKS)[number]['key'], task: () => Result): Result => {
        const startMs = performance.now();
        const result = task();
        row[key] = Math.min(row[key], ((performance.now() - startMs) * 1e6) / packets);
        return result;
      };
      const filter = timed('buildNs', () => designs[at].build(members));
      timed('memberNs', () => countHeld(filter, members));
      timed('strangerNs', () => countHeld(filter, strangers.subarray(0, members.length)));
    });
  });
  return {
    title: 'Speed',
    method:
      `Each filter is sized for a rate of ${formatChance(rate)}, or as near as it gets, and timed on one core from ` +
      `ready digests. The best of ${all.length} pages counts. All are plain TypeScript, without the WebAssembly ` +
      'kernel that the recorder uses. Building the compressed filter includes coding and decoding it. A page of ' +
      `${formatCount(packets)} packets fits in a processor's cache, so the blocked filter's one memory access for ` +
      'each packet gains it little here.',
    findings: [],
    timingFindings: TASKS.map(({ key, label, unit }) => {
      const ranked = [...rows].sort((first, second) => first[key] - second[key]);
      const [fastest, slowest] = [ranked[0], ranked[ranked.length - 1]];
      return `${label} takes from ${figure(fastest[key])} ns a ${unit} (${fastest.filter}) to ${figure(slowest[key])} ns (${slowest.filter}).`;
    }),
    charts: [
      {
        id: 'speed',
        title: `Time to build and to ask, at a rate of ${formatChance(rate)}`,
        kind: 'bar',
        x: { label: 'Filter' },
        y: { label: 'Time for each packet (ns)', log: true },
        series: TASKS.map(({ key, label }) => plotOf(rows, (row) => row.filter).measured(label, (row) => row[key])),
        timing: true,
      },
    ],
    tables: [
      table('speed', 'Time for each packet', rows, [
        { key: 'filter', label: 'Filter' },
        ...TASKS.map(({ key, label }) => ({ key, label: `${label} (ns)`, timing: true })),
      ]),
    ],
  };
}
