import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bloomtrace, scratch } from '../../support/environment.js';
import { cut, filesIn, lab } from '../support.js';

const path = scratch();

/** As in the Topology Zoo, names have spaces, and a host's begins with its router's. */
const NETWORK = `graph [ ${['New York', 'Kansas City', 'Los Angeles', 'Washington DC']
  .map((label, id) => `node [ id ${id} label "${label}" ] ${id ? `edge [ source ${id - 1} target ${id} ]` : ''}`)
  .join(' ')} ]`;

const ON_FRAME = ['origin', 'path', 'entry', 'forged', 'source', 'owner', 'port', 'queries', 'chance'];
const LAB = `name: own
title: Own
topology: net.gml
victim: $server
draw: { server: host, attacker: host, other: host, port: 2000..3000, n: 20..90, f: { frame: { port: $port } } }
traffic:
  - { capture: my.pcap, from: $other }
  - { generate: syn-flood, from: $attacker, source: $other, port: $port, packets: $n }
recording: { bits: 4096, hashes: 2 }
handout: Frame $f, port $port.
questions:
${ON_FRAME.map((kind) => `  - { ask: Which ${kind}, answer: ${kind}, of: { frame: $f } }`).join('\n')}
  - { ask: Who, answer: origins }
  - { ask: How many, answer: packets, of: { port: $port, forged: yes }, hint: A hint to hide }
  - { ask: How large, answer: bits, of: { port: $port }, rate: 1% }
`;

function written(text = LAB) {
  const dir = path('source');
  mkdirSync(dir);
  writeFileSync(join(dir, 'net.gml'), NETWORK);
  copyFileSync(join(import.meta.dirname, '../samples/v1/class/students/s1/short.pcap'), join(dir, 'my.pcap'));
  writeFileSync(join(dir, 'lab.yaml'), text);
  return { dir, file: join(dir, 'lab.yaml') };
}

function roster(...ids) {
  const file = path('roster.csv');
  writeFileSync(file, ['id', ...ids].join('\n'));
  return file;
}

function solve(cwd) {
  const [frame, port] = cut(readFileSync(join(cwd, 'handout.md'), 'utf8'), /(?<=Frame )\d+/, /(?<=port )\d+/);
  const trace = (...flags) => bloomtrace(['trace', 'archive', 'victim.pcapng', ...flags, '--json'], { cwd }).json();
  const [one] = trace('--frame', frame).traces;
  const { forged, traces } = trace('--port', port);
  return [
    ...[one.origins[0], one.paths[0].join(' > '), one.entries[0].router, one.forged ? 'yes' : 'no', one.source],
    ...[one.sourceOwner, one.destinationPort, one.queries, one.falsePositiveChances[0].toExponential(1)],
    trace('--all')
      .origins.map(({ origin }) => origin)
      .join(' '),
    ...[forged, Math.round(9.6 * traces.length)],
  ];
}

test('students get full marks from folders that hide the lab, and a copy is flagged', () => {
  const [out, sheets] = [path('class'), path('sheets')];
  const ids = Array.from({ length: 9 }, (_, at) => `s${at + 1}`);
  lab('new', written().file, '--roster', roster(...ids), '--out', out, '--seed', '1', '--jobs', '2');
  mkdirSync(sheets);
  const solved = ['s1', 's2'].map((id) => solve(join(out, 'students', id)));
  for (const [at, answers] of [...solved, solved[0]].entries())
    writeFileSync(join(sheets, `${ids[at]}.csv`), answers.map((each, q) => `q${q + 1},${each}`).join('\n'));
  const [first, second, copier] = lab('grade', out, sheets).students;
  expect([first.score, second.score]).toEqual([12, 12]);
  expect(copier.flags[0]).toMatch(/exercise of s1$/);
  const files = Object.entries(filesIn(join(out, 'students')));
  expect(files.join()).not.toMatch(/A hint to hide|\$attacker|lab\.yaml|my\.pcap/);
});

test('late students get the same exercise after the files are edited or gone', () => {
  const [{ dir, file }, whole, out] = [written(), path('whole'), path('class')];
  const set = (name, to, ...ids) => lab('new', name, '--roster', roster(...ids), '--out', to, '--seed', '1');
  set(file, whole, 's1', 's2', 's3', 's4');
  set(file, out, 's1');
  expect(set(file, out, 's1').warnings.join()).not.toMatch(/own copy/);
  writeFileSync(file, LAB.replace('20..90', '1..2'));
  expect(set(file, out, 's2').warnings[0]).toMatch(/has changed.*own copy/);
  rmSync(dir, { recursive: true });
  expect(set(file, out, 's3').warnings[0]).toMatch(/cannot be read/);
  set('own', out, 's4');
  expect(filesIn(out)).toEqual(filesIn(whole));
  expect(lab('grade', out, join(out, 'instructor/answers')).students.map(({ score }) => score)).toEqual([
    12, 12, 12, 12,
  ]);
  const other = written(LAB.replace('name: own', 'name: next')).file;
  expect(bloomtrace(['lab', 'new', other, '--roster', roster('s5'), '--out', out]).stderr).toMatch(
    /holds the lab "own"/,
  );
});

test('a lab that cannot be answered leaves no class behind', () => {
  const [{ file }, out] = [written(LAB.replace('port: $port, forged', 'port: 1, forged')), path('class')];
  const { status, stderr } = bloomtrace(['lab', 'new', file, '--roster', roster('s1'), '--out', out]);
  expect([status, existsSync(out)]).toEqual([2, false]);
  expect(stderr).toMatch(/lab\.yaml:22: none of 20 draws/);
});

test('the forger of a reflection is found', () => {
  const { file } = written(`name: mirror
title: Mirror
topology: servers
traffic: { generate: reflection, from: h4, packets: 6 }
recording: { replies: true }
handout: Text.
questions: { ask: Who, answer: forger }
`);
  const out = path('practice');
  lab('new', file, '--practice', '--out', out);
  writeFileSync(join(out, 'answers.csv'), 'q1,h4');
  expect(lab('check', out).score).toBe(1);
});
