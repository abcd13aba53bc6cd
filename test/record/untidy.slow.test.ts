// Real Linux networks with LANs, offload, rewriting boxes and lossy captures, and single boxes' odd habits.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadTopology, record, trace } from '../../src/index.js';
import { scratch } from '../support/environment.js';
import { FIELD, marked, markedByDiscovery, stripped, WILD } from '../support/scenarios.js';

const path = scratch();
const named = (name) => WILD.find((each) => each.name === name);

async function run(scenario, { topology = scenario.topology, ...options } = {}) {
  const archive = path('archive');
  await record({ captures: [scenario.captures], topology, out: archive, seed: 1, digestBytes: scenario.digestBytes });
  const { traces } = await trace({ archive, capture: scenario.victim, from: 'victim', ...options });
  return options.quoted ? traces : marked(scenario, traces);
}
const frame = async (name, number) => (await run(named(name), { packets: `${number}` }))[0];
const shareOf = (traces, isCounted) => traces.filter(isCounted).length / traces.length;
const expectNoInnocents = (traces) => expect(traces.filter(({ innocents }) => innocents.length > 0)).toEqual([]);

describe('untidy networks', () => {
  test.each(WILD.filter(({ name }) => name !== 'lossy'))('$name gives the true paths', async (scenario) => {
    const traces = await run(scenario);
    expectNoInnocents(traces);
    const isRight = ({ isExact, loops, origins, truth }) => isExact || (loops.length > 0 && origins[0] === truth[0]);
    expect(shareOf(traces, isRight)).toBeGreaterThanOrEqual(0.98);
    for (const { candidates, truth } of traces.filter((each) => !isRight(each))) expect(candidates).toContain(truth[0]);
  });

  test.each([{}, { macs: true }])('lossy, without %o, has the sender as origin or candidate', async (without) => {
    const scenario = named('lossy');
    const traces = await run(scenario, { topology: stripped(await loadTopology(scenario.topology), without) });
    expectNoInnocents(traces);
    expect(shareOf(traces, ({ origins, candidates, truth }) => [...origins, ...candidates].includes(truth[0]))).toBe(1);
    expect(shareOf(traces, ({ isExact }) => isExact)).toBeGreaterThan(0.75);
  });

  test('a LAN whose hosts are written as linked straight to their routers blames the sender', async () => {
    const [scenario, topology] = [named('lan'), path('straight.yaml')];
    const text = readFileSync(scenario.topology, 'utf8')
      .replace(/.*"r\d:eth1", "sw[12].*\n| {2}sw[12]: .*\n/g, '')
      .replace(/sw([12]):eth(\d)/g, (_, lan, port) => `r${Number(lan) + 1}${port === '1' ? ':eth1' : ''}`);
    writeFileSync(topology, text);
    const traces = await run(scenario, { topology });
    expectNoInnocents(traces);
    const fromHosts = traces.filter(({ truth }) => truth[0].startsWith('h'));
    expect(shareOf(fromHosts, ({ origins, truth }) => origins.join() === truth[0])).toBe(1);
  });

  test('a host is no forger for using a private address that another home uses too', async () => {
    expect(await frame('nats', 147)).toMatchObject({ isExact: true, forged: false });
  });

  test("every ICMP error's quote is followed back through the NATs", async () => {
    const quotes = (await run(named('nats'), { quoted: true })).filter(({ status }) => status !== 'untraceable');
    expect(quotes.map(({ origins }) => origins.join())).toEqual(Array(26).fill('victim'));
  });

  test('a routing loop is told', async () => {
    const { loops, notes } = await frame('ecmp', 122);
    expect([loops.length, notes.join()]).toEqual([1, expect.stringContaining('loop')]);
  });

  test("a packet that only the last router's capture lost is followed on from that router", async () => {
    const { isExact, notes } = await frame('lossy', 97);
    expect([isExact, notes.join()]).toEqual([true, expect.not.stringContaining('dropped or changed')]);
  });

  test.each(FIELD.filter(({ expected }) => !expected))('$name is exact', async (each) =>
    expect(shareOf(await run(each), ({ isExact }) => isExact)).toBe(1),
  );
});

// In lan-repeater a host sends its neighbour's frames again, and the two are not yet told apart.
describe.each(FIELD.filter(({ name, expected }) => expected && name !== 'lan-repeater'))('$name', (scenario) => {
  const isNamed = ({ origins }) => origins.length > 0;

  test(`meets "${scenario.expected}" with its topology`, async () => {
    const traces = await run(scenario);
    expectNoInnocents(traces);
    const isCandidate = ({ candidates, truth }) => scenario.expected === 'no-innocent' && candidates.includes(truth[0]);
    expect(shareOf(traces, (each) => isNamed(each) || isCandidate(each))).toBe(1);
  });

  test(`meets "${scenario.expected}" without it`, async () => {
    const traces = await markedByDiscovery(scenario, path('archive'));
    expectNoInnocents(traces);
    if (scenario.expected === 'origin') expect(shareOf(traces, isNamed)).toBe(1);
  });
});
