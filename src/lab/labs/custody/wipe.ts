// Chooses the page to wipe: one whose loss costs a trace one witness, and nothing more.
import { Archive } from '../../../archive/archive.js';
import type { Random } from '../../../random/random.js';
import type { Hop, Trace } from '../../../trace/explain/result.js';
import { VICTIM } from '../scenery/network.js';
import type { ReceivedPacket } from '../scenery/play.js';
import { pageOf, type PlacedPage, tryWiping, type Witness, witnessesOf } from './damage.js';
import { traceOf } from './prove.js';
import { follows } from '../scenery/traces.js';

export interface Wipe {
  page: PlacedPage;
  /** A packet that the page held, and the other end of that hop. */
  frame: number;
  otherWitness: Witness;
}

/** The archive as it is on disk now: one that is open remembers the chunks that it has read. */
export const reopened = (archive: Archive): Archive => new Archive(archive.files, archive);

const innerHops = ({ hops, origins }: Trace): Hop[] =>
  hops.filter(({ from, to }) => from !== origins[0] && to !== VICTIM);

/** `candidates` are frames of `capture`. Nothing if none will do, and the archive is then as it was. */
export async function wipePage(
  archive: Archive,
  capture: string,
  candidates: readonly ReceivedPacket[],
  random: Random,
): Promise<Wipe | undefined> {
  for (const { frame, path } of random.shuffled(candidates)) {
    const before = await traceOf(archive, { capture, packets: frame });
    if (!follows(before, path) || innerHops(before).length === 0) continue;
    const hop = random.pick(innerHops(before));
    const [lost, otherWitness] = random.shuffled(witnessesOf(hop));
    const wanted = (each: Hop): Hop['seenBy'] =>
      each.from !== hop.from ? 'both' : lost.router === hop.to ? 'sender' : 'receiver';
    const costsOneWitness = async (): Promise<boolean> => {
      const after = await traceOf(reopened(archive), { capture, packets: frame });
      return (
        follows(after, path) &&
        after.hops.every((each) => each.seenBy !== 'neither') &&
        innerHops(after).every((each) => each.seenBy === wanted(each))
      );
    };
    const page = pageOf(archive, before, lost);
    if (await tryWiping(archive, page, costsOneWitness)) return { page, frame, otherWitness };
  }
  return undefined;
}
