import { formatTime } from '../io/units.js';
import { NO_INTERFACE, type PacketBatch } from './batch.js';
import { withOneUnpacked } from './containers/with-unpacked.js';
import { linkTypeName } from './link-types.js';
import { openPackets, type PacketReader } from './packets.js';

export interface CaptureSummary {
  format: PacketReader['format'];
  frames: number;
  ipv4: number;
  ipv6: number;
  /** Frames that hold no IP packet, by reason, commonest first. */
  skipped: Record<string, number>;
  /** IP frames that were captured shorter than they were on the wire. */
  cutShort: number;
  /** The earliest and latest times, in ISO 8601; null for a capture with no frames. */
  firstTime: string | null;
  lastTime: string | null;
  interfaces: { name?: string; linkType: string }[];
  warnings: string[];
}

class Tally {
  frames = 0;
  ipv4 = 0;
  ipv6 = 0;
  cutShort = 0;
  firstUs = Infinity;
  lastUs = -Infinity;

  add({ count, interface: interfaces, timeUs, version, ipCaptured, ipOnWire }: PacketBatch): void {
    this.frames += count;
    for (let row = 0; row < count; row++) {
      if (interfaces[row] === NO_INTERFACE) continue;
      if (timeUs[row] < this.firstUs) this.firstUs = timeUs[row];
      if (timeUs[row] > this.lastUs) this.lastUs = timeUs[row];
      if (version[row] === 0) continue;
      if (version[row] === 4) this.ipv4++;
      else this.ipv6++;
      if (ipCaptured[row] < ipOnWire[row]) this.cutShort++;
    }
  }
}

const timeOrNull = (timeUs: number): string | null => (Number.isFinite(timeUs) ? formatTime(timeUs) : null);

type OnProgress = (fraction: number | undefined, frames: number) => void;

async function summarize(path: string, onProgress?: OnProgress): Promise<CaptureSummary> {
  const reader = await openPackets({ capture: path, anyTime: true });
  const tally = new Tally();
  try {
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      tally.add(batch);
      onProgress?.(reader.totalBytes ? Math.min(1, reader.bytesRead / reader.totalBytes) : undefined, reader.frames);
    }
  } finally {
    await reader.close();
  }
  return {
    format: reader.format,
    frames: tally.frames,
    ipv4: tally.ipv4,
    ipv6: tally.ipv6,
    skipped: Object.fromEntries(Object.entries(reader.skipped).sort(([, a], [, b]) => b - a)),
    cutShort: tally.cutShort,
    firstTime: timeOrNull(tally.firstUs),
    lastTime: timeOrNull(tally.lastUs),
    interfaces: reader.interfaces.map((entry) => ({ ...entry, linkType: linkTypeName(entry.linkType) })),
    warnings: reader.warnings,
  };
}

/** Reads a whole capture and counts what it holds. `fraction` is undefined on a pipe. */
export function inspectCapture(path: string, onProgress?: OnProgress): Promise<CaptureSummary> {
  return withOneUnpacked(path, (file) => summarize(file, onProgress));
}
