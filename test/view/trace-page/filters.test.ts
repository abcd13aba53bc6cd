import { expect, test } from 'vitest';
import { loadTopology } from '../../../src/topology/load.js';
import { NetworkMap } from '../../../src/topology/network-map.js';
import { MAX_FILTER_BYTES, MAX_PAGES_A_QUERY, showFilters } from '../../../src/view/trace-page/filters.js';

const map = new NetworkMap(await loadTopology('classroom'));
const router = map.topology.nodes.findIndex(({ kind }) => kind === 'router');
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const queries = (count) =>
  times(count, (number) => ({ router, after: router, verdict: 'yes', query: { number, timeUs: 0, elapsedUs: 0 } }));

/** Forty large pages for each query, of which the farthest in time says yes. */
const prober = (_, { number }) =>
  times(40, (at) => ({
    ...{ id: `${number} ${at}`, series: 4, label: 0, startUs: at, endUs: at, count: 1, bits: 2 ** 26, setBits: 20 },
    ...{ falsePositiveRate: 0, saysYes: at === 39, positions: times(20, (index) => index * 3_000_000) },
    read: (__, length) => Buffer.alloc(length, 0xff),
  }));

test('a query shows its yes first, and says how many pages it leaves out', () => {
  const { filters, probes } = showFilters(map, queries(1), prober);
  const [{ pages, note }] = probes.values();
  expect(pages).toHaveLength(MAX_PAGES_A_QUERY);
  expect(filters[pages[0].filter].startUs).toBe(39);
  expect(note).toBe('Of 40 pages near this time, 1 said yes. Only 12 are shown, the most for one query.');
});

test.each([
  [600, /Only 1 is shown, to keep this file small/],
  [5000, /Left out, to keep this file small/],
])('%d queries stay within the bound, and the last says what it lacks', (count, note) => {
  const { filters, probes } = showFilters(map, queries(count), prober);
  const all = [...probes.values()];
  expect(JSON.stringify([filters, all.flatMap(({ pages }) => pages)]).length).toBeLessThan(1.01 * MAX_FILTER_BYTES);
  expect(all.filter((each) => note.test(each.note)).length).toBeGreaterThan(0);
});

test('damaged bits are not drawn, and agents have none to draw', () => {
  const damaged = (...asked) => prober(...asked).map((page) => ({ ...page, read: () => undefined }));
  const shown = (probe) => [...showFilters(map, queries(1), probe).probes.values()];
  expect(shown(damaged)).toEqual([{ pages: [], note: expect.stringContaining('damaged') }]);
  expect(shown(undefined)).toEqual([{ pages: [], note: expect.stringContaining('not at hand') }]);
});
