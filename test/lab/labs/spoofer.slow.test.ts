import { parse } from 'yaml';
import { cut, testLab } from '../support.js';

/** By `node:interface`: what is at the far end of that link. */
function linksOf(topology) {
  const far = new Map();
  for (const { endpoints, delay } of topology.links) {
    const delayMs = parseFloat(delay) / (delay.endsWith('us') ? 1000 : 1);
    endpoints.forEach((end, at) => far.set(end, { end: endpoints[1 - at], delayMs }));
  }
  return far;
}

/** The rows of a printed log. The To column is not read, since the torn log has none. */
function rowsOf(text) {
  return [...text.matchAll(/^ *1\.\d+ +\S+ +A +([\d.]+) ms +(.*)$/gm)].map(([, elapsed, answer]) => ({
    elapsedMs: Number(elapsed),
    yeses: [...answer.matchAll(/(\w+) (in|out) \((.*?)\)/g)].map(([, name, way, chance]) => ({
      name,
      way,
      chance: Number(chance),
    })),
  }));
}

/** Names each row's router, and gives the hops from the origin on. A hop has the yeses that witness it. */
function follow(rows, topology) {
  const far = linksOf(topology);
  function back(receiver, arrival, sinceMs) {
    const { end, delayMs } = far.get(receiver);
    const [sender, name] = end.split(':');
    const elapsedMs = sinceMs + delayMs;
    if (topology.nodes[sender].kind === 'host') return [{ sender, arrival, elapsedMs }];
    const row = rows.find((each) => Math.abs(each.elapsedMs - elapsedMs) < 0.01);
    row.router = sender;
    const departure = row.yeses.find((yes) => yes.name === name && yes.way === 'out');
    if (!departure) return [];
    const earlier = row.yeses.flatMap((yes) => (yes.way === 'in' ? back(`${sender}:${yes.name}`, yes, elapsedMs) : []));
    return [...earlier, { sender, departure, arrival }];
  }
  return back('victim:eth0', undefined, 0);
}

const pathOf = (hops) => [...hops.map(({ sender }) => sender), 'victim'];
const betweenRouters = (hops) => hops.slice(1, -1);

function solve({ handout, read, run }) {
  const topology = parse(read('topology.yaml'));
  const { stdout } = run(/^bloomtrace (trace .* --port .* --log)$/m.exec(handout)[1]);
  const rows = rowsOf(stdout);
  const hops = follow(rows, topology);
  const witnesses = hops.flatMap(({ departure, arrival }) => [departure, arrival]);

  const torn = read('torn-log.txt');
  const tornRows = rowsOf(torn);
  const tornHops = follow(tornRows, topology);
  const twoDigits = (value) => value.toPrecision(2);
  return {
    q1: /belongs to (\w+)/.exec(stdout)[1],
    q2: /^Path: +(.*)/m.exec(stdout)[1].split(' > '),
    q3: rows.flatMap(({ router, yeses }) =>
      yeses.filter((yes) => !witnesses.includes(yes)).map(({ name }) => `${router}:${name}`),
    ),
    q4: `${hops[0].elapsedMs.toFixed(1)} ms`,
    q5: twoDigits(1 - betweenRouters(hops).reduce((none, { arrival }) => none * (1 - arrival.chance), 1)),
    q6: Buffer.from(/Key A: (\w+)/.exec(torn)[1], 'hex')
      .subarray(12, 16)
      .join('.'),
    q7: tornRows.map(({ router }) => router),
    q8: pathOf(tornHops),
    q9: twoDigits(Math.max(...betweenRouters(tornHops).map((hop) => hop.departure.chance * hop.arrival.chance))),
  };
}

function paste({ handout, read, run }, right) {
  const command = /^bloomtrace (trace .* --port .* --log)$/m.exec(handout)[1];
  const { stdout } = run(`${command} --html pasted.html`);
  const json = run(`${command} --json`).stdout;
  const yeses = right.q3.map((name) => {
    const [router, port] = name.split(':');
    return [router, ...cut(cut(stdout, `^ +1\\.\\d+ +${router} .*`)[0], `${port} \\w+ \\(.*?\\)`)];
  });
  const rows = read('torn-log.txt').match(/^1\.\d+.*/gm);
  return {
    q1: [...cut(stdout, /belongs to \w+\./, /The source address is forged.*/), ...cut(json, /"sourceOwner": ?"\w+"/)],
    q2: [...cut(stdout, /Path:.*/), ...cut(read('pasted.html'), /\w+( › \w+)+/), ...cut(json, /"paths":.*?\]/)],
    q3: [' ', ':'].map((between) => yeses.map((yes) => yes.join(between)).join(', ')),
    q7: [rows.map((row, at) => row.replace('?', right.q7[at])).join(' ')],
  };
}

testLab('spoofer', solve, { paste });
