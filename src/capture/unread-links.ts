// Warns of link types that are not read, with the command that converts them where one can be worked out.
import type { PacketBatch } from './batch.js';
import type { Remarks } from './framer.js';
import { isUserLinkType, LinkType, numberedLinkType } from './link-types.js';
import { isIpHeader } from './links/ip-header.js';
import { LinkWalk } from './links/walk.js';

/** Link types that may carry IP, and whose frames editcap sees as the file holds them. */
const CHOPPABLE = [6, 8, 10, 100, 106, 107, 119, 163, 192, 226, 240, 242, 252, 274];
const FRAMES_TO_SEARCH = 1000;
const BYTES_TO_SEARCH = 256;
const MAX_WARNED_TYPES = 16;
/** In an ERF header, the record types for Ethernet: plain, and coloured in three ways. */
const ERF_ETHERNET = [2, 11, 16, 20];

export class UnreadLinks {
  /** By link type, how many more frames to search for an IP packet. */
  private readonly searches = new Map<number, number>();
  private readonly walk = new LinkWalk();

  constructor(
    private readonly fileWord: string,
    private readonly format: 'pcap' | 'pcapng',
    private readonly remarks: Remarks,
  ) {}

  note(batch: PacketBatch, row: number): void {
    const { linkType } = batch.interfaces[batch.interface[row]];
    const left = this.searches.get(linkType);
    if (left === 0 || (left === undefined && this.searches.size === MAX_WARNED_TYPES)) return;
    const options = this.editcapOptions(linkType, batch, row);
    this.searches.set(linkType, options ? 0 : (left ?? FRAMES_TO_SEARCH) - 1);
    const name = numberedLinkType(linkType);
    const cure = options && this.cure(options, batch, row);
    if (left === undefined) {
      this.remarks.warn(`${name} is not read, so its frames are skipped${cure ? `; ${cure}` : ''}`);
    } else if (cure) this.remarks.warn(`${name}: ${cure}`);
  }

  private editcapOptions(linkType: number, batch: PacketBatch, row: number): string | undefined {
    const { walk } = this;
    const start = walk.begin(batch, row);
    if (linkType === LinkType.erf) {
      // editcap takes this header off by itself.
      return start + 8 < walk.end && ERF_ETHERNET.includes(walk.bytes[start + 8] & 0x7f) ? '-T ether' : undefined;
    }
    if (!CHOPPABLE.includes(linkType) && !isUserLinkType(linkType)) return undefined;
    for (let at = start; at < Math.min(walk.end, start + BYTES_TO_SEARCH); at++) {
      if (isIpHeader(walk, at)) return `${at > start ? `-L -C ${at - start} ` : ''}-T rawip`;
    }
    return undefined;
  }

  private cure(options: string, batch: PacketBatch, row: number): string {
    const index = batch.interface[row];
    // editcap would cut the frames of any other interface as well.
    const command =
      this.format === 'pcapng'
        ? `tshark -r ${this.fileWord} -Y 'frame.interface_id == ${index}' -w - | editcap -F pcap ${options} -`
        : `editcap -F pcap ${options} ${this.fileWord}`;
    return `to convert the frames that are laid out like frame ${batch.firstFrame + row}: ${command} converted.pcap`;
  }
}
