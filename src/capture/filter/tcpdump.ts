// tcpdump does not say which frames it kept. Its expressions cannot see a frame's time, though, so each frame is sent
// with its number in place of its time, and the numbers are read off what comes back.
import { endianness } from 'node:os';
import type { Writable } from 'node:stream';
import { SECOND_US } from '../../io/units.js';
import { NO_INTERFACE, type PacketBatch } from '../batch.js';
import { PCAP_HEADER_BYTES, PCAP_RECORD_BYTES } from '../formats.js';
import { addFrame, type FrameSet, noFrames } from '../frame-set.js';
import { LinkType, linkTypeName } from '../link-types.js';
import { ETHERNET_BYTES, EtherType } from '../links/ethernet.js';
import { LINK_LAYERS } from '../links/layers.js';
import type { CaptureReader } from '../reader.js';
import { PcapWriter, portableLinkType } from '../writer.js';
import { type Matches, type Refusal, runProgram } from './program.js';

/** With one of these, the expression finds its own way past what lies between Ethernet and IP. */
const NAMES_A_WRAPPING = /\b(vlan|mpls|pppoe[ds]|geneve|vxlan|llc)\b/;
/** The other words of pcap-filter(7) that ask about a frame, and not only about the IP packet in it. */
const NAMES_THE_LINK = new RegExp(
  '\\b(ether|link|wlan|radio|ppp|r?arp|len|less|greater|broadcast|multicast|inbound|outbound|ifindex|type|subtype|dir|' +
    'on|ifname|rnr|rulenum|reason|rset|ruleset|srnr|subrulenum|action)\\b',
);
const ETHER_TYPE_AT = ETHERNET_BYTES - 2;

/**
 * To tcpdump, `tcp` is false of a TCP packet behind a VLAN tag, which is never what is meant here. So whatever lies
 * between an Ethernet header and the packet that we trace is cut out. This writes over the batch's bytes.
 */
function unwrap({ bytes, version, frameOffset, frameCaptured, frameOnWire, ipOffset }: PacketBatch, row: number): void {
  const start = frameOffset[row];
  const extraBytes = ipOffset[row] - start - ETHERNET_BYTES;
  if (version[row] === 0 || extraBytes <= 0) return;
  const type = version[row] === 4 ? EtherType.ipv4 : EtherType.ipv6;
  bytes.copyWithin(start + extraBytes, start, start + ETHER_TYPE_AT);
  bytes.set([type >> 8, type & 0xff], start + extraBytes + ETHER_TYPE_AT);
  frameOffset[row] += extraBytes;
  frameCaptured[row] -= extraBytes;
  frameOnWire[row] -= extraBytes;
}

/** How the frames are put to one expression, so that it means the same on every link. */
class Presentation {
  private readonly unwraps: boolean;
  private readonly needsLink: boolean;

  constructor(expression: string) {
    this.unwraps = !NAMES_A_WRAPPING.test(expression);
    this.needsLink = !this.unwraps || NAMES_THE_LINK.test(expression);
  }

  /** On some link types, such as enc, tcpdump finds no IP packet and says nothing. It is given raw IP if that will do. */
  linkTypeOf(batch: PacketBatch, row: number): number {
    const own = portableLinkType(batch, row);
    return own === LinkType.ethernet || this.needsLink || batch.version[row] === 0 ? own : LinkType.raw;
  }

  /** `linkType` is from `linkTypeOf`. */
  write(writer: PcapWriter, batch: PacketBatch, row: number, linkType: number): void {
    if (linkType === LinkType.ethernet && this.unwraps) unwrap(batch, row);
    const [start, capturedBytes, wireBytes] =
      linkType === LinkType.raw && batch.version[row] !== 0
        ? [batch.ipOffset[row], batch.ipCaptured[row], batch.ipOnWire[row]]
        : [batch.frameOffset[row], batch.frameCaptured[row], batch.frameOnWire[row]];
    writer.write(batch.firstFrame + row, batch.bytes.subarray(start, start + capturedBytes), wireBytes);
  }
}

async function firstLinkTypeOf(reader: CaptureReader, presentation: Presentation): Promise<number> {
  try {
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      const row = batch.interface.subarray(0, batch.count).findIndex((index) => index !== NO_INTERFACE);
      if (row >= 0) return presentation.linkTypeOf(batch, row);
    }
    return LinkType.ethernet;
  } finally {
    await reader.close();
  }
}

/** Sends the frames of one link type as a pcap file, and adds every link type that it meets to `met`. */
async function sendFrames(
  reader: CaptureReader,
  pipe: Writable,
  { linkType, presentation, met }: { linkType: number; presentation: Presentation; met: Set<number> },
): Promise<void> {
  let buffer = Buffer.allocUnsafe(0);
  let used = 0;
  const write = (data: Uint8Array): void => {
    if (used + data.length > buffer.length) buffer = Buffer.concat([buffer], 2 * (used + data.length));
    buffer.set(data, used);
    used += data.length;
  };
  const writer = new PcapWriter({ path: 'to tcpdump', write }, linkType);
  for (let batch = await reader.next(); batch; batch = await reader.next()) {
    for (let row = 0; row < batch.count; row++) {
      if (batch.interface[row] === NO_INTERFACE) continue;
      const own = presentation.linkTypeOf(batch, row);
      if (own === linkType) presentation.write(writer, batch, row, linkType);
      // No frame of a link type that we do not read can be traced, and a file may have thousands of such types.
      else if (LINK_LAYERS.has(own)) met.add(own);
    }
    await new Promise((resolve) => pipe.write(buffer.subarray(0, used), resolve));
    used = 0;
  }
  pipe.end();
}

/** tcpdump writes microseconds, in this machine's byte order. */
async function readNumbers(output: AsyncIterable<Buffer>, frames: FrameSet): Promise<void> {
  const isLittleEndian = endianness() === 'LE';
  let rest: Buffer = Buffer.alloc(0);
  let at = PCAP_HEADER_BYTES;
  for await (const chunk of output) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const field = (offset: number): number => view.getUint32(at + offset, isLittleEndian);
    for (; at + PCAP_RECORD_BYTES <= bytes.length; at += PCAP_RECORD_BYTES + field(8))
      addFrame(frames, field(0) * SECOND_US + field(4));
    rest = bytes.subarray(at);
    at = Math.max(0, at - bytes.length);
  }
}

/**
 * tcpdump takes one link type at a time, so it is run for each. It is given only pipes, and so needs no file's
 * permissions once it has given up root's.
 */
export async function matchWithTcpdump(
  expression: string,
  open: () => Promise<CaptureReader>,
): Promise<Matches | Refusal> {
  const frames = noFrames();
  const presentation = new Presentation(expression);
  const met = new Set([await firstLinkTypeOf(await open(), presentation)]);
  const refusals = new Map<number, Refusal>();
  for (const linkType of met) {
    const words = ['-n', '-r', '-', '-w', '-', '--', expression];
    const reader = await open();
    const refusal = await runProgram('tcpdump', words, 'pipe', ({ stdin }, output) =>
      Promise.all([stdin && sendFrames(reader, stdin, { linkType, presentation, met }), readNumbers(output, frames)]),
    ).finally(() => reader.close());
    if (refusal?.isMissing) return refusal;
    if (refusal) refusals.set(linkType, refusal);
  }
  if (refusals.size === met.size) return [...refusals.values()][0];
  const warnings = [...refusals].map(
    ([linkType, { complaint }]) => `--filter chose none of the ${linkTypeName(linkType)} frames; tcpdump: ${complaint}`,
  );
  return { frames, warnings };
}
