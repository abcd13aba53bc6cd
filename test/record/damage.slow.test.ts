// Good captures, damaged at random in the ways that real ones are. Whatever is then lost, nobody may be blamed.
// DAMAGE_CASES sets how many cases are run, and DAMAGE_FIRST the number of the first, which also repeats a failure.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadTopology, record, trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { own, scratch } from '../support/environment.js';
import { FIELD, LINUX, marked, SAMPLE, stripped, WILD, withTrueNames } from '../support/scenarios.js';

const path = scratch();
const [FIRST, CASES] = [Number(process.env.DAMAGE_FIRST ?? 0), Number(process.env.DAMAGE_CASES ?? 100)];
const GOOD = [SAMPLE, ...WILD, ...WILD, ...LINUX, ...FIELD.filter(({ name }) => /^(nat|firewall|tunnel)-/.test(name))];
/** Cases that once named a wrong origin. They are run with the first few. */
const ONCE_WRONG = [690, 877, 1205, 1475, 1655, 2130, 2583, 3206, 4100, 5496, 5929, 6915, 8769];
const HEADER_BYTES = 24;

/** Each record is a Buffer of its own, with its 16 bytes of time and lengths. */
function readPcap(file) {
  const bytes = readFileSync(file);
  const records = [];
  for (let at = HEADER_BYTES, end; at < bytes.length; at = end) {
    end = at + 16 + bytes.readUInt32LE(at + 8);
    records.push(bytes.subarray(at, end));
  }
  return { header: bytes.subarray(0, HEADER_BYTES), records };
}

function shift({ records }, byUs) {
  for (const each of records) {
    const timeUs = each.readUInt32LE(0) * 1e6 + each.readUInt32LE(4) + byUs;
    each.writeUInt32LE(Math.floor(timeUs / 1e6), 0);
    each.writeUInt32LE(timeUs % 1e6, 4);
  }
}

const keep = (file, isKept) => void (file.records = file.records.filter(isKept));
const isEthernet = ({ header }) => header.readUInt32LE(20) === 1;
/** The source address of an Ethernet frame, or the direction and address in a cooked header. */
const senderOf = (file, record) => record.toString('hex', ...(isEthernet(file) ? [22, 28] : [26, 34]));

/** Each damages one file. */
const DAMAGES = {
  'lost frames': (file, random, rate = random.pick([0.01, 0.03, 0.1, 0.2, 0.5])) =>
    keep(file, () => random.fraction() >= rate),
  'one lost frame': (file, random, lost = random.below(file.records.length + 1)) => keep(file, (_, at) => at !== lost),
  'a lost burst': (file, random, first = random.below(file.records.length + 1)) =>
    keep(file, (_, at) => at < first || at > first + 12),
  'a late start': (file, random, first = random.below(file.records.length + 1)) => keep(file, (_, at) => at >= first),
  'an early stop': (file, random, end = random.below(file.records.length + 1)) => keep(file, (_, at) => at < end),
  'a lost file': (file) => (file.isLost = true),
  'an empty file': (file) => keep(file, () => false),
  'a one-sided filter': (file, random) => {
    const sender = file.records.length > 0 && senderOf(file, random.pick(file.records));
    keep(file, (record) => senderOf(file, record) !== sender);
  },
  'a filter on the protocol': (file, random, wanted = random.pick([1, 6, 17])) =>
    keep(file, (record) => record[16 + 23] === wanted),
  'a clock of its own': (file, random) => shift(file, random.between(-450_000, 450_000)),
  'an unknown link type': (file) => file.header.writeUInt32LE(147, 20),
  'an unknown tag': (file, random) => {
    for (const record of file.records)
      if (isEthernet(file) && random.below(2) === 0) record.writeUInt16BE(0x88b5, 16 + 12);
  },
};

async function damagedCase(number, folder, scenarios = GOOD) {
  const random = new Random('damage', number);
  const scenario = random.pick(scenarios);
  const files = readdirSync(scenario.captures).map((name) => ({
    name,
    router: name.split('.')[0],
    ...readPcap(join(scenario.captures, name)),
  }));
  const routers = [...new Set(files.map(({ router }) => router))];
  const done = [];
  for (let left = random.between(1, 4); left > 0; left--) {
    const [kind, router] = [
      random.pick([...Object.keys(DAMAGES), 'lost frames', "a router's clock"]),
      random.pick(routers),
    ];
    const itsFiles = files.filter((file) => file.router === router);
    if (kind === "a router's clock") {
      const byUs = random.pick([-37e6, -2e6, -700_000, -200_000, 200_000, 700_000, 3e6, 37e6]);
      for (const file of itsFiles) shift(file, byUs);
      done.push(`${kind} (${router}, ${byUs} us)`);
      continue;
    }
    const most = itsFiles.filter(() => random.below(3) > 0);
    const hit = random.pick([
      [random.pick(itsFiles)],
      most,
      most,
      kind.includes('lost f') && kind !== 'a lost file' ? files : most,
    ]);
    for (const file of hit) DAMAGES[kind](file, random);
    done.push(`${kind} (${hit === files ? 'all' : hit.map(({ name }) => name)})`);
  }
  mkdirSync(folder, { recursive: true });
  const left = files.filter(({ isLost }, at) => !isLost || (at === 0 && files.every((file) => file.isLost)));
  for (const { name, header, records } of left) writeFileSync(join(folder, name), Buffer.concat([header, ...records]));
  const without = Object.fromEntries(
    ['addresses', 'macs', 'indexes', 'nat'].map((name) => [name, random.below(3) === 0]),
  );
  const story = `case ${number}: ${scenario.name} with ${done.join(', ')}; without ${Object.keys(without).filter((name) => without[name])}`;
  return {
    scenario,
    story,
    topology: stripped(await loadTopology(scenario.topology), without),
    from: random.pick(['victim', 'victim', undefined]),
  };
}

