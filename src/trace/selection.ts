import { type FrameSet, hasFrame } from '../capture/frame-set.js';
import { Protocol, read16, type IpLayout } from '../digest/ip-layout.js';
import { InputError, wholeNumber } from '../io/errors.js';
import { parseCount } from '../io/units.js';
import { inPrefix, parsePrefix } from '../topology/address.js';

const PROTOCOL_NUMBERS = new Map<string, number>([
  ...Object.entries(Protocol).filter(([name]) => name !== 'fragment'),
  ['igmp', 2],
  ['esp', 50],
  ['ah', 51],
  ['ospf', 89],
  ['sctp', 132],
]);

export function protocolName(protocol: number): string {
  for (const [name, number] of PROTOCOL_NUMBERS) if (number === protocol) return name;
  return String(protocol);
}

/** Which frames of a capture to trace. A frame must meet every condition that is given; with none, all are traced. */
export interface Selectors {
  /** Frame numbers, as Wireshark gives them: `17`, `[3, 5]`, or text such as `1-20,30,100-`. */
  packets?: number | readonly number[] | string;
  /** An address, a prefix or a node's name, or several with commas. A `Selection` takes no names: see choices.ts. */
  source?: string;
  destination?: string;
  /** As source or destination. */
  address?: string;
  /** A name such as `tcp`, or a number. Several take commas. `icmp` takes in ICMPv6. */
  protocol?: string | number;
  /** As source or destination: `80`, `[80, 443]`, or text such as `80,8000-8080`. */
  port?: number | readonly number[] | string;
  /** Microseconds since 1970, both included. */
  sinceUs?: number;
  untilUs?: number;
  /** Those that a filter matched. */
  matchedFrames?: FrameSet;
}

type Range = [first: number, last: number];
type PacketTest = (packet: IpLayout) => boolean;

function parseRanges(packets: NonNullable<Selectors['packets']>): Range[] {
  return String(packets)
    .split(',')
    .map((part): Range => {
      const match = /^\s*(\d{1,15})\s*(?:(-)\s*(\d{1,15})?)?\s*$/.exec(part);
      const range: Range | null = match && [Number(match[1]), Number(match[3] ?? (match[2] ? Infinity : match[1]))];
      if (range && range[0] >= 1 && range[1] >= range[0]) return range;
      throw new InputError(`"${part}" is not a frame number or range; frames count from 1, as in 17 or 1-20,30`);
    })
    .sort((first, second) => first[0] - second[0]);
}

function protocolTest(protocol: string): PacketTest {
  const name = protocol.trim().toLowerCase();
  if (name === 'icmp') return (packet) => packet.isIcmp;
  const number = /^\d+$/.test(name) ? wholeNumber(Number(name), '--protocol', 0, 255) : PROTOCOL_NUMBERS.get(name);
  if (number !== undefined) return (packet) => packet.protocol === number;
  throw new InputError(
    `unknown protocol "${protocol}"; give its number, or one of ${[...PROTOCOL_NUMBERS.keys()].join(', ')}`,
  );
}

function addressTest(text: string, sides: ('sourceAt' | 'destinationAt')[]): PacketTest {
  const prefix = parsePrefix(text);
  return (packet) => sides.some((side) => inPrefix(prefix, packet.bytes, packet[side], packet.addressBytes));
}

function portTest(text: string): PacketTest {
  const ends = text.split('-');
  const refusal = (): InputError =>
    new InputError(`"${text}" is not a port or a range of ports; give --port numbers, as in 80 or 80,443,8000-8080`);
  if (ends.length > 2 || !ends.every((end) => /^\s*\d/.test(end))) throw refusal();
  const [first, last = first] = ends.map((end) => wholeNumber(parseCount(end), '--port', 0, 0xffff));
  if (last < first) throw refusal();
  const fits = (port: number): boolean => port >= first && port <= last;
  return ({ hasPorts, bytes, dataAt }) => hasPorts && (fits(read16(bytes, dataAt)) || fits(read16(bytes, dataAt + 2)));
}

/** Passes a packet that fits any item of a list with commas. */
function anyOf(list: string | number | readonly number[], testOf: (item: string) => PacketTest): PacketTest {
  const tests = String(list).split(',').map(testOf);
  return tests.length === 1 ? tests[0] : (packet) => tests.some((test) => test(packet));
}

export class Selection {
  /** No later frame is wanted. */
  readonly lastFrame: number;
  /** The highest frame that was asked for by its number, and so must be there. */
  readonly neededFrame: number;
  readonly byNumber: boolean;
  private readonly ranges: Range[];
  private readonly tests: PacketTest[] = [];
  private range = 0;

  constructor(private readonly selectors: Selectors) {
    const { packets, source, destination, address, protocol, port } = selectors;
    this.byNumber = packets !== undefined;
    this.ranges = packets === undefined ? [[1, Infinity]] : parseRanges(packets);
    this.lastFrame = this.ranges.reduce((last, range) => Math.max(last, range[1]), 0);
    this.neededFrame = this.byNumber ? this.ranges[this.ranges.length - 1][0] : 0;
    const add = (list: Selectors['port'], testOf: (item: string) => PacketTest): void => {
      if (list !== undefined) this.tests.push(anyOf(list, testOf));
    };
    add(source, (text) => addressTest(text, ['sourceAt']));
    add(destination, (text) => addressTest(text, ['destinationAt']));
    add(address, (text) => addressTest(text, ['sourceAt', 'destinationAt']));
    add(protocol, protocolTest);
    add(port, portTest);
  }

  /** Frames must be offered in order. */
  wantsFrame(frame: number, timeUs: number): boolean {
    while (this.range < this.ranges.length && frame > this.ranges[this.range][1]) this.range++;
    const { sinceUs = -Infinity, untilUs = Infinity, matchedFrames } = this.selectors;
    if (matchedFrames && !hasFrame(matchedFrames, frame)) return false;
    return (
      this.range < this.ranges.length && frame >= this.ranges[this.range][0] && timeUs >= sinceUs && timeUs <= untilUs
    );
  }

  /** `packet` is absent for a frame that holds no readable IP header. */
  wantsPacket(packet: IpLayout | undefined): boolean {
    return this.tests.length === 0 || (packet !== undefined && this.tests.every((test) => test(packet)));
  }
}
