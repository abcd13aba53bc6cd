import type { TunnelKind } from '../topology/model.js';

/** Something that a router did to the packet. */
export type Transform =
  /** NAT, fragmentation or reassembly: upstream of here, ask for `key`. */
  | { kind: 'rewrite'; key: Uint8Array; ambiguous: boolean }
  /** The key stays, since routers under a tunnel record the packet inside it too. */
  | { kind: 'encapsulate' | 'decapsulate'; tunnel: TunnelKind; source: Uint8Array; destination: Uint8Array };
