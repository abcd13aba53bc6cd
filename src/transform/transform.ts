import type { TunnelKind } from '../topology/model.js';

export interface TunnelEnds {
  tunnel: TunnelKind;
  source: Uint8Array;
  destination: Uint8Array;
}

/** Something that a router did to the packet. */
export type Transform =
  /**
   * It changed the packet: upstream of here, ask for `key`. `ambiguous` if other arrivals fit as well. `loose` if this
   * one was chosen for want of a better, so that the true arrival may be one that a capture lost.
   */
  | { kind: 'rewrite'; key: Uint8Array; ambiguous: boolean; loose?: boolean }
  /** The packet is an ICMP error, and before the router translated it, it quoted a packet with this key. */
  | { kind: 'quote'; key: Uint8Array }
  /** The key stays, since routers under a tunnel record the packet inside it too. */
  | ({ kind: 'encapsulate' | 'decapsulate' } & TunnelEnds);
