import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { countOf, Model } from '../../src/report/studies/placement/model.js';
import { builtInTopology } from '../../src/topology/built-in.js';
import { bloomtrace, scratch } from '../support/environment.js';

const path = scratch();
const command = (out, ...flags) => ['report', 'placement', '--quick', '--jobs', 1, '--out', out, ...flags];
const place = (...flags) => bloomtrace(command(path('out'), '--json', ...flags)).json().reports[0];
const rowsOf = (report, id = 'placement') => report.sections[0].tables.find((table) => table.id === id).rows;

test('it chooses for a count and a budget, beats simpler choices, and repeats for a seed', () => {
  const flags = ['--topology', 'campus', '--recorders', 3, '--budget', '6KiB', '--sample', 300];
  const out = path('out');
  const [report] = bloomtrace(command(out, '--json', ...flags)).json().reports;
  expect(report.answer[0]).toMatch(/^No capture was given/);
  const rows = rowsOf(report);
  for (const limit of ['3 routers', '6 KiB']) {
    const [chosen, ...others] = rows.filter((row) => row.limit === limit);
    expect(others.map(({ strategy }) => strategy)).toEqual(['best-connected', 'random', 'random', 'random']);
    for (const other of others) expect(chosen.named.value).toBeGreaterThanOrEqual(other.named.value);
  }
  for (const row of rows) expect(row.predicted).toBeCloseTo(row.named.value, 2);
  for (const row of rows.filter(({ limit }) => limit === '6 KiB')) expect(row.bytes).toBeLessThanOrEqual(6144);
  const order = rowsOf(report, 'order').map(({ router }) => router);
  expect(new Set(order).size).toBe(12);
  expect(order.slice(0, 3).join(' + ')).toBe(rows.find(({ limit }) => limit === '3 routers').routers);
  expect(readFileSync(join(out, 'placement-network.png')).length).toBeGreaterThan(0);
  expect(place(...flags).sections).toEqual(report.sections);
});

test('with generated traffic, hosts that have no addresses still send alike', () => {
  const file = path('line.gml');
  const nodes = [0, 1, 2, 3].map((id) => `node [ id ${id} label "n${id}" ]`);
  const edges = [1, 2, 3].map((id) => `edge [ source ${id - 1} target ${id} ]`);
  writeFileSync(file, `graph [ ${[...nodes, ...edges].join('\n')} ]`);
  for (const { count, named } of rowsOf(place('--topology', file, '--recorders', 1, '--sample', 100)))
    expect(named.value).toBe(count / 4);
});

test.each([
  ['line:33', 1],
  ['line:34', 2],
])('on %s, naming the far sender takes %i, in the model and in real traces', (topology, needed) => {
  const { nodes } = builtInTopology(topology);
  const capture = path('flood.pcap');
  const far = nodes.findLast(({ kind, name }) => kind === 'host' && name !== 'victim').name;
  bloomtrace(['generate', 'syn-flood', '--topology', topology, '--source', far, '--packets', 20, '--out', capture]);
  const report = place('--topology', topology, '--recorders', '1,2', '--capture', `${capture}@${far}`);
  expect(report.answer[0]).toMatch(/^With 1 router, record at/);
  for (const { predicted, named } of rowsOf(report)) expect(named.value).toBe(predicted);
  expect(rowsOf(report).find(({ named }) => named.value === 1).count).toBe(needed);
});

test("a NAT is chosen together with the sender's router", () => {
  const routers = ['inner', 'nat', 'other', 'core'];
  const nodes = routers.map((name) => ({ name, ...(name === 'nat' && { nat: {} }) }));
  const paths = [...Array(5).fill(['h1', 'inner', 'nat', 'core', 'victim']), ['h2', 'other', 'core', 'victim']];
  const model = new Model({ nodes, tunnels: [] }, routers, paths);
  expect(model.choose(countOf(1))).toEqual(['other']);
  expect(model.choose(countOf(2))).toEqual(['inner', 'nat']);
});

test.each([
  [['--recorders', 2], /give --topology/],
  [['--topology', 'classroom'], /--recorders 5, or .* --budget/],
  [['--topology', 'classroom', '--recorders', 6], /has 5 routers, so .* from 1 to 5, not 6/],
  [['--topology', 'classroom', '--recorders', 0], /not 0/],
  [['--topology', 'classroom', '--recorders', '50%'], /not 50%; .* run sweep/],
  [['--topology', 'classroom', '--budget', 10], /no router's records fit .* --budget well above/],
])('%j is refused', (flags, message) => {
  const { status, stderr } = bloomtrace(command(path('out'), ...flags));
  expect(status).toBe(2);
  expect(stderr).toMatch(message);
});
