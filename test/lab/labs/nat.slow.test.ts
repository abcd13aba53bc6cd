import { expect } from 'vitest';
import { parse } from 'yaml';
import { cut, testLab } from '../support.js';

const milliseconds = (delay) => parseFloat(delay) / (delay.endsWith('us') ? 1000 : 1);

function mapOf(text) {
  const { nodes, links } = parse(text);
  const endsOf = ({ endpoints }) => endpoints.map((end) => end.split(':')[0]);
  const link = (from, to) => links.find((each) => from !== to && [from, to].every((end) => endsOf(each).includes(end)));
  return { nodes, link, neighbours: (node) => Object.keys(nodes).filter((other) => link(node, other)) };
}

/** How much slower the cheapest route is than the hop that nobody saw. */
function extraMs({ link, neighbours }, { hops }) {
  const { from, to } = hops.find(({ seenBy }) => seenBy === 'neither');
  const detours = neighbours(from)
    .filter((by) => link(by, to))
    .map((by) => [link(from, by), link(by, to)]);
  const total = (route, amount) => route.reduce((sum, each) => sum + amount(each), 0);
  const costOf = (route) => total(route, ({ cost }) => cost);
  const [cheapest] = [[link(from, to)], ...detours].sort((first, second) => costOf(first) - costOf(second));
  return (total(cheapest, ({ delay }) => milliseconds(delay)) - milliseconds(link(from, to).delay)).toFixed(1);
}

/** The hosts that reach a router without passing one that records. */
function hostsInGap({ nodes, neighbours }, router, alsoRecording) {
  const isSilent = (node) => nodes[node].records === false && node !== alsoRecording;
  const gap = new Set([router]);
  for (const each of gap) for (const other of neighbours(each)) if (isSilent(other)) gap.add(other);
  return [...gap].flatMap(neighbours).filter((node) => nodes[node].kind === 'host');
}

function isProved(claim, { hops, log, origins, sourceOwner }, suspects) {
  const seen = hops.filter(({ seenBy }) => seenBy !== 'neither');
  const rules = [
    [/^crossed the link from (\w+) to (\w+)/, (from, to) => seen.some((hop) => hop.from === from && hop.to === to)],
    [/^crossed (\w+)/, (node) => seen.some(({ from, to }) => from === node || to === node)],
    [/^did not cross (\w+)/, (node) => log.some(({ router, answer }) => router === node && answer === 'no')],
    [/^had a forged/, () => !suspects.includes(sourceOwner)],
    [/^was sent by a host of (\w+)/, (node) => seen.some(({ from, to }) => origins.includes(from) && to === node)],
  ];
  const [pattern, holds] = rules.find(([each]) => each.test(claim));
  return holds(...pattern.exec(claim).slice(1));
}

function solve({ handout, question, read, run }) {
  const traceAll = (flags) => run(`trace archive --capture victim.pcap ${flags} --json`).json();
  const to = ({ traces }, port) => traces.find(({ destinationPort }) => destinationPort === Number(port));
  const [, translatedPort, hiddenPort, enteringPort] = /its ports (\d+), (\d+) and (\d+)/.exec(handout);

  const plain = traceAll('--all');
  const chosenPort = to(plain, translatedPort).transforms[0].before.sourcePort;
  const stopped = to(plain, hiddenPort);
  const [{ router }] = stopped.gaps;
  let seconds;
  for (const minutes of [4, -4, 8, -8]) {
    seconds ??= /--clock-offset \w+=(-?\d+)s/.exec(
      traceAll(`--port ${hiddenPort} --clock-offset ${router}=${minutes}min`).notes.join(),
    )?.[1];
  }

  const corrected = traceAll(`--all --log --clock-offset ${router}=${seconds}s`);
  const [hidden, entering] = [to(corrected, hiddenPort), to(corrected, enteringPort)];
  const arrival = Date.parse(hidden.hops.find((hop) => hop.to === router).time);
  const map = mapOf(read('topology.yaml'));
  const suspects = hostsInGap(map, entering.paths[0][0]);
  expect(entering.candidates.filter((node) => map.nodes[node].kind === 'host').sort()).toEqual(suspects.toSorted());
  return {
    q1: plain.traces.find(({ sourcePort }) => sourcePort === chosenPort).packet,
    q2: stopped.transforms[0].before.source,
    q3: seconds,
    q4: new Date(arrival + 1000 * seconds).toISOString().slice(11, 19),
    q5: hidden.origins,
    q6: hidden.transforms[0].before.source,
    q7: hidden.transforms[0].before.sourcePort,
    q8: extraMs(map, hidden),
    q9: suspects,
    q10: [...handout.matchAll(/^- \((\w)\) The packet to port (\d+) (.*)/gm)]
      .filter(([, , port, claim]) => isProved(claim, to(corrected, port), suspects))
      .map(([, letter]) => letter),
    q11: hostsInGap(map, entering.paths[0][0], /that (\w+) had been recording/.exec(question('q11'))[1]),
  };
}

function paste({ handout, read, run }, right) {
  const command = `trace archive --capture victim.pcap --port ${/its ports \d+, (\d+)/.exec(handout)[1]}`;
  const [{ router }] = run(`${command} --json`).json().traces[0].gaps;
  const withOffset = (seconds) => `${command} --clock-offset ${router}=${seconds}s`;
  const advice = run(withOffset(right.q3 + 30)).stdout;
  const { stdout } = run(withOffset(right.q3));
  const json = run(`${withOffset(right.q3)} --json`).stdout;
  const { time } = JSON.parse(json).traces[0].hops.find(({ to }) => to === router);
  const stamp = time.replace(/\d\d:\d\d:\d\d/, right.q4);
  const inside = cut(stdout, `${right.q6}:\\d+`);
  return {
    q1: [`Frame ${right.q1}: tcp 203.0.113.9:1025 > 192.0.2.9:443`, `"packet": ${right.q1},`],
    q2: [...cut(stdout, `${right.q2}:\\d+`), ...cut(read('topology.yaml'), `${right.q2}/24`)],
    q3: cut(advice, /--clock-offset \w+=-?\d+s/, /\w+=-?\d+s/, /"clockOffset: .*?"/),
    q4: [stamp, stamp.slice(11, -1), `${right.q4} UTC`, `${right.q4} AM`],
    q5: cut(stdout, /Origin:.*/),
    q6: [...inside, ...cut(json, `"source": ?"${right.q6}",`)],
    q7: [...inside, ...cut(json, `"sourcePort": ?${right.q7}`)],
    q10: [right.q10.map((letter) => `(${letter})`).join(' '), `claims ${right.q10.join('')}`],
  };
}

testLab('nat', solve, { paste });
