// The traffic that experiments run on: the user's capture, or seeded background traffic.
import { basename } from 'node:path';
import { openCapture } from '../../capture/reader.js';
import { readRow } from '../../digest/batch-digests.js';
import { IpLayout } from '../../digest/ip-layout.js';
import { InputError } from '../../io/errors.js';
import { counted } from '../../io/units.js';
import { trafficFrames } from '../../simulate/traffic/frames.js';
import type { StudyOptions } from './study.js';

/** Enough for the longest key, behind options and extension headers. */
const KEPT_BYTES = 256;

export interface StudyPacket {
  timeUs: number;
  /** Its first bytes, from the IP header on. The header is well-formed. */
  bytes: Uint8Array;
  /** The whole IP packet's length; pass it as `onWire` to `IpLayout.read`. */
  totalBytes: number;
  frameBytes: number;
}

interface StudyTraffic {
  packets: StudyPacket[];
  /** For a study's `inputs`. */
  description: string;
}

function packetAt(layout: IpLayout, timeUs: number, frameBytes: number): StudyPacket {
  const bytes = new Uint8Array(layout.bytes.subarray(layout.start, Math.min(layout.end, layout.start + KEPT_BYTES)));
  return { timeUs, bytes, totalBytes: layout.totalBytes, frameBytes };
}

/** Up to `most` IP packets. Generated ones are between the hosts of the options' topology, or of `classroom`. */
export async function studyTraffic(
  options: StudyOptions,
  most: number,
  packetsPerSecond = 5000,
): Promise<StudyTraffic> {
  const { capture, seed, topology } = options;
  const packets: StudyPacket[] = [];
  const layout = new IpLayout();
  if (capture === undefined) {
    for (const { timeUs, frame } of trafficFrames({
      kind: 'background',
      packets: most,
      packetsPerSecond,
      vlanShare: 0,
      seed,
      topology,
    })) {
      layout.read(frame, 14);
      packets.push(packetAt(layout, timeUs, frame.length));
    }
    return { packets, description: `${counted(most, 'packet')} of generated background traffic` };
  }
  const reader = await openCapture(capture);
  for (let batch = await reader.next(); batch && packets.length < most; batch = await reader.next()) {
    for (let row = 0; row < batch.count && packets.length < most; row++) {
      if (batch.version[row] !== 0 && readRow(batch, row, layout) === 'ok') {
        packets.push(packetAt(layout, batch.timeUs[row], batch.frameOnWire[row]));
      }
    }
  }
  await reader.close();
  if (packets.length === 0) throw new InputError(`${capture} holds no IP packet; give a capture that does`);
  const which = packets.length === most ? 'the first' : 'all';
  return { packets, description: `${which} ${counted(packets.length, 'IP packet')} of ${basename(capture)}` };
}
