import { type Direction, NO_INTERFACE, type PacketBatch } from '../capture/batch.js';
import { destinationMac, sourceMac } from '../capture/link-facts.js';
import { portableLinkType } from '../capture/writer.js';
import { readRow } from '../digest/batch-digests.js';
import { readCarried, readQuoted } from '../digest/carried.js';
import { IpLayout, read16, type LayoutResult } from '../digest/ip-layout.js';
import { digestBytesThatFit, keyOf } from '../digest/key.js';
import { looksLikeReply } from '../digest/services.js';
import type { Selection } from './selection.js';
import { traitsOf, vlanTagsOf } from './traffic/traits.js';

/** Enough of a packet to show its headers and the longest key. */
const KEPT_BYTES = 256;

/** All that it takes to write a frame to another capture. */
interface WholeFrame {
  bytes: Uint8Array;
  wireBytes: number;
  linkType: number;
  interfaceName: string | undefined;
  direction: Direction;
}

function wholeFrameOf(batch: PacketBatch, row: number): WholeFrame | undefined {
  if (batch.interface[row] === NO_INTERFACE) return undefined;
  const start = batch.frameOffset[row];
  return {
    bytes: Buffer.from(batch.bytes.subarray(start, start + batch.frameCaptured[row])),
    wireBytes: batch.frameOnWire[row],
    linkType: portableLinkType(batch, row),
    interfaceName: batch.interfaces[batch.interface[row]].name,
    direction: batch.direction[row] as Direction,
  };
}

/** A frame that was chosen for tracing. */
export interface Subject {
  frame: number;
  /** As the capture has it. */
  timeUs: number;
  /** How far ahead that was, if the archive knows the capture's clock. */
  aheadUs: number | undefined;
  /** The name that the capture gives to its interface. */
  interfaceName: string | undefined;
  /** Of the frame, or −1. */
  destinationMac: number;
  sourceMac: number;
  looksLikeReply: boolean;
  /** Absent if it cannot be traced; `fault` then says why. */
  key: Uint8Array | undefined;
  fault: string | undefined;
  carriedKey: Uint8Array | undefined;
  /** For a quoted packet, the key of the ICMP error around it. */
  errorKey: Uint8Array | undefined;
  totalBytes: number;
  /** Its TTL, as the capture has it. */
  hopLimit?: number;
  /** −1 if it has none. */
  sourcePort: number;
  destinationPort: number;
  /** For grouping it with like packets. A quoted packet has none. */
  traits?: number[];
  vlanTags?: number;
  /** Its first bytes, if they were asked for. */
  bytes: Uint8Array | undefined;
  /** If frames were asked for. */
  wholeFrame?: WholeFrame;
}

export class SubjectReader {
  private readonly outer = new IpLayout();
  private readonly inner = new IpLayout();

  constructor(
    private readonly selection: Selection,
    private readonly options: { digestBytes: number; quoted: boolean; keepBytes: boolean; keepFrames?: boolean },
  ) {}

  /** The row as a subject, if it is wanted. */
  read(batch: PacketBatch, row: number): Subject | undefined {
    const { selection, outer, inner } = this;
    const frame = batch.firstFrame + row;
    if (!selection.wantsFrame(frame, batch.timeUs[row])) return undefined;
    const excuse = batch.excuses?.[row];
    if (excuse && !selection.byNumber) return undefined;
    const result = batch.version[row] === 0 ? undefined : readRow(batch, row, outer);
    if (!selection.wantsPacket(result === 'ok' ? outer : undefined)) return undefined;
    if (this.options.quoted && !selection.byNumber && !(result === 'ok' && outer.isIcmpError)) return undefined;

    const subject: Subject = {
      frame,
      timeUs: batch.timeUs[row],
      aheadUs: undefined,
      interfaceName: result && batch.interfaces[batch.interface[row]].name,
      destinationMac: result ? destinationMac(batch, row) : -1,
      sourceMac: result ? sourceMac(batch, row) : -1,
      looksLikeReply: result === 'ok' && !this.options.quoted && looksLikeReply(outer),
      key: undefined,
      fault: undefined,
      carriedKey: undefined,
      errorKey: undefined,
      totalBytes: 0,
      sourcePort: -1,
      destinationPort: -1,
      bytes: undefined,
      traits: result === 'ok' && !this.options.quoted ? traitsOf(outer) : undefined,
      vlanTags: result ? vlanTagsOf(batch, row) : 0,
    };
    if (this.options.keepFrames) subject.wholeFrame = wholeFrameOf(batch, row);
    this.describe(subject, outer, result, 'The capture');
    if (!subject.key) return excuse ? { ...subject, fault: excuse } : subject;
    if (this.options.quoted) {
      subject.errorKey = subject.key;
      const quote = readQuoted(outer, inner);
      this.describe(subject, inner, quote, 'The ICMP error');
      if (!quote) subject.fault = 'The frame is not an ICMP error, so it quotes no packet.';
    } else if (readCarried(outer, inner) === 'ok') subject.carriedKey = keyOf(inner, this.options.digestBytes);
    return subject;
  }

  private describe(subject: Subject, packet: IpLayout, result: LayoutResult | undefined, holder: string): void {
    subject.key = result === 'ok' ? keyOf(packet, this.options.digestBytes) : undefined;
    if (result === undefined) subject.fault = 'The frame holds no IP packet.';
    else if (result === 'malformed') subject.fault = 'Its IP header is malformed.';
    else if (result === 'cut-short') subject.fault = `${holder} cut it off inside its IP header.`;
    else if (!subject.key) {
      const fitting = digestBytesThatFit(packet);
      subject.fault = `${holder} cut it shorter than the key; an archive made with --digest-bytes ${fitting} would fit.`;
    } else {
      subject.totalBytes = packet.totalBytes;
      subject.hopLimit = packet.bytes[packet.hopLimitAt];
      subject.sourcePort = packet.hasPorts ? read16(packet.bytes, packet.dataAt) : -1;
      subject.destinationPort = packet.hasPorts ? read16(packet.bytes, packet.dataAt + 2) : -1;
      if (this.options.keepBytes) {
        subject.bytes = new Uint8Array(
          packet.bytes.subarray(packet.start, Math.min(packet.end, packet.start + KEPT_BYTES)),
        );
      }
    }
  }
}
