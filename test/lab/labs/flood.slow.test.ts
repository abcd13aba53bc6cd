import { expect } from 'vitest';
import { parse } from 'yaml';
import { formatChance } from '../../../src/io/units.js';
import { cut, testLab } from '../support.js';

/** As the text output rounds it. */
const printed = (hop) => Number(hop.falsePositiveChance.toPrecision(2));

function solve({ handout, question, read, run }) {
  const port = /came to UDP port (\d+)/.exec(handout)[1];
  const { origins, traces } = run(`trace archive --capture victim.pcap --protocol udp --port ${port} --json`).json();
  const traceOf = (frame) => traces.find(({ packet }) => packet === Number(frame));

  const [, supposed, forked] = /that (\w+) sent frame (\d+)/.exec(question('q2'));
  const taken = traceOf(forked).paths.find(([origin]) => origin === supposed);
  const branch = traceOf(forked).hops.filter(({ from }) => !taken.includes(from));
  const bystander = /that (\w+) sent none/.exec(question('q3'))[1];
  const ownHop = traces.flatMap(({ hops }) => hops).find(({ from }) => from === bystander);

  const convicted = origins.filter(({ alone }) => alone > 0);
  const attackers = convicted.map(({ origin }) => origin);
  expect(origins.filter(({ supported }) => supported)).toEqual(convicted);
  const weakest = convicted.at(-1);
  const suspectsIn = (trace) => trace.origins.filter((origin) => attackers.includes(origin));
  const carriers = traces.filter(({ paths }) => paths.length === 1).flatMap(({ paths }) => paths[0]);
  const sent = Number(/just (\d+) flood packets/.exec(question('q10'))[1]);
  const { nodes } = parse(read('topology.yaml'));
  return {
    q1: origins.reduce((sum, { packets }) => sum + packets, 0) - traces.length,
    q2: branch.reduce((product, hop) => product * printed(hop), 1).toPrecision(2),
    q3: (printed(ownHop) * traces.length).toFixed(1),
    q4: attackers,
    q5: attackers,
    q6: origins
      .filter((each) => !convicted.includes(each) && each.packets >= weakest.packets)
      .map(({ origin }) => origin),
    q7: question('q7')
      .match(/\d+/g)
      .flatMap((frame) => suspectsIn(traceOf(frame))),
    q8: traces.filter((trace) => suspectsIn(trace).join() === weakest.origin).length,
    q9: Object.keys(nodes).filter((name) => nodes[name].kind === 'router' && !carriers.includes(name)),
    q10: ((traces.filter((trace) => trace.origins.length > 1).length / traces.length) ** sent).toPrecision(3),
  };
}

function paste({ handout, question, run }, right) {
  const port = /came to UDP port (\d+)/.exec(handout)[1];
  const { stdout } = run(`trace archive --capture victim.pcap --protocol udp --port ${port} --summary`);
  const rowsOf = (hosts) => cut(stdout, ...hosts.map((host) => `^ +${host} +\\d+`)).join(' ');
  const frames = question('q7').match(/\d+/g);
  return {
    q2: [`(false-positive chance ${formatChance(right.q2)})`, formatChance(right.q2)],
    q4: [rowsOf(right.q4)],
    q5: [rowsOf(right.q5)],
    q6: [rowsOf(right.q6)],
    q7: [frames.map((frame, at) => `Frame ${frame}: Origin: ${right.q7[at]}.`).join(' ')],
  };
}

testLab('flood', solve, { paste });
