// Packets as tcpdump prints them with -x or -X, as other programs dump them, or as bare hex or base64.
import { InputError } from '../../io/errors.js';
import { formatCount } from '../../io/units.js';
import { SNAP_BYTES } from '../formats.js';
import { LinkType } from '../link-types.js';
import { stampOf, TextClock, type Stamp, type TimeHints } from './clock.js';
import { bytesOf, hasAsciiColumn, rowOf, type Row } from './dump-rows.js';
import type { Excuse, TextFormat, TextFrame, TextParser } from './frames.js';
import { guessLinkType } from './link-guess.js';
import { pastedPackets } from './pasted.js';

/** Enough for the longest frame as `0x00, `. */
const MAX_PASTED_CHARACTERS = 8 * SNAP_BYTES;
const PRINT_BYTES = 'print the packets with tcpdump -tt -xx';
const NO_BYTES: Excuse = { name: 'line without bytes', sentence: `No bytes follow that line; ${PRINT_BYTES}.` };
/** After a frame, tshark dumps what it has reassembled or decoded, under titles such as `Reassembled TCP (9 bytes):`. */
const DERIVED_TITLE = /^(?!Frame |Packet )\w.{0,80} \(\d+ bytes?\):$/;

interface Dump {
  line: number;
  stamp: Stamp | undefined;
  rows: Buffer[];
  bytes: number;
  hasAscii: boolean;
  /** hexdump and od print `*` for rows that repeat the last. */
  repeats: boolean;
}

export class DumpParser implements TextParser {
  format: TextFormat = 'hex';
  private readonly clock: TextClock;
  private dump: Dump | undefined;
  /** The lines so far, for as long as none has been part of a dump. */
  private pasted: { lines: string[]; characters: number } | undefined = { lines: [], characters: 0 };
  private lastFrame = 0;
  private packets = 0;
  private inDerivedBytes = false;

  constructor(
    private readonly name: string,
    private readonly frames: TextFrame[],
    hints: TimeHints,
  ) {
    this.clock = new TextClock(hints);
  }

  line(text: string, number: number): void {
    const row = rowOf(text);
    const stamp = row ? undefined : stampOf(text);
    const { dump, pasted } = this;
    if (!row) this.inDerivedBytes = !!dump?.bytes && DERIVED_TITLE.test(text);
    else if (this.inDerivedBytes) return;
    if (stamp) {
      this.format = 'tcpdump';
      this.begin(number, stamp);
    } else if (row?.offset === 0 && row.isSure) {
      // With -vv, tcpdump dumps the parts that it cannot decode before it dumps the packet.
      if (dump?.stamp) [dump.rows, dump.bytes] = [[], 0];
      this.addRow(dump?.stamp ? dump : this.begin(number, undefined), row, number);
    } else if (row && dump && (row.isSure || row.offset === dump.bytes || dump.repeats)) this.addRow(dump, row, number);
    else if (dump) dump.repeats ||= text.trim() === '*';
    else if (row?.isSure && /^\s*(0x)?0/.test(text) && /:\s|\s\s/.test(text.trim().slice(0, 12)))
      this.fail(number, 'the dump does not start at offset 0; copy it from its first row');
    else if (pasted && text.trim() !== '') {
      pasted.lines.push(text);
      if ((pasted.characters += text.length) > MAX_PASTED_CHARACTERS) throw this.unknownText();
    }
  }

  end(): void {
    this.finishDump();
    if (this.pasted) {
      const packets = pastedPackets(this.pasted.lines);
      if (!packets?.length) throw this.unknownText();
      for (const bytes of packets) this.add(bytes, undefined, undefined);
    }
    if (this.packets === 0) throw new InputError(`${this.name} has tcpdump's lines but no bytes; ${PRINT_BYTES}`);
  }

  warnings(): string[] {
    return this.clock.assumption ? [`${this.name}: ${this.clock.assumption}`] : [];
  }

  private begin(line: number, stamp: Stamp | undefined): Dump {
    this.finishDump();
    this.pasted = undefined;
    return (this.dump = { line, stamp, rows: [], bytes: 0, hasAscii: false, repeats: false });
  }

  private addRow(dump: Dump, row: Row, line: number): void {
    const last = dump.rows.at(-1);
    if (row.offset > SNAP_BYTES) this.tooLong(line);
    for (; dump.repeats && last?.length && dump.bytes < row.offset; dump.bytes += last.length) dump.rows.push(last);
    if (row.offset !== dump.bytes) {
      this.fail(
        line,
        `this row is at offset 0x${row.offset.toString(16)}, but 0x${dump.bytes.toString(16)} bytes come before ` +
          'it; a row is missing or damaged, so copy the dump again',
      );
    }
    if (row.offset === 0) dump.hasAscii = hasAsciiColumn(row);
    const bytes = bytesOf(row, dump.hasAscii);
    if (bytes.length > 0) dump.rows.push(bytes);
    dump.bytes += bytes.length;
    dump.repeats = false;
  }

  private finishDump(): void {
    if (this.dump) this.add(Buffer.concat(this.dump.rows), this.dump.stamp, this.dump.line);
    this.dump = undefined;
  }

  private add(bytes: Uint8Array, stamp: Stamp | undefined, line: number | undefined): void {
    const frame = (this.lastFrame = Math.max(stamp?.number ?? 0, this.lastFrame + 1));
    if (stamp && bytes.length === 0) return void this.frames.push({ frame, excuse: NO_BYTES });
    if (bytes.length > SNAP_BYTES) this.tooLong(line);
    const linkType = guessLinkType(bytes);
    // Among tcpdump's packets, some are not IP. A bare one that is not was probably copied wrongly.
    if (linkType === undefined && line === undefined) {
      this.fail(
        line,
        'these bytes do not start with a whole Ethernet or IP header; copy the packet from its first byte',
      );
    }
    try {
      this.frames.push({ frame, timeUs: this.clock.timeOf(stamp), linkType: linkType ?? LinkType.ethernet, bytes });
    } catch (error) {
      if (error instanceof InputError) this.fail(line, error.message);
      throw error;
    }
    this.packets++;
  }

  private unknownText(): InputError {
    return new InputError(
      `${this.name} is not a pcap or pcapng capture, nor Suricata's eve.json, the text of tcpdump -xx, or a packet ` +
        'in hex (two digits to a byte) or base64; give one of those',
    );
  }

  private tooLong(line: number | undefined): never {
    this.fail(line, `this packet is over the limit of ${formatCount(SNAP_BYTES)} bytes; give only its start`);
  }

  private fail(line: number | undefined, message: string): never {
    throw new InputError(`${this.name}${line === undefined ? '' : `:${line}`}: ${message}`);
  }
}
