// What routers change in a packet, the key that ignores it, and the twins that a short key makes.
import { join } from 'node:path';
import { writeOutput } from '../../../io/output-file.js';
import type { Random } from '../../../random/random.js';
import type { Topology } from '../../../topology/model.js';
import type { Lab } from '../../lab.js';
import { START_US, writeCapture } from '../scenery/captures.js';
import { addressOf, drawScene, VICTIM, writeTopology } from '../scenery/network.js';
import { redraw } from '../scenery/redraw.js';
import { numbered } from '../scenery/questions.js';
import { BETWEEN_REPORTS, cloneTraffic } from './clones.js';
import { alteredCopies, forwarded, hexDump, sampleSyn } from './copies.js';
import { GUIDE } from './guide.js';
import { aboutCopies, aboutJourney, aboutTwins } from './questions.js';
import { handout, STRETCH } from './text.js';

/** Five routers and two hosts. */
const SHORTEST_PATH = 7;

/**
 * The clone's router is off the original's path. It would take three false positives to name the clone wrongly, so
 * twins are counted alike whatever secret the student's archive has.
 */
function drawHosts(random: Random): { topology: Topology; path: string[]; clone: string } {
  return redraw('a long path and a host off it', () => {
    const { topology, paths } = drawScene({ routers: 10, loops: 2, hosts: 10 }, random);
    const choices = random.shuffled([...paths.values()]);
    const path = choices.find((each) => each.length >= SHORTEST_PATH);
    const other = path && choices.find(([, router]) => !path.includes(router));
    return other && { topology, path, clone: other[0] };
  });
}

export const masks: Lab = {
  name: 'masks',
  title: 'What routers change',
  minutes: 75,
  guide: GUIDE,
  async make({ folder, random }) {
    const { topology, path, clone } = drawHosts(random);
    const ends = { source: addressOf(topology, path[0]), destination: addressOf(topology, VICTIM) };
    const sent = sampleSyn(ends, random);
    const routers = random.between(2, path.length - 2);
    const mss = random.between(1200, 1452);
    const later = forwarded(sent, routers, mss, random);
    const altered = alteredCopies(sent, random);
    const copies = [sent, later, ...altered.map(({ packet }) => packet)];
    const [first, second] = cloneTraffic(ends, random);
    first.unshift({ timeUs: START_US, packet: sent });
    // So that the best X for `short.pcap` has a count of twins that no other question asks for.
    const snapBytes = random.between(BETWEEN_REPORTS.from, BETWEEN_REPORTS.to);

    await writeTopology(folder, topology);
    writeCapture(join(folder, 'first.pcap'), first);
    writeCapture(join(folder, 'second.pcap'), second);
    writeCapture(join(folder, 'short.pcap'), first, snapBytes);
    // Evenly spaced, so that the times do not tell where frame 2 was captured.
    const timed = copies.map((packet, at) => ({ timeUs: START_US + at * 10_000, packet }));
    writeCapture(join(folder, 'copies.pcap'), timed);
    writeOutput(join(folder, 'copies.txt'), hexDump(copies));
    const questions = numbered([
      ...aboutJourney({ path, sent, later, routers, mss }),
      ...aboutCopies(sent, altered),
      ...aboutTwins([first, second], clone, snapBytes),
    ]);
    return {
      handout: handout({ original: path[0], clone, snapBytes }),
      questions,
      stretch: STRETCH,
      picture: topology,
    };
  },
};