/** With no topology, a node is known by its addresses, since even a recorder may have no name. */
async function wronglyDiscovered(scenario, captures, archive) {
  const { discovered } = await record({ captures: [captures], out: archive, seed: 1, jobs: 1 });
  const { traces } = await trace({ archive, capture: scenario.victim });
  const renamed = await withTrueNames(scenario, discovered, traces);
  const blamed = (await marked(scenario, renamed)).filter(({ innocents }) => innocents.length > 0);
  return blamed
    .slice(0, 1)
    .map(({ packet, truth, paths }) => `discovered, frame ${packet}, ${truth.join('>')} as ${paths[0].join('>')}`);
}

test('no damage to the captures makes a wrong origin', { timeout: 120_000 + 2000 * CASES }, async () => {
  const [wrong, counts] = [[], { packets: 0, named: 0, candidate: 0 }];
  const numbers = Array.from({ length: CASES }, (_, at) => FIRST + at);
  for (const number of process.env.DAMAGE_CASES ? numbers : [...numbers, ...ONCE_WRONG]) {
    const folder = path('case');
    const [captures, archive] = [join(folder, 'captures'), join(folder, 'archive')];
    const { scenario, story, topology, from } = await damagedCase(number, captures);
    await record({ captures: [captures], topology, out: archive, seed: number, jobs: 1 });
    const traces = await marked(scenario, (await trace({ archive, capture: scenario.victim, from })).traces);
    const blamed = traces.filter(({ innocents }) => innocents.length > 0);
    const told = ({ packet, truth, paths }) =>
      `frame ${packet}, ${truth.join('>')} as ${paths.map((each) => each.join('>'))}`;
    if (blamed.length > 0) wrong.push(`${story}: ${blamed.length} wrong, such as ${told(blamed[0])}`);
    counts.packets += traces.length;
    counts.named += traces.filter(({ origins }) => origins.length > 0).length;
    counts.candidate += traces.filter(({ candidates, truth }) => candidates.includes(truth[0])).length;
    // Discovery cannot tell scrub's r4, a NAT that resets the TTL, from a host once its captures are gone.
    if (number % 5 === 0 && !(scenario.name === 'scrub' && /(empty|lost) file|link type/.test(story)))
      wrong.push(...(await wronglyDiscovered(scenario, captures, `${archive}-2`)).map((each) => `${story}: ${each}`));
    rmSync(folder, { recursive: true });
  }
  if (process.env.DAMAGE_CASES) console.log(counts, wrong.join('\n'));
  expect(wrong).toEqual([]);
  // Naming nobody would pass that, so most packets must still be named.
  if (CASES >= 60) expect(counts.named).toBeGreaterThan(counts.packets / 2);
});

const REFLECT_CASES = Number(process.env.DAMAGE_CASES ?? 12);

test('nor a wrong sender of a request', { timeout: 120_000 + 2000 * REFLECT_CASES }, async () => {
  const truth = JSON.parse(readFileSync(own('wild/reflect/requests.json'), 'utf8'));
  const [wrong, reflect] = [[], WILD.filter(({ name }) => name === 'reflect')];
  let right = 0;
  for (let number = FIRST; number < FIRST + REFLECT_CASES; number++) {
    const folder = path('case');
    const [captures, archive] = [join(folder, 'captures'), join(folder, 'archive')];
    const { scenario, story, topology } = await damagedCase(number, captures, reflect);
    await record({ captures: [captures], topology, out: archive, seed: number, jobs: 1, replies: true });
    for (const { packet, request } of (await trace({ archive, capture: scenario.victim, from: 'victim' })).traces) {
      if (!request?.origins.length) continue;
      if (request.origins.join() === truth[packet][0]) right++;
      else wrong.push(`${story}: frame ${packet}, ${truth[packet][0]} as ${request.origins}`);
    }
    rmSync(folder, { recursive: true });
  }
  expect(wrong).toEqual([]);
  expect(right).toBeGreaterThan((REFLECT_CASES * Object.keys(truth).length) / 3);
});
