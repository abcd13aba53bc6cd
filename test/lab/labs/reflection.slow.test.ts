import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { checkPractice, newPractice } from '../../../src/lab/practice.js';
import { scratch } from '../../support/environment.js';
import { cut, testLab } from '../support.js';

function wiringOf(text) {
  const { nodes, links } = parse(text);
  const ends = links.flatMap(({ endpoints }) =>
    [endpoints, endpoints.toReversed()].map((pair) => pair.map((end) => end.split(':'))),
  );
  const socketOf = (host) => ends.find(([[node]]) => node === host)[1];
  const hosts = Object.keys(nodes).filter((name) => nodes[name].kind === 'host');
  return {
    macOf: (host) => nodes[host].interfaces.eth0.mac,
    socketOf,
    isOnLan: (host) => nodes[socketOf(host)[0]].kind === 'switch',
    lanOf: (host) => hosts.filter((other) => socketOf(other)[0] === socketOf(host)[0]),
  };
}

function solve({ handout, question, read, run }) {
  const printed = (pattern) => new RegExp(`^bloomtrace (trace ${pattern})`, 'm').exec(handout)[1];
  const { origins } = run(`${printed('plain .* --all')} --json`).json();
  const { replies, traces } = run(`${printed('linked --capture victim.* --all')} --json`).json();
  const traceIn = (id) => traces[/frame (\d+)/.exec(question(id))[1] - 1];
  const [first, second] = [traceIn('q2'), traceIn('q10')];
  const [sender] = first.request.origins;
  const { ends } = run(`${printed('.* --forward --from')} ${sender} --json`).json();

  const { macOf, socketOf, isOnLan, lanOf } = wiringOf(read('topology.yaml'));
  const [, from, to] = /lasted from (\S+) to (\S+)/.exec(handout);
  const log = read('switches.log')
    .split('\n')
    .map((line) => line.split(/ +/));
  function hostBehind(owner) {
    const rows = log.filter(([, , mac]) => mac === macOf(owner));
    expect(rows.filter(([time]) => time >= from && time < to)).toEqual([]);
    const port = rows.findLast(([time]) => time < from)[4];
    return lanOf(owner).find((host) => socketOf(host)[1] === port);
  }

  const forgers = replies.forgers.map(({ node }) => node);
  const sentBy = (server) => origins.find(({ origin }) => origin === server).packets;
  const gain = Math.max(...replies.reflectors.map(({ amplification }) => amplification.toFixed(1)));
  return {
    q1: origins.map(({ origin }) => origin),
    q2: hostBehind(sender),
    q3: first.request.paths[0].slice(1).filter((node) => !first.paths[0].includes(node)),
    q4: origins.map(({ origin }) => origin).filter((origin) => replies.reflectors.every(({ node }) => node !== origin)),
    q5: replies.reflectors.reduce((sum, { node, packets }) => sum + sentBy(node) - packets, 0),
    q6: (/(\d+) Mbit/.exec(question('q6'))[1] / gain).toPrecision(3),
    q7: lanOf(sender),
    q8: forgers.filter((host) => !isOnLan(host)),
    q9: forgers.filter((host) => isOnLan(host) && hostBehind(host) !== host),
    q10: hostBehind(second.request.origins[0]),
    q11: ends.filter(({ fate }) => fate !== 'delivered').map(({ node }) => node),
  };
}

function paste({ question, read, run }, right) {
  const { stdout } = run(`trace linked --capture victim.pcap --packet ${/frame (\d+)/.exec(question('q2'))[1]}`);
  const fates = run(`trace linked --capture seized.pcap --all --forward --from ${right.q2}`).stdout;
  const { macOf, socketOf } = wiringOf(read('topology.yaml'));
  const mac = macOf(right.q10);
  const spellings = [mac, mac.toUpperCase().replaceAll(':', '-'), mac.replace(/(..):(..):?/g, '$1$2.').slice(0, -1)];
  return {
    q2: cut(stdout, /The forger is \w+/, /The forger is .*/),
    q6: ['Mbit/s', 'Mb/s'].map((unit) => `${right.q6.toPrecision(3)} ${unit}`),
    q10: spellings.map((each) => `${right.q10} (${each}, ${socketOf(right.q10)[1]})`),
    q11: cut(fates, /Dropped in \w+/, /\d+ +Dropped in \w+/),
  };
}

testLab('reflection', solve, { paste });

const path = scratch();

test('a likely wrong answer is told why it is wrong', async () => {
  const { out: dir } = await newPractice({ name: 'reflection', out: path('practice'), seed: 'mistakes' });
  const { questions } = JSON.parse(readFileSync(join(dir, '.answers.json'), 'utf8'));
  const right = Object.fromEntries(questions.map(({ id, answer }) => [id, answer.value]));
  async function hintOn(id, text) {
    writeFileSync(join(dir, 'answers.csv'), `${id},${text}`);
    return (await checkPractice({ dir })).questions.find((each) => each.id === id).hint;
  }
  const reflector = right.q1.find((server) => server !== right.q4);
  const neighbour = right.q7.find((host) => host !== right.q2);
  expect(await hintOn('q2', reflector.toUpperCase())).toMatch(/is a reflector/);
  expect(await hintOn('q2', 'victim')).toMatch(/that is the forgery/);
  expect(await hintOn('q2', neighbour)).toMatch(/only shares the forger's LAN/);
  expect(await hintOn('q9', [...right.q9, right.q2].join(' '))).toMatch(/on its own port/);
  expect(await hintOn('q10', right.q9[0])).toMatch(/any neighbour can write/);
  expect(await hintOn('q6', /(\d+) Mbit/.exec(questions[5].text)[1] ** 2 / right.q6)).toMatch(/send less than arrives/);
  expect(await hintOn('q2', 'dodo')).toBe(questions[1].hint);
  expect(await hintOn('q2', right.q2)).toBeUndefined();
});
