// Threads each trace a share of a capture, and their results are joined here.
import { statSync } from 'node:fs';
import type { PacketInput } from '../../capture/packets.js';
import { NetworkMap } from '../../topology/network-map.js';
import type { TraceSource } from '../source.js';
import { joinSenders } from '../traffic/counter.js';
import { addForgersRules, withTraffic } from '../traffic/groups.js';
import type { TrafficTally } from '../traffic/tally.js';
import { replyNote } from './notes.js';
import { joinFates } from './fate-totals.js';
import { Remarks, type Remark } from './remarks.js';
import { joinReplies } from './reply-totals.js';
import type { TraceResult } from './result.js';
import { joinCounts } from './totals.js';

/** A note on reflectors applies only if this share of the packets look like replies. Browsing and backscatter give fewer. */
const MANY_REPLIES = 1 / 2;

/** One thread's share of a summary. Its remarks are not among its notes yet. */
export interface SharedResult extends TraceResult {
  remarks: Remark[];
  traffic: TrafficTally;
  isReadWhole: boolean;
}

function mergeResults(results: SharedResult[]): TraceResult {
  const remarks = new Remarks();
  for (const remark of results.flatMap((result) => result.remarks)) remarks.add(remark);
  const { traces } = results[0];
  const busy = results.filter(({ summary }) => Object.values(summary).some((count) => count > 0));
  const notes = (busy.length > 0 ? busy : results).flatMap((result) => result.notes);
  // Every share has its own first miss of each status, and one will do.
  const kinds = notes.map((note) => note.replace(/^Frame \d+, ([\w-]+): (.{12}).*/s, '$1 $2'));
  const fates = results.flatMap(({ fates, ends }) => (fates && ends ? [{ fates, ends }] : []));
  const replies = results.flatMap((result) => result.replies ?? []);
  return {
    ...joinCounts(results),
    ...(fates.length > 0 && joinFates(fates)),
    ...(replies.length > 0 && { replies: joinReplies(replies) }),
    notes: [...notes.filter((_, at) => results.length === 1 || kinds.indexOf(kinds[at]) === at), ...remarks.notes()],
    warnings: [...new Set(results.flatMap((result) => result.warnings))],
    ...(traces && { traces }),
  };
}

/** The shares of one capture, as one result. */
export function finishTrace(
  source: TraceSource,
  options: PacketInput & { quoted?: boolean },
  shares: SharedResult[],
): Promise<TraceResult> | TraceResult {
  const result = mergeResults(shares);
  const unlinked = shares.reduce((sum, share) => sum + share.traffic.unlinkedPackets, 0);
  if (unlinked > 0 && unlinked >= MANY_REPLIES * result.summary.traced) result.notes.push(replyNote(source));
  if (result.fates ?? options.quoted) return result;
  const { capture = '-' } = options;
  const canReread = shares[0].isReadWhole && capture !== '-' && statSync(capture).isFile();
  const map = new NetworkMap(source.topology);
  const senders = joinSenders(shares.map(({ traffic }) => traffic.senders));
  addForgersRules(result.replies?.forgers ?? [], map, joinSenders(shares.map(({ traffic }) => traffic.forgers)));
  const input = { ...options, span: source.span };
  return withTraffic(result, map, senders, canReread ? input : undefined);
}
