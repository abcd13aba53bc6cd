// Cutting TCP's data into segments and joining them, as network cards and Linux do (TSO, GSO and GRO).
import { read16, read32, write16, write32 } from '../digest/ip-layout.js';
import { SimulatedPacket } from './simulated-packet.js';
import { TcpFlag } from './traffic/packet.js';

/** The flags that belong to the last segment alone. */
const LAST_FLAGS = TcpFlag.fin | TcpFlag.psh;

const flagsAt = (packet: SimulatedPacket): number => packet.dataAt + 13;
const sequenceOf = (packet: SimulatedPacket): number => read32(packet.bytes, packet.dataAt + 4);

/** Whether it has data, and no flag that would make its place in the stream special. */
function isPlainData(packet: SimulatedPacket): boolean {
  const { tcpDataAt } = packet;
  return (
    tcpDataAt > 0 && tcpDataAt < packet.totalBytes && (packet.bytes[flagsAt(packet)] & ~LAST_FLAGS) === TcpFlag.ack
  );
}

export const maySegment = (packet: SimulatedPacket, mtu: number): boolean =>
  isPlainData(packet) && packet.tcpDataAt < mtu;

/** Each segment has the next IP id. */
export function segment(packet: SimulatedPacket, mtu: number): SimulatedPacket[] {
  const { tcpDataAt, totalBytes } = packet;
  const segments: SimulatedPacket[] = [];
  for (let at = tcpDataAt; at < totalBytes; at += mtu - tcpDataAt) {
    const end = Math.min(totalBytes, at + mtu - tcpDataAt);
    const data = packet.bytes.subarray(at, end);
    const bytes = new Uint8Array(tcpDataAt + data.length);
    bytes.set(packet.bytes.subarray(0, tcpDataAt));
    bytes.set(data, tcpDataAt);
    if (packet.version === 4) write16(bytes, 4, read16(bytes, 4) + segments.length);
    write32(bytes, packet.dataAt + 4, sequenceOf(packet) + at - tcpDataAt);
    if (end < totalBytes) bytes[flagsAt(packet)] &= ~LAST_FLAGS;
    segments.push(SimulatedPacket.resized(bytes, tcpDataAt + end - at));
  }
  return segments;
}

/** What segments must share to be joined: addresses, ports, acknowledgement and options. Nothing if it cannot be. */
export function streamName(packet: SimulatedPacket): string | undefined {
  if (!isPlainData(packet)) return undefined;
  const part = (start: number, end: number): string =>
    packet.bytes.subarray(packet.dataAt + start, packet.dataAt + end).join();
  const options = part(20, packet.tcpDataAt - packet.dataAt);
  return `${packet.source().join()} ${packet.destination().join()} ${packet.dataAt} ${part(0, 4)} ${part(8, 12)} ${options}`;
}

/** Whether `next` carries on from a run of segments with its `streamName`, and fits in one packet with them. */
export function continues(run: readonly SimulatedPacket[], next: SimulatedPacket): boolean {
  const last = run[run.length - 1];
  const isNext = ((sequenceOf(last) + last.totalBytes - last.tcpDataAt) | 0) === sequenceOf(next);
  const joinedBytes = ((sequenceOf(next) - sequenceOf(run[0])) >>> 0) + next.totalBytes;
  return isNext && joinedBytes <= 0xffff && (last.bytes[flagsAt(last)] & TcpFlag.fin) === 0;
}

/** The packet has the first one's headers. */
export function join(run: readonly SimulatedPacket[]): SimulatedPacket {
  const [first, last] = [run[0], run[run.length - 1]];
  const parts = run.map((each) => each.bytes.subarray(each === first ? 0 : each.tcpDataAt, each.end));
  const bytes = new Uint8Array(Buffer.concat(parts));
  bytes[flagsAt(first)] |= last.bytes[flagsAt(last)];
  return SimulatedPacket.resized(bytes);
}
