// Packets held in memory, and the small captures that labs make of them.
import { writeFileSync } from 'node:fs';
import { LinkType } from '../../../capture/link-types.js';
import { openCapture } from '../../../capture/reader.js';
import { PcapWriter } from '../../../capture/writer.js';
import { trafficFrames } from '../../../simulate/traffic/frames.js';
import { ethernetHeaderBytes } from '../../../simulate/traffic/ethernet.js';
import type { TrafficOptions } from '../../../simulate/traffic/options.js';
import type { Topology } from '../../../topology/model.js';

/** When every lab's traffic begins. */
export const START_US = Date.UTC(2026, 0, 1, 9) * 1000;

export interface TimedPacket {
  timeUs: number;
  /** From the IP header on. */
  packet: Uint8Array;
  /** Its whole length, if the capture cut it short. */
  wireBytes?: number;
}

export function inTimeOrder<Packet extends TimedPacket>(packets: readonly Packet[]): Packet[] {
  return [...packets].sort((first, second) => first.timeUs - second.timeUs);
}

/** What `generate` would make, as IPv4 without link headers. By default it begins at START_US. */
export function generated(topology: Topology, options: TrafficOptions): TimedPacket[] {
  const frames = trafficFrames({ startUs: START_US, ...options, ipv6Share: 0, vlanShare: 0, topology });
  return Array.from(frames, ({ timeUs, frame }) => {
    const packet = frame.subarray(ethernetHeaderBytes(false));
    return { timeUs, packet: packet.slice(0, (packet[2] << 8) | packet[3]) };
  });
}

/** A pcap of raw IP, so that no MAC address tells of the sender. Frames are in order of time. */
export function writeCapture(path: string, packets: readonly TimedPacket[], snapBytes = Infinity): void {
  // Not synced, which is most of the time on a slow disk: nearly all of these files are thrown away.
  const parts: Buffer[] = [];
  const writer = new PcapWriter({ path, write: (data) => parts.push(Buffer.from(data)) }, LinkType.raw);
  for (const { timeUs, packet, wireBytes } of inTimeOrder(packets)) {
    writer.write(timeUs, packet.subarray(0, snapBytes), wireBytes ?? packet.length);
  }
  writeFileSync(path, Buffer.concat(parts));
}

/** Frames that are not IP are passed over. */
export async function* packetsIn(path: string): AsyncGenerator<TimedPacket> {
  const reader = await openCapture(path);
  try {
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      const { bytes, ipOffset, ipCaptured, ipOnWire, timeUs, version } = batch;
      for (let row = 0; row < batch.count; row++) {
        if (version[row] === 0) continue;
        const packet = new Uint8Array(bytes.subarray(ipOffset[row], ipOffset[row] + ipCaptured[row]));
        yield { timeUs: timeUs[row], packet, ...(ipOnWire[row] > packet.length && { wireBytes: ipOnWire[row] }) };
      }
    }
  } finally {
    await reader.close();
  }
}

export async function readCapture(path: string): Promise<TimedPacket[]> {
  const packets: TimedPacket[] = [];
  for await (const packet of packetsIn(path)) packets.push(packet);
  return packets;
}
