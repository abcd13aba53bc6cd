// Archives with a capture to trace and, by frame number, the true origins.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Committer } from '../../src/archive/committer.js';
import { settingsFrom } from '../../src/archive/settings.js';
import { ArchiveWriter } from '../../src/archive/writer.js';
import { LinkType } from '../../src/capture/link-types.js';
import { createDigester } from '../../src/digest/digester.js';
import { Random } from '../../src/random/random.js';
import { record } from '../../src/api/record.js';
import { Recorder } from '../../src/router/recorder.js';
import { Simulation } from '../../src/simulate/simulation.js';
import { nodeIndex } from '../../src/topology/lookup.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { writeFrames } from '../support/captures.js';
import { START_US, topologyOf } from '../support/networks.js';
import { EVENTFUL_NETWORK, plainPacket } from './seed-packets.js';

/** One more than fills a catalog. */
const COMMITS = 17;

export async function recordedArchive(scenario, archive, captures = join(scenario, 'routers')) {
  await record({ captures: [captures], topology: join(scenario, 'topology.yaml'), out: archive, seed: 1, jobs: 1 });
  const truth = JSON.parse(readFileSync(join(scenario, 'truth.json'), 'utf8'));
  const origins = new Map(Object.entries(truth).map(([frame, path]) => [Number(frame), path[0]]));
  return { archive, capture: join(scenario, 'victim.pcap'), from: 'victim', origins };
}

/** It has catalogs and every kind of transform. Each sender forges the other's address half of the time. */
export async function simulatedArchive(archive) {
  const random = new Random('archive');
  const [topology, settings] = [await topologyOf(EVENTFUL_NETWORK), settingsFrom({ seed: 1 })];
  const writer = await ArchiveWriter.open(archive, { madeBy: 'replay', settings, topology }, {});
  const committer = new Committer(writer.placeFor(), (commit) => writer.publish(commit));
  const recorder = new Recorder(new NetworkMap(topology), settings, committer);
  const [frames, origins] = [[], new Map()];
  const simulation = new Simulation(topology, recorder, await createDigester(settings), {
    onDelivery({ packet, timeUs, path }) {
      if (path.at(-1) !== nodeIndex(topology, 'h3')) return;
      origins.set(frames.push([timeUs, packet.bytes]), topology.nodes[path[0]].name);
    },
  });
  for (let commit = 0; commit < COMMITS; commit++) {
    const startUs = START_US + commit * 2e6;
    for (let at = 0; at < 8; at++) {
      const bytes = plainPacket(random, random.between(1, 2), { sourcePort: 2000 + 8 * commit + at, ttl: 64 });
      simulation.sendBytes(bytes, startUs + at * 1000, nodeIndex(topology, random.pick(['h1', 'h2'])));
    }
    recorder.closeAll();
    committer.watch([startUs - 1e6, startUs + 1e6]);
    await committer.commit();
  }
  await committer.finish();
  await writer.finish([{ firstUs: frames[0][0], shiftUs: 0, longestTransitUs: 0, to: nodeIndex(topology, 'h3') }]);
  return { archive, capture: writeFrames(`${archive}.pcap`, frames, LinkType.raw), from: 'h3', origins };
}
