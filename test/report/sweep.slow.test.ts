import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, expect, test } from 'vitest';
import { generate, report } from '../../dist/index.js';
import { bloomtrace, scratch } from '../support/environment.js';

const path = scratch();
const files = {};
const rowsOf = (out) => parse(readFileSync(join(out, 'sweep.csv')), { columns: true });
const sweep = async (options) => (await report({ name: 'sweep', out: path('out'), ...options })).reports[0];
const tableOf = ({ sections }, id) => sections[0].tables.find((table) => table.id === id).rows;

beforeAll(async () => {
  for (const name of ['background', 'flood', 'single']) files[name] = path(`${name}.pcap`);
  await generate({ kind: 'background', packets: 1200, topology: 'campus', seed: 1, out: files.background });
  await generate({ kind: 'syn-flood', packets: 300, topology: 'campus', seed: 1, out: files.flood });
  await generate({ kind: 'single', topology: 'campus', seed: 1, out: files.single });
});

test('a row has the bytes and shares that replay and trace give when run by hand', () => {
  const out = path('out');
  const inputs = ['--capture', files.background, '--capture', `${files.flood}@h2`, '--topology', 'campus', '--align'];
  const lists = ['--bits', 'auto,512', '--hashes', '2', '--clock-error', '0,2s', '--recorders', 'all,50%'];
  const { reports } = bloomtrace(['report', 'sweep', ...inputs, ...lists, '--out', out, '--json']).json();
  const [rows, commands] = [rowsOf(out), tableOf(reports[0], 'commands')];
  expect(rows).toHaveLength(8);
  for (const at of [0, 4, 5, 6]) {
    const [archive, delivered, truth] = [path('archive'), path('got.pcapng'), path('truth.json')];
    const words = commands[at].command.split(' ').slice(1);
    bloomtrace([...words.with(words.indexOf('--out') + 1, archive), '--delivered', delivered, '--truth', truth]);
    const { traces } = bloomtrace(['trace', archive, '--capture', delivered, '--all', '--json']).json();
    const paths = JSON.parse(readFileSync(truth, 'utf8'));
    const share = (holds) => traces.filter((each) => holds(each, paths[each.packet])).length / traces.length;
    const byHand = {
      packets: traces.length,
      bytes: bloomtrace(['inspect', archive, '--json']).json().bytes,
      exact: share((each, way) => each.status === 'traced' && String(each.paths) === String(way)),
      wrong: share(({ origins }, [sender]) => origins.some((origin) => origin !== sender)),
      candidates: share(({ candidates }) => candidates.length > 0),
    };
    for (const [name, value] of Object.entries(byHand)) expect(Number(rows[at][name]), `${at} ${name}`).toBe(value);
  }
  expect([0, 4, 5].map((at) => rows[at].limit)).toEqual(['', 'false positives', expect.stringMatching(/gaps|false/)]);
  expect([rows[1].limit, rows[2].limit]).toEqual(['gaps', 'clock errors']);
  expect(Number(rows[4].wrong_low)).toBeGreaterThan(0);
});

test('a capture of one packet gives a report that says it can show nothing', async () => {
  const { answer, sections } = await sweep({ capture: files.single, topology: 'campus' });
  expect(answer[0]).toMatch(/with 1 packet to trace, it can show nothing/);
  expect(sections[0].charts).toEqual([]);
});

test('two senders of the same packets are put down to like packets, which more bits do not cure', async () => {
  const captures = ['h1', 'h2'].map((at) => ({ file: files.flood, at }));
  const result = await sweep({ captures, topology: 'campus', sweeps: { bits: [0, 2 ** 20] } });
  expect(tableOf(result, 'causes').map(({ likePackets }) => likePackets)).toEqual([600, 600]);
  expect(result.answer.join(' ')).toMatch(/No setting reaches 99 % .* limited by like packets/);
});

test('the choice is the cheapest setting that meets the target, and threads change no figure', async () => {
  const options = { capture: files.background, topology: 'campus', sample: 400, target: 0.9 };
  const sweeps = { bits: [64, 4096, 65_536], hashes: [4] };
  const [one, two] = [await sweep({ ...options, sweeps, jobs: 1 }), await sweep({ ...options, sweeps, jobs: 2 })];
  expect(two.sections).toEqual(one.sections);
  expect(one.answer[0]).toMatch(/^The cheapest setting with at least 90 % exact traces is: 4,096 bits/);
  expect(one.inputs.Traced).toMatch(/random sample/);
  expect(tableOf(one, 'sweep')[2].packets).toBeGreaterThan(300);
  expect(tableOf(one, 'sweep')[2].packets).toBeLessThan(500);
});

test('a k with no m gets small pages, and pages that are sized to fit are tried once', async () => {
  const options = { capture: files.single, topology: 'campus' };
  const shapes = async (sweeps) =>
    tableOf(await sweep({ ...options, sweeps }), 'sweep').map(({ bits, hashes }) => `${bits} ${hashes}`);
  expect(await shapes({ hashes: [2, 3] })).toEqual(['512 2', '512 3']);
  expect(await shapes({ bits: [0, 64], hashes: [2, 3] })).toEqual(['null null', '64 2', '64 3']);
});

test.each([
  [['sweep', 'OWN', '--bits', 'auto', '--hashes', '3'], /chooses its own k/],
  [['sweep'], /give --capture FILE and --topology/],
  [['sweep', 'OWN', '--bits', '3'], /--bits must be/],
  [['sweep', 'OWN', '--hash', 'md5'], /--hash must be one of/],
  [['sweep', 'OWN', '--recorders', 'h1'], /h1 is a host/],
  [['sweep', 'OWN', '--recorders', '500'], /--recorders must be/],
  [['sweep', 'OWN', '--target', '150%'], /--target must be a share/],
  [['sweep', 'OWN', '--load', '2'], /does not use --load/],
  [['digests', '--sample', '5'], /does not use --sample/],
])('report %j is refused, and writes nothing', (words, message) => {
  const out = path('out');
  const all = words.flatMap((word) => (word === 'OWN' ? ['--capture', files.single, '--topology', 'campus'] : word));
  const { status, stderr } = bloomtrace(['report', ...all, '--out', out]);
  expect(stderr).toMatch(message);
  expect([status, existsSync(out)]).toEqual([2, false]);
});
