// Gives packets that were written as text in the batches that a capture's reader gives.
import { BATCH_ROWS, type CaptureInterface, Direction, NO_INTERFACE, PacketBatch } from '../batch.js';
import { LinkDecoder } from '../decode.js';
import { statedIpBytes } from '../links/ip-header.js';
import { LinkWalk } from '../links/walk.js';
import { UnpackedSource } from '../unpack/source.js';
import type { ByteWindow } from '../window.js';
import type { TimeHints } from './clock.js';
import { DumpParser } from './dump.js';
import { EveParser, startsEve } from './eve.js';
import type { TextFormat, TextFrame, TextParser } from './frames.js';
import { LineReader } from './lines.js';

/** A blank line or a comment. */
const PREAMBLE = /^\s*($|#|\/\/)/;
/** Around code in Markdown. */
const FENCE = /^```\w*$/;

export class TextReader {
  /** The number of the last frame given out. */
  frames = 0;
  readonly skipped: Record<string, number> = {};
  /** One for each link type. */
  readonly interfaces: CaptureInterface[] = [];

  private readonly lines: LineReader;
  private readonly batch = new PacketBatch(BATCH_ROWS / 16);
  private readonly decoder: LinkDecoder;
  private readonly walk = new LinkWalk();
  private readonly linkWarnings: string[] = [];
  private readonly waiting: TextFrame[] = [];
  private taken = 0;
  private parser: TextParser | undefined;
  private lineNumber = 0;
  private ended = false;

  /** `name` is for messages. */
  constructor(
    private readonly name: string,
    private readonly window: ByteWindow,
    private readonly hints: TimeHints,
  ) {
    this.lines = new LineReader(name, window);
    this.batch.interfaces = this.interfaces;
    this.decoder = new LinkDecoder('FILE', 'pcapng', {
      skip: (reason) => this.skip(reason),
      warn: (message) => void this.linkWarnings.push(`${name}: ${message}`),
    });
  }

  /** Known once there has been a batch. */
  get format(): TextFormat {
    return this.parser?.format ?? 'hex';
  }

  get warnings(): string[] {
    const { format, name, hints } = this;
    return [
      ...(this.parser?.warnings() ?? []),
      ...this.linkWarnings,
      ...(format === 'eve' && hints.atUs !== undefined ? [`${name} has times of its own, so --at is not used`] : []),
      ...(this.unpacked?.isCutOff ? [`${name}: the ${this.unpacked.compression} data is cut off`] : []),
    ];
  }

  get bytesRead(): number {
    return this.unpacked?.packedBytes ?? this.window.position;
  }

  get totalBytes(): number | undefined {
    return this.window.source.totalBytes;
  }

  /** The next frames that are numbered without a gap, or undefined at the end. */
  async next(): Promise<PacketBatch | undefined> {
    while (this.taken === this.waiting.length) {
      this.taken = this.waiting.length = 0;
      if (this.ended) return undefined;
      const lines = await this.lines.next();
      for (const line of lines ?? []) this.parse(line);
      this.ended ||= !lines;
      if (!lines) (this.parser ??= new DumpParser(this.name, this.waiting, this.hints)).end();
    }
    return this.fillBatch();
  }

  close(): Promise<void> {
    this.ended = true;
    return this.window.source.close();
  }

  private get unpacked(): UnpackedSource | undefined {
    return this.window.source instanceof UnpackedSource ? this.window.source : undefined;
  }

  private skip(reason: string): void {
    this.skipped[reason] = (this.skipped[reason] ?? 0) + 1;
  }

  private parse(line: string): void {
    const { name, waiting, hints } = this;
    this.lineNumber++;
    if ((!this.parser && PREAMBLE.test(line)) || FENCE.test(line)) return;
    this.parser ??= startsEve(line) ? new EveParser(name, waiting) : new DumpParser(name, waiting, hints);
    this.parser.line(line, this.lineNumber);
  }

  private interfaceFor(linkType: number): number {
    const index = this.interfaces.findIndex((each) => each.linkType === linkType && each.name === undefined);
    return index >= 0 ? index : this.interfaces.push({ linkType }) - 1;
  }

  private fillBatch(): PacketBatch {
    const { batch, waiting } = this;
    const parts: Uint8Array[] = [];
    batch.firstFrame = waiting[this.taken].frame;
    batch.excuses = [];
    let row = 0;
    for (let offset = 0; row < batch.capacity && waiting.at(this.taken)?.frame === batch.firstFrame + row; row++) {
      const entry = waiting[this.taken++];
      const packet = 'bytes' in entry ? entry : undefined;
      batch.interface[row] = packet ? this.interfaceFor(packet.linkType) : NO_INTERFACE;
      batch.direction[row] = Direction.unknown;
      batch.timeUs[row] = packet?.timeUs ?? 0;
      batch.frameOffset[row] = offset;
      offset += batch.frameCaptured[row] = batch.frameOnWire[row] = packet?.bytes.length ?? 0;
      if ('bytes' in entry) parts.push(entry.bytes);
      else {
        batch.excuses[row] = entry.excuse.sentence;
        this.skip(entry.excuse.name);
      }
    }
    batch.count = row;
    batch.bytes = Buffer.concat(parts);
    this.frames = batch.firstFrame + row - 1;
    this.decoder.decode(batch);
    this.restoreLengths();
    return batch;
  }

  /** Text does not say how long a frame was on the wire, so one that was cut short has only its IP header to tell. */
  private restoreLengths(): void {
    const { batch, walk } = this;
    for (let row = 0; row < batch.count; row++) {
      if (batch.version[row] === 0) continue;
      walk.begin(batch, row);
      const missingBytes = Math.max(0, statedIpBytes(walk, batch.ipOffset[row]) - batch.ipOnWire[row]);
      batch.ipOnWire[row] += missingBytes;
      batch.frameOnWire[row] += missingBytes;
    }
  }
}
