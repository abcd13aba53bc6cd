// Joins a byte source, a framer and the link decoder into a reader of batches.
import { InputError } from '../io/errors.js';
import { counted, SECOND_US } from '../io/units.js';
import { BATCH_ROWS, type CaptureInterface, PacketBatch, type Mirroring } from './batch.js';
import { LinkDecoder } from './decode.js';
import { PCAP_HEADER_BYTES, PCAP_RECORD_BYTES } from './formats.js';
import { Damage, type Drop, type Framer, type Remarks } from './framer.js';
import { PcapFramer } from './pcap.js';
import { PcapngFramer } from './pcapng.js';
import { CONTAINER_MAGIC_BYTES, MAGIC_BYTES, sniff, sniffContainer, unreadFormError } from './sniff.js';
import { type ByteSource, fileWord, openSource, sourceName } from './source.js';
import { startsAsText } from './text/lines.js';
import { UnpackedSource, unpackedWindow } from './unpack/source.js';
import { ByteWindow } from './window.js';

/** Any more are joined to the last. */
const MAX_DROPS = 1000;

export class CaptureReader {
  /** Frames given out so far. */
  frames = 0;
  /** Those of them that hold no IP packet, by reason. */
  readonly skipped: Record<string, number> = {};
  /** The reasons among those that leave open whether the frame holds one, in a form that is not read. */
  readonly hidingReasons = new Set<string>();
  /** Frames that the file says were dropped before they reached it, and when. The list may be emptied. */
  dropped = 0;
  readonly drops: Drop[] = [];
  /** The first and last times at which the file says that its capture was running, apart from its frames. */
  runningFromUs = Infinity;
  runningToUs = -Infinity;
  /** Each names the file. */
  readonly warnings: string[] = [];

  private readonly framer: Framer;
  private readonly batch: PacketBatch;
  private readonly decoder: LinkDecoder;
  private readonly unpacked: UnpackedSource | undefined;
  private readonly remarks: Remarks = {
    skip: (reason, mayHideIp) => {
      this.skipped[reason] = (this.skipped[reason] ?? 0) + 1;
      if (mayHideIp) this.hidingReasons.add(reason);
    },
    drop: (drop) => this.addDrop(drop),
    running: (timeUs) => {
      this.runningFromUs = Math.min(this.runningFromUs, timeUs);
      this.runningToUs = Math.max(this.runningToUs, timeUs);
    },
    warn: (message) => void this.warnings.push(`${sourceName(this.path)}: ${message}`),
  };
  private closed = false;

  /** Use `openCapture`. */
  constructor(
    readonly path: string,
    readonly format: 'pcap' | 'pcapng',
    private readonly window: ByteWindow,
  ) {
    this.framer = format === 'pcap' ? new PcapFramer(window) : new PcapngFramer(this.remarks);
    this.batch = new PacketBatch(Math.min(BATCH_ROWS, Math.ceil(window.bytes.length / PCAP_RECORD_BYTES)));
    this.batch.interfaces = this.framer.interfaces;
    this.decoder = new LinkDecoder(fileWord(path), format, this.remarks);
    this.unpacked = unpackedSource(window);
  }

  /** Those met so far: a pcapng file may describe one at any point, and has none before the first `next`. */
  get interfaces(): CaptureInterface[] {
    return this.framer.interfaces;
  }

  /** The bytes up to the end of the last batch. Of a compressed file, those that have been unpacked. */
  get bytesRead(): number {
    return this.unpacked?.packedBytes ?? this.window.position;
  }

  /** The file's size when it was opened. A pipe has none. */
  get totalBytes(): number | undefined {
    return this.window.source.totalBytes;
  }

  /** With true, it gives the frames inside TZSP, VXLAN and GENEVE too, and skips the collector's own. See mirrors.ts. */
  readAs(mirroring: Mirroring): void {
    [this.batch.isMirror, this.batch.hasErspan] = [mirroring === true, mirroring !== false];
  }

  /**
   * The next frames, at least one, or undefined at the end. On a pipe it waits only until one frame is whole.
   * Every frame before a damaged record is given out before the error. The end and an error both close the reader.
   */
  async next(): Promise<PacketBatch | undefined> {
    try {
      while (!this.closed) {
        const wantedBytes = this.frameWindow();
        if (this.batch.count > 0) return this.batch;
        if (!(await this.window.fill(wantedBytes)) && !this.closed) await this.finish();
      }
      return undefined;
    } catch (error) {
      await this.close();
      throw located(error, this.path, `frame ${this.frames + 1}, ${this.place}`);
    }
  }

  /** May be called again. A `next` that is waiting on a quiet pipe then gives undefined. */
  close(): Promise<void> {
    this.closed = true;
    return this.window.source.close();
  }

  private addDrop(drop: Drop): void {
    const last = this.drops.at(-1);
    this.dropped += drop.count;
    if (!last || (drop.startUs > last.endUs + SECOND_US && this.drops.length < MAX_DROPS))
      return void this.drops.push(drop);
    last.count += drop.count;
    [last.startUs, last.endUs] = [Math.min(last.startUs, drop.startUs), Math.max(last.endUs, drop.endUs)];
  }

  private get place(): string {
    return `${this.unpacked ? 'unpacked byte' : 'byte'} ${this.window.position}`;
  }

