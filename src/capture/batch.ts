/** Which way a frame crossed its interface. */
export const Direction = { in: 0, out: 1, unknown: 2 } as const;
export type Direction = (typeof Direction)[keyof typeof Direction];

/** An interface as a capture describes it. A pcap file has one; a pcapng file has one for each description block. */
export interface CaptureInterface {
  linkType: number;
  name?: string;
}

/** Whether a capture was made at a mirror's collector. With `erspan`, packets outside ERSPAN count as well. */
export type Mirroring = boolean | 'erspan';

/** The most rows that a batch has. */
export const BATCH_ROWS = 16_384;

/** In the `interface` column: something that Wireshark numbers but that crossed no interface. It never holds IP. */
export const NO_INTERFACE = 0xffff_ffff;

/**
 * Consecutive frames of one capture, a row each, held in columns so that no frame needs an object.
 * The reader reuses the batch and its bytes: both are valid only until the next batch is asked for.
 */
export class PacketBatch {
  /** The bytes that the offsets point into. */
  bytes: Uint8Array = new Uint8Array(0);
  count = 0;
  /** Wireshark's number for row 0. Every frame has a row, IP or not. */
  firstFrame = 1;
  interfaces: CaptureInterface[] = [];
  /** Whether the capture was made at a collector, so that its packets are those inside TZSP, VXLAN or GENEVE. */
  isMirror = false;
  /** False where a packet that looks like ERSPAN is only one more packet on the link. */
  hasErspan = true;
  /** Set if the kernel made these rows. While it still holds their bytes, those need not be copied in to be digested. */
  kernelTicket: number | undefined = undefined;
  /** Of packets in text, by row: why a numbered entry, such as an event of a log, is no packet. */
  excuses: (string | undefined)[] | undefined = undefined;

  /** Whole microseconds since 1970. */
  readonly timeUs: Float64Array;
  readonly frameOffset: Uint32Array;
  readonly frameCaptured: Uint32Array;
  /** The frame's length on the wire; never less than `frameCaptured`. */
  readonly frameOnWire: Uint32Array;
  /** An index into `interfaces`, or NO_INTERFACE. */
  readonly interface: Uint32Array;
  readonly direction: Uint8Array;
  /** 4 or 6, or 0 for a frame that holds no IP packet; the `ip` columns of such a row mean nothing. */
  readonly version: Uint8Array;
  /** For a row of version 0: why, as in skip-reasons.ts, or 0 if it is no frame at all. */
  readonly skipReason: Int32Array;
  readonly ipOffset: Uint32Array;
  /** Bytes from `ipOffset` to the end of what was captured, link padding included. May be less than an IP header. */
  readonly ipCaptured: Uint32Array;
  /** Bytes from `ipOffset` to the end of the frame as it was on the wire; never less than `ipCaptured`. */
  readonly ipOnWire: Uint32Array;

  /** A small file gets fewer rows, since thousands may be open at once. */
  constructor(readonly capacity: number = BATCH_ROWS) {
    this.timeUs = new Float64Array(capacity);
    this.frameOffset = new Uint32Array(capacity);
    this.frameCaptured = new Uint32Array(capacity);
    this.frameOnWire = new Uint32Array(capacity);
    this.interface = new Uint32Array(capacity);
    this.direction = new Uint8Array(capacity);
    this.version = new Uint8Array(capacity);
    this.skipReason = new Int32Array(capacity);
    this.ipOffset = new Uint32Array(capacity);
    this.ipCaptured = new Uint32Array(capacity);
    this.ipOnWire = new Uint32Array(capacity);
  }
}
