// Real routers' captures, with files missing and packets dropped at random.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { record, trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { noShared, scratch, shared } from '../support/environment.js';

const path = scratch();
const DROPPED = 0.1;

function thinned(pcap, random) {
  const parts = [pcap.subarray(0, 24)];
  for (let at = 24, end; at < pcap.length; at = end) {
    end = at + 16 + pcap.readUInt32LE(at + 8);
    if (random.fraction() >= DROPPED) parts.push(pcap.subarray(at, end));
  }
  return Buffer.concat(parts);
}

/** The traces that name a wrong origin, over several draws. */
async function wrongOrigins(way, { missing, addresses }) {
  const read = (name) => readFileSync(shared('linux-routers', way, name));
  const [truth, topology, wrong] = [JSON.parse(read('../truth.json')), path('topology.yaml'), []];
  writeFileSync(
    topology,
    String(read('../topology.yaml')).replace(addresses ? '' : /^.*(mac:|interfaces:|nat:).*\n/gm, ''),
  );
  let right = 0;
  for (let seed = 0; seed < 3; seed++) {
    const [random, folder, archive] = [new Random(way, seed), path('captures'), path('archive')];
    mkdirSync(folder);
    for (const name of readdirSync(shared('linux-routers', way)).sort()) {
      if (random.fraction() >= missing) writeFileSync(join(folder, name), thinned(read(name), random));
    }
    await record({ captures: [folder], topology, out: archive, seed });
    const { traces } = await trace({
      archive,
      capture: shared('linux-routers', way, '../victim.pcap'),
      from: 'victim',
    });
    for (const each of traces.filter(({ packet, origins }) => truth[packet] && origins.length > 0)) {
      if (each.origins.join() === truth[each.packet][0]) right++;
      else wrong.push(each);
    }
  }
  expect(right).toBeGreaterThan(Object.keys(truth).length / 2);
  return wrong;
}

describe.skipIf(noShared)('with a tenth of the packets dropped', () => {
  const DIRECTED = ['plain/by-direction', 'fragments/by-direction', 'vxlan/by-direction'];
  const UNDIRECTED = ['plain/by-interface', 'plain/by-router'];

  test.each([...DIRECTED, ...UNDIRECTED])('%s names no wrong origin, though files are missing too', async (way) => {
    expect(await wrongOrigins(way, { missing: 0.2, addresses: true })).toEqual([]);
  });

  test.each(DIRECTED)('%s names none with no addresses in its topology', async (way) => {
    expect(await wrongOrigins(way, { missing: 0, addresses: false })).toEqual([]);
  });

  test.each([...UNDIRECTED, 'nat/by-direction'])('%s, with neither, warns wherever it is wrong', async (way) => {
    const wrong = await wrongOrigins(way, { missing: 0.2, addresses: false });
    expect(wrong.filter(({ notes }) => !notes.some((note) => note.includes('would look the same')))).toEqual([]);
  });
});
