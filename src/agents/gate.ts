import { SECOND_US } from '../io/units.js';
import type { Refusal, Request } from './messages.js';

/** How far a request's time may be from the agent's, either way. */
const FRESH_MS = 60_000;
const BURST_SECONDS = 2;
/** In queries: a request costs this much however few it holds, which also bounds the ids that are remembered. */
const REQUEST_COST = 10;
const PROOF_COST = 200;

/** A wide window reads more pages. */
function costOf({ kind, queries }: Request): number {
  const each = queries.reduce((sum, query) => sum + 1 + Math.floor(query.skewUs / SECOND_US), 0);
  return kind === 'prove' ? PROOF_COST + 10 * each : Math.max(REQUEST_COST, each);
}

/** Lets in requests that are fresh, new, and within the rate. */
export class Gate {
  /** By id, in the order met, with the time after which the request would be stale anyway. */
  private readonly seen = new Map<string, number>();
  private allowance: number;
  private refilledMs = -Infinity;

  constructor(private readonly queriesPerSecond: number) {
    this.allowance = BURST_SECONDS * queriesPerSecond;
  }

  refusalOf(request: Request, nowMs: number): Refusal | undefined {
    const offMs = nowMs - request.sentMs;
    if (Math.abs(offMs) > FRESH_MS) {
      return {
        refused: 'stale',
        message: `the request's time is ${Math.round(Math.abs(offMs) / 1000)} s from the agent's; check both clocks`,
      };
    }
    for (const [id, staleMs] of this.seen) {
      if (staleMs >= nowMs) break;
      this.seen.delete(id);
    }
    if (this.seen.has(request.id)) return { refused: 'repeated', message: 'that request has been answered before' };

    const refill = (Math.max(0, nowMs - this.refilledMs) / 1000) * this.queriesPerSecond;
    this.allowance = Math.min(BURST_SECONDS * this.queriesPerSecond, this.allowance + refill);
    this.refilledMs = nowMs;
    // A request may overdraw the allowance, so that none is too large ever to be let in.
    if (this.allowance <= 0) {
      const retryAfterMs = Math.ceil((1000 * (1 - this.allowance)) / this.queriesPerSecond);
      return {
        refused: 'rate',
        message: `this agent answers up to ${this.queriesPerSecond} queries a second`,
        retryAfterMs,
      };
    }
    this.allowance -= costOf(request);
    this.seen.set(request.id, nowMs + 2 * FRESH_MS);
    return undefined;
  }
}
