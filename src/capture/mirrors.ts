// Tells a capture made at a mirror's collector from one of a link that carries a tunnel. One packet cannot show which.
import { Direction, type Mirroring, type PacketBatch } from './batch.js';
import { holdsForwarded, someOuterPacket } from './forwarded.js';
import { readMac } from './link-facts.js';
import { findErspan } from './links/erspan.js';
import { LINK_LAYERS } from './links/layers.js';
import { findCarrier, UdpPort, unwrapCarrier } from './links/udp-mirrors.js';
import { LinkWalk, read16 } from './links/walk.js';
import type { CaptureReader } from './reader.js';
import { Skip } from './skip-reasons.js';
import { canReadTwice, sourceName } from './source.js';

const SAMPLE_FRAMES = 2000;
const SAMPLE_BUFFER_BYTES = 1 << 14;
/** A collector has some traffic of its own, such as the login of whoever runs tcpdump. */
const LEAST_MIRRORED_SHARE = 0.8;
/** With this many other packets and too few in UDP, the rest of the sample is not read. */
const ENOUGH_OTHERS = 128;

/** What is known of the captured node: its MAC addresses as numbers, and its IP addresses in hexadecimal. */
export type Identifiers = ReadonlySet<number | string>;

/** One capture of a node, and the direction that it is said to hold. */
interface Suspect {
  file: string;
  direction: Direction;
}

/** What the packets that go to one address, and carry frames, have shown. */
class Stream {
  packets = 0;
  isTzsp = false;
  /** Of the packets themselves. */
  readonly senders = new Set<number>();
  readonly receivers = new Set<number | string>();
  readonly directions = new Set<Direction>();
  /** Of the frames inside: by source MAC address, the destinations. */
  readonly talks = new Map<number, Set<number>>();
  /** Of each packet inside, its destination. */
  readonly innerAddresses: string[] = [];

  constructor(
    readonly collector: string,
    readonly isErspan: boolean,
  ) {
    this.receivers.add(collector);
  }
}

function destinationOf({ bytes, end }: LinkWalk, ip: number): string {
  const [from, to] = bytes[ip] >> 4 === 4 ? [ip + 16, ip + 20] : [ip + 24, ip + 40];
  return to > end ? '' : Buffer.from(bytes.subarray(from, to)).toString('hex');
}

const walk = new LinkWalk();

/** Where a row's IP header is, and its GRE header if it is ERSPAN, and what `findCarrier` makes of it. */
function headersOf(batch: PacketBatch, row: number): [ip: number, gre: number, udp: number] {
  const ip = LINK_LAYERS.get(batch.interfaces[batch.interface[row]].linkType)?.(walk, walk.begin(batch, row)) ?? -1;
  return [ip, ip < 0 ? -1 : findErspan(walk, ip), findCarrier(walk, ip)];
}

const mayBeCopy = (batch: PacketBatch, row: number): boolean => Math.max(...headersOf(batch, row).slice(1)) >= 0;

class Sample {
  private readonly streams = new Map<string, Stream>();
  private packets = 0;
  private others = 0;

  get isPlain(): boolean {
    return this.others >= ENOUGH_OTHERS && this.others > this.packets / 2;
  }

  /** The stream that makes up nearly all of the capture, or else the largest of ERSPAN, which no tunnel uses. */
  get main(): Stream | undefined {
    const streams = [...this.streams.values()].sort((first, second) => second.packets - first.packets);
    return streams.find(({ packets, isErspan }) => isErspan || packets >= LEAST_MIRRORED_SHARE * this.packets);
  }

  add(batch: PacketBatch, row: number): void {
    const [ip, gre, udp] = headersOf(batch, row);
    if (udp === Skip.collector && gre < 0) return;
    this.packets++;
    if (udp < 0 && gre < 0) return void this.others++;

    const macs = (): number[] => [walk.sourceMacAt, walk.destinationMacAt].map((at) => readMac(walk.bytes, at));
    const collector = destinationOf(walk, ip);
    const stream = this.streams.get(`${collector} ${gre < 0}`) ?? new Stream(collector, gre >= 0);
    this.streams.set(`${collector} ${gre < 0}`, stream);
    stream.packets++;
    stream.directions.add(batch.direction[row] as Direction);
    const [sender, receiver] = macs();
    if (sender >= 0) stream.senders.add(sender);
    stream.receivers.add(receiver);
    if (gre >= 0) return;

    const inner = unwrapCarrier(walk, ip, udp);
    const [source, destination] = macs();
    stream.isTzsp ||= read16(walk.bytes, udp + 2) === UdpPort.tzsp && (inner >= 0 || source >= 0);
    if (source >= 0) stream.talks.set(source, (stream.talks.get(source) ?? new Set<number>()).add(destination));
    if (inner >= 0) stream.innerAddresses.push(destinationOf(walk, inner));
  }
}

