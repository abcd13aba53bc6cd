// A filter's false-positive rate: predicted, measured, saturated and paid for.
import { join } from 'node:path';
import { SECOND_US } from '../../../io/units.js';
import type { Random } from '../../../random/random.js';
import { buildPacket } from '../../../simulate/traffic/packet.js';
import { TopologyBuilder } from '../../../topology/builder.js';
import type { Topology } from '../../../topology/model.js';
import type { Lab } from '../../lab.js';
import { START_US, type TimedPacket, writeCapture } from '../scenery/captures.js';
import { addressOf, VICTIM, writeTopology } from '../scenery/network.js';
import { numbered } from '../scenery/questions.js';
import { drawFigures, UNSENT_PACKETS } from './figures.js';
import { GUIDE } from './guide.js';
import { aboutFlood, aboutMeasuring } from './measuring.js';
import { drawOffers } from './offers.js';
import { aboutBudget, aboutDesign } from './planning.js';
import { handout, STRETCH } from './text.js';

const SENDER = 'sender';
/** Each capture lies in the middle of one second, so every packet is in one page, and every query asks that page. */
const FIRST_US = START_US + 0.3 * SECOND_US;
const SPAN_US = 0.4 * SECOND_US;

function oneRouter(): Topology {
  const builder = new TopologyBuilder();
  const router = builder.addNode('router');
  for (const [name, address] of Object.entries({ [SENDER]: '198.51.100.10/24', [VICTIM]: '192.0.2.10/24' })) {
    const end = builder.newEnd(builder.addNode(name, 'host'));
    builder.addAddress(end, address);
    builder.addLink(end, builder.newEnd(router));
  }
  return builder.finish('lab');
}

/** SYNs that differ from each other, and from those to any other port. */
function syns(topology: Topology, port: number, count: number, random: Random): Uint8Array[] {
  const [source, destination] = [SENDER, VICTIM].map((host) => addressOf(topology, host));
  const firstId = random.below(0x10000);
  return Array.from({ length: count }, (_, at) =>
    buildPacket({
      source,
      destination,
      protocol: 'tcp',
      sourcePort: random.between(61_000, 65_535),
      destinationPort: port,
      sequence: random.uint32(),
      id: (firstId + at) & 0xffff,
    }),
  );
}

function paced(packets: Uint8Array[]): TimedPacket[] {
  return packets.map((packet, at) => ({ timeUs: FIRST_US + Math.floor((at * SPAN_US) / packets.length), packet }));
}

export const sizing: Lab = {
  name: 'sizing',
  title: 'Size a filter',
  minutes: 75,
  guide: GUIDE,
  async make({ folder, random }) {
    const figures = drawFigures(random);
    const offers = drawOffers(figures, random);
    const topology = oneRouter();
    const flood = syns(topology, 80, figures.floodPackets, random);
    const repeats = Array.from({ length: figures.floodFrames - flood.length }, () => random.pick(flood));

    await writeTopology(folder, topology);
    writeCapture(join(folder, 'traffic.pcap'), paced(syns(topology, 443, figures.packets, random)));
    writeCapture(join(folder, 'flood.pcap'), paced(random.shuffled([...flood, ...repeats])));
    writeCapture(join(folder, 'unsent.pcap'), paced(syns(topology, 22, UNSENT_PACKETS, random)));
    const questions = numbered([
      ...aboutMeasuring(figures),
      ...aboutFlood(figures),
      ...aboutDesign(figures, offers),
      ...aboutBudget(figures, offers),
    ]);
    return { handout: handout(figures, offers), questions, stretch: STRETCH, picture: topology };
  },
};
