import { deepStrictEqual, ok } from 'node:assert';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspectArchive, trace } from '../../../src/index.js';
import { toDot } from '../../../src/view/dot.js';
import { archiveLines } from '../../../src/view/inspect-text.js';
import { summaryLines } from '../../../src/view/summary-text.js';
import { traceLines } from '../../../src/view/trace-text.js';
import { mutateBytes } from '../mutate.js';
import { resealedChanges } from '../reseal.js';
import { recordedArchive, simulatedArchive } from '../seed-archives.js';

const PACKETS_A_CASE = 12;

async function loadSeeds({ folder, root, own }) {
  const vxlan = join(own, 'linux-routers/vxlan');
  const seeds = [
    await simulatedArchive(join(folder, 'simulated')),
    await recordedArchive(join(root, 'captures/linux-nat'), join(folder, 'nat')),
    await recordedArchive(vxlan, join(folder, 'vxlan'), join(vxlan, 'by-direction')),
  ];
  for (const seed of seeds) {
    const { archive, capture, from, origins } = seed;
    const names = readdirSync(archive, { recursive: true }).filter((name) => statSync(join(archive, name)).isFile());
    seed.files = new Map(names.sort().map((name) => [name.replaceAll('\\', '/'), readFileSync(join(archive, name))]));
    const { traces } = await trace({ archive, capture, from, packets: [...origins.keys()] });
    deepStrictEqual(
      traces.map((each) => each.origins),
      [...origins.values()].map((origin) => [origin]),
    );
  }
  return seeds;
}

/** Inspects and traces with some files changed or, where the change is undefined, gone. Then puts them back. */
async function traceChanged(random, { archive, capture, from, origins, files }, changes) {
  const put = (name, bytes) => (bytes ? writeFileSync(join(archive, name), bytes) : rmSync(join(archive, name)));
  try {
    for (const [name, bytes] of changes) put(name, bytes);
    archiveLines(inspectArchive(archive));
    const packets = random.shuffled([...origins.keys()]).slice(0, PACKETS_A_CASE);
    const result = await trace({
      archive,
      capture,
      packets,
      from: random.pick([from, undefined]),
      log: !random.below(4),
    });
    result.traces.forEach((each) => traceLines(each));
    summaryLines(result);
    toDot(result);
    return result;
  } finally {
    for (const name of changes.keys()) put(name, files.get(name));
  }
}

const outcomeOf = ({ warnings, summary }) =>
  warnings.length > 0 ? 'warned' : summary.traced === PACKETS_A_CASE ? 'traced' : 'missed';

export async function damagedArchives(places) {
  const seeds = await loadSeeds(places);
  return async (random) => {
    const seed = random.pick(seeds);
    const changes = new Map();
    for (let left = random.pick([1, 1, 2, 5]); left > 0; left--) {
      const [name, bytes] = random.pick([...seed.files]);
      const other = random.pick([...seed.files.values()]);
      const mutated = mutateBytes(random, bytes, other);
      changes.set(name, random.pick([mutated, mutated, mutated, other, Buffer.alloc(bytes.length), undefined]));
    }
    const result = await traceChanged(random, seed, changes);
    for (const { packet, origins } of result.traces) {
      const truth = seed.origins.get(packet);
      const isRight = origins.every((origin) => origin === truth);
      ok(isRight, `frame ${packet} is from ${truth}, not ${origins}; damaged: ${[...changes.keys()]}`);
    }
    ok(outcomeOf(result) !== 'missed', `damage to ${[...changes.keys()]} lost a packet without a warning`);
    return outcomeOf(result);
  };
}

/** Whoever can reseal an archive can make it say anything, so here any answer will do. */
export async function resealedArchives(places) {
  const seeds = await loadSeeds(places);
  return async (random) => {
    const seed = random.pick(seeds);
    return outcomeOf(await traceChanged(random, seed, resealedChanges(random, seed.files)));
  };
}
