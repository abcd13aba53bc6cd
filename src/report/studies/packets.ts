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
}

interface StudyTraffic {
  packets: StudyPacket[];
  /** For a study's `inputs`. */
  description: string;
}

function packetAt({ bytes, start, end, totalBytes }: IpLayout, timeUs: number, keptBytes = KEPT_BYTES): StudyPacket {
  return { timeUs, bytes: new Uint8Array(bytes.subarray(start, Math.min(end, start + keptBytes))), totalBytes };
}

/** A capture's first `most` IP packets, by frame number. */
export async function readPackets(path: string, most: number, keptBytes?: number): Promise<Map<number, StudyPacket>> {
  const packets = new Map<number, StudyPacket>();
  const layout = new IpLayout();
  const reader = await openCapture(path);
  for (let batch = await reader.next(); batch && packets.size < most; batch = await reader.next()) {
    for (let row = 0; row < batch.count && packets.size < most; row++) {
      if (batch.version[row] === 0 || readRow(batch, row, layout) !== 'ok') continue;
      packets.set(batch.firstFrame + row, packetAt(layout, batch.timeUs[row], keptBytes));
    }
  }
  await reader.close();
  return packets;
}

/** Up to `most` IP packets. Generated ones are between the hosts of the options' topology, or of `classroom`. */
export async function studyTraffic({ capture, seed, topology }: StudyOptions, most: number): Promise<StudyTraffic> {
  if (capture === undefined) {
    const layout = new IpLayout();
    const frames = trafficFrames({
      kind: 'background',
      packets: most,
      packetsPerSecond: 5000,
      vlanShare: 0,
      seed,
      topology,
    });
    const packets = Array.from(frames, ({ timeUs, frame }) => {
      layout.read(frame, 14);
      return packetAt(layout, timeUs);
    });
    return { packets, description: `${counted(most, 'packet')} of generated background traffic` };
  }
  const packets = [...(await readPackets(capture, most)).values()];
  if (packets.length === 0) throw new InputError(`${capture} holds no IP packet; give a capture that does`);
  const which = packets.length === most ? 'the first' : 'all';
  return { packets, description: `${which} ${counted(packets.length, 'IP packet')} of ${basename(capture)}` };
}