  /** Makes a batch of what the window holds, and returns the bytes needed to go on. */
  private frameWindow(): number {
    const { batch, window } = this;
    batch.bytes = window.bytes;
    batch.count = 0;
    batch.kernelTicket = undefined;
    batch.firstFrame = this.frames + 1;
    if (!batch.isMirror && this.framer.scan?.(window, batch)) {
      this.frames += batch.count;
      return 0;
    }
    let wantedBytes = 0;
    try {
      wantedBytes = this.framer.frame(window, batch);
    } catch (error) {
      // With sound rows in hand, the error can wait: the next call starts at the same record.
      if (!(error instanceof Damage) || batch.count === 0) throw error;
    }
    this.decoder.decode(batch);
    this.frames += batch.count;
    return wantedBytes;
  }

  private finish(): Promise<void> {
    const { window, unpacked } = this;
    const record = window.unusedBytes > 0 ? this.framer.nameCutRecord(window) : undefined;
    const using = `using the ${counted(this.frames, 'frame')} before it`;
    if (unpacked?.isCutOff) {
      this.remarks.warn(`the ${unpacked.compression} data is cut off at byte ${unpacked.packedBytes}; ${using}`);
    } else if (record) {
      this.remarks.warn(
        `the last ${record === 'frame' ? `frame (${this.frames + 1})` : record} is cut off, ` +
          `${counted(window.unusedBytes, 'byte')} after its start at ${this.place}; ${using}`,
      );
    }
    window.start = window.end;
    return this.close();
  }
}

function located(error: unknown, path: string, place: string): unknown {
  if (!(error instanceof Damage)) return error;
  return new InputError(`${sourceName(path)}: ${place}: ${error.message}; ${error.cure}`);
}

function unpackedSource({ source }: ByteWindow): UnpackedSource | undefined {
  return source instanceof UnpackedSource ? source : undefined;
}

async function firstBytesOf(window: ByteWindow): Promise<Uint8Array> {
  await window.fill(MAGIC_BYTES);
  return window.bytes.subarray(0, Math.min(window.end, MAGIC_BYTES));
}

function notACapture(
  path: string,
  firstBytes: Uint8Array,
  unpacked: UnpackedSource | undefined,
  isText: boolean,
): InputError {
  const word = fileWord(path);
  const name = unpacked ? `${sourceName(path)}, unpacked with ${unpacked.compression},` : sourceName(path);
  if (firstBytes.length === 0) {
    return new InputError(`${name} is empty, not a capture; check that the program that writes it has run`);
  }
  const program = sniff(firstBytes);
  if (program) {
    const command = unpacked ? `${unpacked.compression} -dc < ${word} | ${program} -dc` : `${program} -dc < ${word}`;
    return new InputError(`${name} is compressed with ${program}; unpack it first: ${command} > unpacked.pcap`);
  }
  if (isText) {
    return new InputError(
      `${name} is not a pcap or pcapng capture, but text; write one with tcpdump -w. Packets in hex, from ` +
        'tcpdump -xx or in eve.json can only be traced, with trace --capture',
    );
  }
  return new InputError(
    `${name} is not a pcap or pcapng capture (it starts with 0x${Buffer.from(firstBytes).toString('hex')}); ` +
      `write one with tcpdump -w, or if Wireshark opens it, convert it: editcap -F pcapng ${word} converted.pcapng`,
  );
}

/** Reads enough of the file to know its format, and all of a pcap header. */
async function readFormat(path: string, window: ByteWindow): Promise<'pcap' | 'pcapng'> {
  const firstBytes = await firstBytesOf(window);
  const format = sniff(firstBytes);
  const unpacked = unpackedSource(window);
  if (format === 'pcapng' || (format === 'pcap' && (await window.fill(PCAP_HEADER_BYTES)))) return format;
  if (format === 'pcap' || (unpacked?.isCutOff && window.end < MAGIC_BYTES)) {
    const where = format === 'pcap' ? 'inside its header' : 'before anything can be unpacked';
    throw new Damage(`the file ends ${where}`, 'copy or capture it again');
  }
  await window.fill(CONTAINER_MAGIC_BYTES);
  const container = sniffContainer(window.bytes.subarray(0, window.end));
  if (typeof container === 'object') throw unreadFormError(path, container, unpacked?.compression);
  if (container) {
    throw new InputError(
      `${sourceName(path)} is a ${container} file; unpack it, or give it by its own name to record, trace or inspect`,
    );
  }
  throw notACapture(path, Uint8Array.from(firstBytes), unpacked, await startsAsText(window));
}

/**
 * Reads a capture from any source, and closes the source when done. `path` is for messages.
 * `readOther` sees the unpacked bytes first, and may take them over.
 */
export async function readCapture<Other = never>(
  path: string,
  source: ByteSource,
  bufferBytes?: number,
  readOther?: (window: ByteWindow) => Promise<Other | undefined>,
): Promise<CaptureReader | Other> {
  let window = new ByteWindow(source, bufferBytes);
  try {
    window = await unpackedWindow(path, window, bufferBytes);
    return (await readOther?.(window)) ?? new CaptureReader(path, await readFormat(path, window), window);
  } catch (error) {
    await window.source.close();
    throw located(error, path, 'byte 0');
  }
}

/**
 * Opens a file, a FIFO or, for `-`, standard input. On a pipe it waits for the capture's first bytes, unless `signal`
 * aborts: then it rejects with the signal's reason. Once it is open, only `close` ends the reader.
 */
export async function openCapture(path: string, signal?: AbortSignal, bufferBytes?: number): Promise<CaptureReader> {
  signal?.throwIfAborted();
  const source = await openSource(path);
  const abort = (): void => void source.close();
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    const reader = await readCapture(path, source, bufferBytes);
    signal?.throwIfAborted();
    return reader;
  } catch (error) {
    await source.close();
    // To the reader, a source closed under it looks empty or cut off.
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}
