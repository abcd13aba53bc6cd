// The traced frames as pcapng, each with its result as a comment that Wireshark shows and can filter on.
import { LinkType, linkTypeName } from '../capture/link-types.js';
import { PcapngWriter } from '../capture/writer.js';
import type { OutputFile } from '../io/output-file.js';
import { printable } from '../io/terminal.js';
import type { Trace } from '../trace/explain/result.js';
import type { Subject } from '../trace/subject.js';

/** Every field ends in a semicolon, so that `frame.comment contains "origin h1;"` does not match h10. */
function commentOn(trace: Trace): string {
  const { packet, status, fate, origins, candidates, forged, paths, request, reflected } = trace;
  const fields = [
    `frame ${packet}`,
    fate ? `fate ${fate}` : status,
    ...origins.map((origin) => `origin ${origin}`),
    ...candidates.map((candidate) => `candidate ${candidate}`),
    ...(forged ? ['forged'] : []),
    ...(reflected ? ['reflected'] : []),
    ...(request?.origins ?? []).map((origin) => `request from ${origin}`),
    ...paths.map((path) => `path ${path.join(' > ')}`),
  ];
  return printable(`${fields.join('; ')};`);
}

export class TracePcap {
  private readonly writer: PcapngWriter;
  /** By link type and name. */
  private readonly interfaces = new Map<string, number>();
  private readonly linkTypes = new Set<number>();

  constructor(private readonly file: OutputFile) {
    this.writer = new PcapngWriter(file);
  }

  /** What has a number but is no frame, such as a log's event without a packet, is passed over. */
  add({ wholeFrame, timeUs }: Subject, trace: Trace): void {
    if (!wholeFrame) return;
    const { bytes, wireBytes, linkType, interfaceName, direction } = wholeFrame;
    const id = this.interfaceFor(linkType, interfaceName);
    this.writer.write(id, timeUs, bytes, wireBytes, { comment: commentOn(trace), direction });
  }

  /** Returns warnings. */
  finish(): string[] {
    // tcpdump refuses a file without an interface.
    if (this.interfaces.size === 0) this.interfaceFor(LinkType.ethernet);
    if (this.linkTypes.size === 1) return [];
    const name = this.file.path === '-' ? 'the output of --pcap' : this.file.path;
    const types = [...this.linkTypes].map(linkTypeName).join(', ');
    return [`${name} has several link types (${types}); Wireshark reads such a file, but tcpdump does not`];
  }

  private interfaceFor(linkType: number, name = ''): number {
    const key = `${linkType} ${name}`;
    let id = this.interfaces.get(key);
    if (id === undefined) {
      // Raw IP keeps its portable number where it can: on the first interface. See `PcapngWriter.addInterface`.
      const isLaterRaw = linkType === LinkType.raw && this.linkTypes.has(linkType);
      this.interfaces.set(key, (id = this.writer.addInterface(name, isLaterRaw ? LinkType.rawOrLoopback : linkType)));
      this.linkTypes.add(linkType);
    }
    return id;
  }
}
