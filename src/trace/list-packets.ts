// One screenful of the packets that a selection takes, and how many it takes in all.
import { openPackets, type PacketInput } from '../capture/packets.js';
import { readRow } from '../digest/batch-digests.js';
import { IpLayout, read16 } from '../digest/ip-layout.js';
import { breathe } from '../io/breathe.js';
import { formatTime } from '../io/units.js';
import { formatAddress } from '../topology/address.js';
import { identifiersOf } from '../topology/identifiers.js';
import type { PacketAddresses } from './explain/result.js';
import { protocolName, Selection, type Selectors } from './selection.js';
import type { TraceSource } from './source.js';
import { kindOf, type TrafficKind } from './traffic/traits.js';

/** Once the rows are found, counting the rest may take this long. It reads a few million frames. */
const COUNTING_MS = 2000;

/** A frame with no IP packet has only its number and time. */
export interface ListedPacket extends Partial<PacketAddresses> {
  frame: number;
  time: string;
  protocol?: string;
  kind?: TrafficKind;
  bytes?: number;
}

export interface PacketList {
  rows: ListedPacket[];
  /** How many come before the first row. */
  skipped: number;
  matches: number;
  /** False if there may be more matches than were counted. */
  isCounted: boolean;
  warnings: string[];
}

function fieldsOf(packet: IpLayout): Omit<ListedPacket, 'frame' | 'time'> {
  const { bytes, dataAt } = packet;
  return {
    source: formatAddress(packet.source()),
    destination: formatAddress(packet.destination()),
    ...(packet.hasPorts && { sourcePort: read16(bytes, dataAt), destinationPort: read16(bytes, dataAt + 2) }),
    protocol: protocolName(packet.protocol),
    kind: kindOf(packet),
    bytes: packet.totalBytes,
  };
}

export async function listPackets(
  { topology, span }: Pick<TraceSource, 'topology' | 'span'>,
  options: PacketInput & Selectors & { from?: string },
  skipped: number,
  mostRows: number,
): Promise<PacketList> {
  const [selection, packet] = [new Selection(options), new IpLayout()];
  const reader = await openPackets({ ...options, span }, () => identifiersOf(topology.nodes, options.from));
  const list: PacketList = { rows: [], skipped, matches: 0, isCounted: true, warnings: reader.warnings };
  let deadlineMs = Infinity;
  try {
    for (
      let batch = await reader.next();
      batch && batch.firstFrame <= selection.lastFrame;
      batch = await reader.next()
    ) {
      for (let row = 0; row < batch.count; row++) {
        const frame = batch.firstFrame + row;
        if (!selection.wantsFrame(frame, batch.timeUs[row]) || (batch.excuses?.[row] && !selection.byNumber)) continue;
        const isIp = batch.version[row] !== 0 && readRow(batch, row, packet) === 'ok';
        if (!selection.wantsPacket(isIp ? packet : undefined)) continue;
        if (list.matches++ >= skipped && list.rows.length < mostRows)
          list.rows.push({ frame, time: formatTime(batch.timeUs[row]), ...(isIp && fieldsOf(packet)) });
      }
      if (list.matches > skipped + mostRows) deadlineMs = Math.min(deadlineMs, performance.now() + COUNTING_MS);
      if (performance.now() > deadlineMs) return { ...list, isCounted: false };
      await breathe();
    }
  } finally {
    await reader.close();
  }
  return list;
}
