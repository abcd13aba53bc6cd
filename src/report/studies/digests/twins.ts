// A twin is a packet whose key equals that of a different packet less than a second before it.
import { MIN_DIGEST_BYTES } from '../../../digest/key.js';
import type { MaskName } from '../../../digest/masks.js';
import { SECOND_US } from '../../../io/units.js';
import { keyText, layoutOfPacket } from '../keys.js';
import type { StudyPacket } from '../packets.js';
import { proportion } from '../statistics.js';
import type { Estimate } from '../study.js';

/** The packets of one IP version, in order of time. */
export class TwinCounter {
  readonly packets: StudyPacket[];
  /** Equal for copies of one packet. */
  private readonly identities: number[];

  constructor(packets: readonly StudyPacket[], version: 4 | 6) {
    this.packets = packets.filter(({ bytes }) => bytes[0] >> 4 === version).sort((a, b) => a.timeUs - b.timeUs);
    const known = new Map<string, number>();
    this.identities = this.packets.map((packet, at) => {
      const identity = identityOf(packet);
      if (!known.has(identity)) known.set(identity, at);
      return known.get(identity) ?? at;
    });
  }

  /** The share of packets that repeat one less than a second before them, which no key could tell apart. */
  copies(): Estimate {
    const lastUs = new Map<number, number>();
    let copies = 0;
    this.packets.forEach(({ timeUs }, at) => {
      if (timeUs - (lastUs.get(this.identities[at]) ?? -Infinity) < SECOND_US) copies++;
      lastUs.set(this.identities[at], timeUs);
    });
    return proportion(copies, this.packets.length);
  }

  /** The share of twins among the packets that were captured far enough to have a key. */
  twins(digestBytes: number, leftOff?: MaskName): Estimate {
    // For each key: its latest packet, and the time of the latest that differs from that one.
    const seen = new Map<string, { identity: number; timeUs: number; otherUs: number }>();
    let [twins, keyed] = [0, 0];
    this.packets.forEach((packet, at) => {
      const key = keyText(layoutOfPacket(packet), digestBytes, leftOff);
      if (key === undefined) return;
      const identity = this.identities[at];
      const last = seen.get(key);
      const otherUs = !last ? -Infinity : last.identity === identity ? last.otherUs : last.timeUs;
      seen.set(key, { identity, timeUs: packet.timeUs, otherUs });
      keyed++;
      if (packet.timeUs - otherUs < SECOND_US) twins++;
    });
    return proportion(twins, keyed);
  }
}

/** All that we hold of a packet but what routers change in its IP header. The checksum speaks for the rest. */
function identityOf(packet: StudyPacket): string {
  const layout = layoutOfPacket(packet);
  const header = keyText(layout, MIN_DIGEST_BYTES) ?? '';
  return header + Buffer.from(packet.bytes.subarray(layout.payloadAt)).toString('latin1');
}
