import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newPractice } from '../../../src/lab/practice.js';
import { initLab } from '../../../src/lab/yaml/example.js';
import { scratch } from '../../support/environment.js';

const path = scratch();

const LAB = `name: small
title: Small
topology: line:3
draw:
  attacker: host
  n: 2..5
traffic:
  - generate: syn-flood
    from: $attacker
    packets: $n
handout: |
  First line.
  Second line.
questions:
  - ask: Who?
    answer: origin
`;

function start(text) {
  const dir = path('lab');
  mkdirSync(dir);
  const [name, out] = [join(dir, 'lab.yaml'), join(dir, 'out')];
  writeFileSync(name, text);
  return { out, made: newPractice({ name, out, seed: '1' }) };
}

const bomb = Array.from({ length: 6 }, (_, at) => `  a${at + 1}: &a${at + 1} [${`*a${at},`.repeat(6)}]`).join('\n');

test.each([
  ['questions:', 'question:', /:14: unknown key "question" in a lab; did you mean "questions"/],
  ['packets:', 'pakets:', /:10: unknown key "pakets".*"packets"/],
  ['answer: origin', 'answer: paht', /:16: .*did you mean "path"/],
  ['name: small', 'name: nat', /:1: "nat" is a built-in lab/],
  ['name: small', 'name: ../up', /:1: the name/],
  ['line:3', 'gone.gml', /:3: .*gone.gml" is no file/],
  ['Second line', 'Second $atacker', /:13: \$atacker is not under "draw".*did you mean "attacker"/],
  ['2..5', '5..2', /:6: this range runs backwards/],
  ['2..5', '1..5s', /:6: give both ends/],
  ['2..5', '{ frame: {} }', /:10: \$n is not drawn yet/],
  ['$n', '1M', /:8: .*limit of 100,000 packets/],
  ['$n', '0', /:10: "packets" must be a whole number/],
  ['$n', '', /:10: "packets" is empty/],
  ['from: $attacker', 'from: h9', /:9: unknown node "h9"/],
  ['from: $attacker', 'from: victim', /:9: .*victim is the victim/],
  ['from: $attacker', 'start: 500', /:9: give start a unit/],
  ['from: $attacker', 'capture: my.pcap', /:8: .*either/],
  ['answer: origin', 'answer: origin\n    of: { port: 81 }', /:17: none of 20 draws.*no packet/],
  ['answer: origin', 'answer: queries', /:15: none of 20 draws.*about one packet/],
  ['handout:', 'recording: { recorders: r1 }\nhandout:', /:16: none of 20 draws.*true origin/, ['host', '[h3]']],
  ['  n: 2..5', `  a0: &a0 ${'x'.repeat(99)}\n${bomb}`, /:\d+: with its aliases/],
])('%j changed to %j is refused at its line, and leaves nothing', async (from, to, message, also = ['', '']) => {
  const { out, made } = start(LAB.replace(...also).replace(from, () => to));
  await expect(made).rejects.toThrow(new RegExp(`lab\\.yaml${message.source}`));
  expect(existsSync(out)).toBe(false);
});

test('a handout has its drawn values, and its HTML and script links stay text', async () => {
  const text = '${n}x costs $$n <script>alert(1)</script> [a](javascript:alert(1))';
  const { out, made } = start(LAB.replace('Second line.', () => text));
  await made;
  const page = readFileSync(join(out, 'handout.html'), 'utf8');
  expect(page).toMatch(/[2-5]x costs \$n &lt;script&gt;/);
  expect(page).not.toMatch(/<script|<a |Stretch/);
});

test('lab init writes a lab that works, and replaces none', async () => {
  const dir = path('own');
  const { file } = initLab({ dir });
  expect(await newPractice({ name: file, out: path('try') })).toMatchObject({ lab: 'who-flooded' });
  expect(() => initLab({ dir })).toThrow(/already there/);
});