async function mainStreamOf(file: string): Promise<Stream | undefined> {
  if (!canReadTwice(file)) return undefined;
  const sample = new Sample();
  const isEnough = (batch: PacketBatch, row: number): boolean => {
    sample.add(batch, row);
    return sample.isPlain || batch.firstFrame + row >= SAMPLE_FRAMES;
  };
  await someOuterPacket(file, isEnough, SAMPLE_BUFFER_BYTES);
  return sample.main;
}

type Sampled = Suspect & { stream: Stream };

const meet = <Item>(items: Iterable<Item>, others: Pick<ReadonlySet<Item>, 'has'>): boolean =>
  [...items].some((item) => others.has(item));

/** A router that forwards a stream has it from one MAC address on the way in, and from its own on the way out. */
function isForwarded(group: Sampled[]): boolean {
  const senders = group.map(({ stream }) => stream.senders).filter(({ size }) => size > 0);
  return (
    senders.some((each) => !meet(each, senders[0])) ||
    group.some(({ stream }) => stream.directions.has(Direction.in) && stream.directions.has(Direction.out))
  );
}

/** A tunnel brings the answers back the other way. A mirror sends them to the collector too. */
function holdsAnswers(group: Sampled[]): boolean {
  const talks = group.flatMap(({ stream }) =>
    [...stream.talks].flatMap(([from, all]) => [...all].map((to) => [from, to])),
  );
  const heard = new Set(talks.map(String));
  return talks.some(([from, to]) => from !== to && heard.has(String([to, from])));
}

/** Of a tunnel that only passes through a router, the frames that leave are the frames that came. */
function differsByDirection(group: Sampled[]): boolean {
  const [came, left] = [Direction.in, Direction.out].map(
    (way) => new Set(group.flatMap(({ direction, stream }) => (direction === way ? [...stream.talks.keys()] : []))),
  );
  return came.size > 0 && left.size > 0 && !meet(came, left);
}

/** The frames inside are to or from the node, and the packets around them are not. */
function holdsOwnFrames({ stream }: Sampled, own: Identifiers): boolean {
  const macs = [...stream.talks].flatMap(([from, all]) => [from, ...all]);
  const delivered = stream.innerAddresses.filter((address) => own.has(address));
  return !meet(stream.senders, own) && (meet(macs, own) || delivered.length > stream.packets / 2);
}

/** `group` has those captures of one node that hold little but packets to one and the same address. */
function isMirror(group: Sampled[], own: Identifiers): boolean {
  // First, since anyone can send a node packets that look like a mirror's, with any frames inside.
  if (group.some(({ stream }) => meet(stream.receivers, own)) || isForwarded(group)) return false;
  return (
    group.some((each) => each.stream.isTzsp || each.stream.isErspan || holdsOwnFrames(each, own)) ||
    holdsAnswers(group) ||
    differsByDirection(group)
  );
}

/**
 * Which of one node's captures hold its frames inside ERSPAN, TZSP, VXLAN or GENEVE. A pipe cannot be judged.
 * `own` is called only if a capture is in doubt, since a large topology's addresses take time to read.
 */
export async function findMirrors(
  suspects: readonly Suspect[],
  own: () => Identifiers,
): Promise<Map<string, Mirroring>> {
  const groups = new Map<string, Sampled[]>();
  for (const suspect of suspects) {
    const stream = await mainStreamOf(suspect.file);
    if (stream) groups.set(stream.collector, [...(groups.get(stream.collector) ?? []), { ...suspect, stream }]);
  }
  const files = suspects.map(({ file }) => file).filter(canReadTwice);
  const mirrors = new Map<string, Mirroring>(files.map((file) => [file, false]));
  for (const { file, stream } of [...groups.values()].filter((group) => isMirror(group, own())).flat())
    if (!(await holdsForwarded(file, files, mayBeCopy))) mirrors.set(file, !stream.isErspan || 'erspan');
  return mirrors;
}

/** `files` is one name or several. */
export function mirrorWarning(files: string): string {
  return `${files}: read as a mirror's copies, so the packets are those inside TZSP, VXLAN or GENEVE`;
}

/** For a capture that has to be judged alone, such as the victim's, before its first batch is read. */
export async function readAsMirrorIfOne(reader: CaptureReader, own = (): Identifiers => new Set()): Promise<void> {
  const mirrors = await findMirrors([{ file: reader.path, direction: Direction.unknown }], own);
  const mirroring = mirrors.get(reader.path);
  if (mirroring !== undefined) reader.readAs(mirroring);
  if (mirroring === true) reader.warnings.push(mirrorWarning(sourceName(reader.path)));
}
