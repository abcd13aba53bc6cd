import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { verify } from '../../../src/api/verify.js';
import { cut, testLab } from '../support.js';

/** In the order of q5. */
const BREAKS = [
  /own checksum/,
  /not what its records show/,
  /is left out/,
  /not the one that/,
  /signature is not valid/,
];

function only(items) {
  expect(items).toHaveLength(1);
  return items[0];
}

function wipedPage({ run }) {
  const { faults } = run('verify archive --key operator.pub --json').json();
  expect(faults.map(({ kind }) => kind).sort()).toEqual(['damaged', 'damaged', 'missing']);
  const [first, second] = faults.filter(({ kind }) => kind === 'damaged');
  // From the messages, since they are all that a student sees.
  const pagesOf = ({ message }) => message.match(/eth\d+ (?:in|out) at [^, ]+/g);
  const [series, time] = only(pagesOf(first).filter((page) => pagesOf(second).includes(page))).split(' at ');
  return { q1: [first.router, series], q2: Number(time.slice(17, -1)).toFixed(3) };
}

function otherWitness({ hops, origins }) {
  const hop = only(hops.filter(({ from, to, seenBy }) => from !== origins[0] && to !== 'victim' && seenBy !== 'both'));
  return hop.seenBy === 'sender' ? [hop.from, hop.fromInterface, 'out'] : [hop.to, hop.toInterface, 'in'];
}

function hostsAtGap({ read }, { paths }) {
  const { nodes, links } = parse(read('topology.yaml'));
  const [gap] = only(paths);
  return links
    .map(({ endpoints }) => endpoints.map((end) => end.split(':')[0]))
    .filter((ends) => ends.includes(gap))
    .flat()
    .filter((name) => nodes[name]?.kind === 'host');
}

/** Through the library, which gives what `verify --json` prints: a process for each bundle would take far longer. */
async function judgeBundles({ folder }, frame) {
  const verifyAll = (names, options) =>
    Promise.all(
      names.map(async (name) => ({
        name,
        ...(await verify({ path: join(folder, `bundles/${name}.json`), ...options })),
      })),
    );
  const names = readdirSync(join(folder, 'bundles')).map((file) => file.replace('.json', ''));
  const bundles = await verifyAll(names, { keys: [join(folder, 'operator.pub')] });
  const namesOf = (some) => some.map(({ name }) => name);
  const failingWith = (words) => bundles.filter(({ faults }) => faults.some(({ message }) => words.test(message)));
  const passing = bundles.filter(({ ok }) => ok).map(({ name, traces }) => ({ name, ...only(traces) }));
  const isSameKey = ({ log }) => log[0].key === frame.log[0].key;
  const aboutFrame = passing.filter((bundle) => isSameKey(bundle) && bundle.time === frame.time);
  const lookalike = only(passing.filter((bundle) => !isSameKey(bundle)));
  const twin = only(passing.filter((bundle) => isSameKey(bundle) && bundle.time !== frame.time));
  const [gap, sound] = ['partial', 'traced'].map((wanted) =>
    only(aboutFrame.filter(({ status }) => status === wanted)),
  );
  // The handout has students check their q7 this way.
  const inCapture = await verifyAll(namesOf([lookalike, twin, sound]), { capture: join(folder, 'victim.pcap') });
  expect(inCapture.map(({ faults }) => faults[0]?.message ?? 'found')).toEqual([
    expect.stringContaining('no frame has its key'),
    expect.stringContaining(`frame ${frame.packet} has the same key`),
    'found',
  ]);
  return {
    q5: BREAKS.map((words) => only(failingWith(words)).name),
    q6: namesOf((await verifyAll(namesOf(failingWith(/not signed|signed by key/)), {})).filter(({ ok }) => ok)),
    q7: [lookalike.name, twin.name, gap.name],
    q8: Buffer.from(lookalike.log[0].key, 'hex').toString('latin1', 28).replace('card=', ''),
    q9: sound.name,
    q10: only(sound.origins),
  };
}

async function solve(desk) {
  const frames = ['q3', 'q4'].map((id) => Number(/frame (\d+)/.exec(desk.question(id))[1]));
  const { traces } = desk.run(`trace archive --capture victim.pcap --packet ${frames.join()} --log --json`).json();
  const [ordinary, forged] = frames.map((frame) => traces.find(({ packet }) => packet === frame));
  return {
    ...wipedPage(desk),
    q3: otherWitness(ordinary),
    q4: hostsAtGap(desk, forged),
    ...(await judgeBundles(desk, forged)),
  };
}

function paste({ question, run }, right) {
  const faults = run('verify archive --key operator.pub').stdout;
  const [router, ...series] = right.q1;
  const pages = cut(faults, `${series.join(' ')} at \\S+T09:00:0${right.q2.toFixed(6)}Z`);
  const [frame] = cut(question('q3'), /(?<=frame )\d+/);
  const hops = run(`trace archive --capture victim.pcap --packet ${frame}`).stdout;
  const verified = run(`verify bundles/${right.q9}.json --key operator.pub`).stdout;
  const file = (name) => `bundles/${name}.json`;
  return {
    q1: [`${router}:${series.join(' ')}`, `${router}, ${pages[0]}`],
    q2: [...pages, ...cut(pages[0], /2026.*/, /09:.*\d/)],
    q3: [`${cut(hops, `${right.q3[0]} ${right.q3[1]}`)} ${right.q3[2]}`],
    q5: [right.q5.map(file).join(' '), right.q5.map((name, at) => `(${'abcde'[at]}) ${file(name)}`).join('; ')],
    q6: [right.q6.map(file).join(', ')],
    q8: [`card=${right.q8}`],
    q9: [file(right.q9), `${right.q9}.json`],
    q10: cut(verified, /Origin: \w+\./, /Origin:.*/, `${right.q10} eth0`),
  };
}

testLab('custody', solve, { paste });
