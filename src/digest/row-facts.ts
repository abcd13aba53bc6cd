// What the kernel tells the recorder of each row of a batch, beside its digest (kernel/assembly/facts.ts).

/** A row's words. The first four are there only if flows were asked for. */
export const enum Fact {
  /** The digests of what a NAT keeps of the key, and of its flow (flow.ts). Without a flow, the key's own digest. */
  kept = 0,
  flow = 1,
  /** As `addressHash` gives them. */
  source = 2,
  destination = 3,
  /** The TTL in the low byte, the bits of `RowMark`, the sort of packet, and the link. */
  marks = 4,
}
export const FACTS = 5;

export const enum RowMark {
  /** The other words are valid. */
  joinable = 1 << 8,
  /** It has an identification or a sequence number that few packets share. */
  pinned = 1 << 9,
  /** Too large for Ethernet. */
  oversize = 1 << 10,
  /** It may have coarse keys that the kernel did not list. */
  mayBeCut = 1 << 11,
  mappable = 1 << 12,
}

/** Twice its protocol's place among the rest, TCP, UDP and ICMP, and 1 more for IPv6. */
export const sortIn = (marks: number): number => (marks >> 13) & 7;
/** Rows of one batch with the same link have the same interface, direction and link header. */
export const linkIn = (marks: number): number => marks >>> 16;
/** The link of a row that is not known to be like any other. */
export const OWN_LINK = 255;
/** For a row that the kernel has not seen. */
export const PLAIN_MARKS = RowMark.mayBeCut | (OWN_LINK << 16);
