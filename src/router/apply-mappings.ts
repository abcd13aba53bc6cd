// A query's side of mappings: what a key would have been on the other side of the router.
import { Shape } from '../archive/mapping-table.js';
import type { MappingTable } from '../archive/records.js';
import type { Digester } from '../digest/digester.js';
import { cutBytesOf, isIpv6Flow, MAX_FLOW_BYTES, movedKey, withEnds, writeFlow } from '../digest/flow.js';
import { IpLayout, Protocol } from '../digest/ip-layout.js';
import { prefixesOf, sameBytes } from '../digest/key.js';
import { NOTHING } from './query.js';

/** Unmasking is most of the cost, and a flow's packets come together, so this many flows are kept for each table. */
const MOST_REMEMBERED = 1 << 12;

/** Repeats come from the few tables near a query's time. Looking further back would make a flood quadratic. */
const FEW_KEYS = 16;

export interface MappedKey {
  key: Uint8Array;
  isLoose: boolean;
}

const packet = new IpLayout();
const flowUpTo = prefixesOf(new Uint8Array(MAX_FLOW_BYTES));
const digest = new Uint32Array(2);

/** For each table, by a flow's tag: the rest of its digest, and the flows that it is mapped to. */
const known = new WeakMap<MappingTable, Map<number, { high: number; others: Uint8Array[] }>>();

/** `digest` is the flow's. */
function flowsFor(table: MappingTable, flow: Uint8Array): Uint8Array[] {
  let flows = known.get(table);
  if (!flows || flows.size >= MOST_REMEMBERED) known.set(table, (flows = new Map<number, never>()));
  let each = flows.get(digest[0] >> 1);
  if (each?.high !== digest[1]) {
    const others = table.find(digest[0], flow).map((entry) => withEnds(flow, table.shape & Shape.ends, entry, 1));
    flows.set(digest[0] >> 1, (each = { high: digest[1], others }));
  }
  return each.others;
}

function uncut(table: MappingTable, key: Uint8Array, flow: Uint8Array, entry: Uint8Array): Uint8Array {
  const other = movedKey(key, flow, withEnds(flow, table.shape & Shape.ends, entry, 1));
  cutBytesOf(isIpv6Flow(flow)).forEach((at, place, all) => (other[at] = entry[entry.length - all.length + place]));
  return other;
}

function addKey(found: MappedKey[], key: Uint8Array, { shape }: MappingTable): void {
  const [isLoose, same] = [
    (shape & Shape.loose) !== 0,
    found.slice(-FEW_KEYS).find((each) => sameBytes(each.key, key)),
  ];
  // One sure pair shows that the flow was mapped so.
  if (same) same.isLoose &&= isLoose;
  else found.push({ key, isLoose });
}

/**
 * These are only guesses, until the router's pages are found to hold them. `tag` is the low word of the key's digest.
 * Throws Damage.
 */
export function mappedKeys(
  tables: readonly MappingTable[],
  digester: Digester,
  {
    key,
    tag,
    isForward,
    startUs,
    endUs,
  }: { key: Uint8Array; tag: number; isForward: boolean; startUs: number; endUs: number },
): readonly MappedKey[] {
  if (packet.read(key) !== 'ok') return NOTHING;
  const flow = flowUpTo(writeFlow(packet, flowUpTo(MAX_FLOW_BYTES)));
  const shape = (isIpv6Flow(flow) ? Shape.ipv6 : 0) | (isForward ? Shape.onward : 0);
  const mayBeCut = packet.protocol === Protocol.tcp;
  digester.digest(flow, flow.length, digest, 0);
  const found: MappedKey[] = [];
  let last: Uint8Array | undefined;
  for (const table of tables) {
    if ((table.shape & (Shape.ipv6 | Shape.onward)) !== shape || table.startUs > endUs || table.endUs < startUs)
      continue;
    if (table.shape & Shape.cut) {
      for (const entry of mayBeCut ? table.find(tag, key) : NOTHING)
        addKey(found, uncut(table, key, flow, entry), table);
      continue;
    }
    for (const other of flowsFor(table, flow)) {
      // A flow that lasts is in the table of every page's time.
      if (last && sameBytes(last, other) && !found[found.length - 1].isLoose) continue;
      addKey(found, movedKey(key, flow, (last = other)), table);
    }
  }
  return found;
}
