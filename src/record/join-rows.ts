// Pairs a round's departures with their arrivals, in bulk. A router does the same to every packet of a flow, and mostly
// nothing. So a departure's flow tells which flow it came in as, and one look in the index of arrivals confirms that.
// What is left goes to the matcher (transform/pairing.ts), which alone is the plain version of this.
import { Direction } from '../capture/batch.js';
import { readRow } from '../digest/batch-digests.js';
import { Field, flowOfKey } from '../digest/features.js';
import { changedPorts, MAX_FLOW_BYTES, writeFlow } from '../digest/flow.js';
import { IpLayout } from '../digest/ip-layout.js';
import { prefixesOf } from '../digest/key.js';
import { isFreshHopLimit } from '../digest/packet-facts.js';
import { Fact, FACTS, RowMark, sortIn } from '../digest/row-facts.js';
import type { Mapping } from '../router/mappings.js';
import type { RouterPages } from '../router/router-pages.js';
import { ArrivalIndex, NO_ENTRY, SERIES_SHIFT, State, Word } from '../transform/arrival-index.js';
import { NO_FLOW } from '../transform/flows.js';
import { LONGEST_STAY_US, MAPPED_STAY_US, SORT_WORDS, USUAL_STAY_US } from '../transform/lanes.js';
import type { Pairing } from '../transform/pairing.js';
import { Step, type Rows } from './due-rows.js';

/** TCP's place in a packet's sort (digest/row-facts.ts). */
const TCP_SORTS = 1;
const UNJOINABLE = State.withMatcher | State.waiting;
/** The matcher learns a router's ways from the join's first pairs, and then from a sample, which is enough. */
const Taught = { first: 4096, every: 16 } as const;

export class RowJoin {
  private readonly index = new ArrivalIndex();
  private zeroUs = 0;
  private due: readonly Rows[] = [];
  private readonly packet = new IpLayout();
  private readonly flowKeys = [0, 1].map(() => prefixesOf(new Uint8Array(MAX_FLOW_BYTES)));
  private readonly mapping: Mapping = {
    ...{ before: new Uint8Array(0), after: new Uint8Array(0) },
    ...{ beforeTag: 0, afterTag: 0, isLoose: false },
  };

  constructor(
    private readonly pairing: Pairing,
    private readonly pages: RouterPages,
  ) {}

  /**
   * Marks the rows that it pairs. `others` has the two hashes and the time of each packet that only the matcher can
   * take, such as one in a tunnel. Whatever has the same key is left to the matcher too.
   */
  take(due: readonly Rows[], others: readonly number[]): void {
    const { index } = this;
    this.due = due;
    index.startRound(due.reduce((sum, { start, end }) => sum + end - start, others.length / 3));
    // Subtracting this keeps a time's low 32 bits, and leaves a number that V8 turns into an integer many times faster.
    this.zeroUs = Math.round((due.at(0)?.batch.timeUs[due[0].start] ?? 0) / 2 ** 32) * 2 ** 32;
    for (let at = 0; at < others.length; at += 3)
      index.arrive(others[at], others[at + 1], (others[at + 2] - this.zeroUs) | 0, UNJOINABLE, 0);
    for (let place = 0; place < due.length; place++) this.arrive(place);
    let unexplained = 0;
    for (const rows of due) unexplained += this.depart(rows);
    if (unexplained > 0 && !this.pairing.flows.isEmpty) for (const rows of due) this.departAnew(rows);
    for (const rows of due) this.settle(rows);
  }

  private arrive(place: number): void {
    const { index, zeroUs } = this;
    const { batch, digests, notes, start, end } = this.due[place];
    const { facts } = digests;
    const { ways, entries, series, steps } = notes;
    const { timeUs } = batch;
    for (let row = start; row < end; row++) {
      entries[row] = NO_ENTRY;
      const at = row * FACTS;
      const marks = facts[at + Fact.marks];
      if (ways[row] === Direction.out || steps[row] === Step.done || !(marks & RowMark.joinable)) continue;
      // A row with no direction may be the true arrival of a departure that is like it.
      const state = ways[row] === Direction.in ? (marks & 0xff) | (series[row] << SERIES_SHIFT) : UNJOINABLE;
      const atUs = (timeUs[row] - zeroUs) | 0;
      entries[row] = index.arrive(facts[at + Fact.kept], facts[at + Fact.flow], atUs, state, (place << 16) | row);
    }
  }

  /** Returns how many departures have no arrival. */
  private depart({ batch: { timeUs }, digests: { facts }, notes: { ways, entries }, start, end }: Rows): number {
    const { index, zeroUs } = this;
    const mayBeMapped = !this.pairing.flows.isEmpty;
    let unexplained = 0;
    for (let row = start; row < end; row++) {
      if (ways[row] !== Direction.out) continue;
      const at = row * FACTS;
      const atUs = (timeUs[row] - zeroUs) | 0;
      let entry = index.depart(facts[at + Fact.kept], facts[at + Fact.flow], atUs, LONGEST_STAY_US);
      if (entry === NO_ENTRY && mayBeMapped) entry = this.departMapped(facts, at, atUs);
      entries[row] = entry;
      if (entry === NO_ENTRY) unexplained++;
    }
    return unexplained;
  }

  private departMapped(facts: Int32Array, at: number, timeUs: number): number {
    const { flows } = this.pairing;
    const slot = facts[at + Fact.marks] & RowMark.mappable ? flows.find(facts[at + Fact.flow], timeUs) : NO_FLOW;
    return slot === NO_FLOW
      ? NO_ENTRY
      : this.index.depart(facts[at + Fact.kept], flows.beforeAt(slot), timeUs, MAPPED_STAY_US);
  }

  /** The first packet of a flow shows its mapping, if just one arrival is like it and the router is known to map so. */
  private departAnew({ batch: { timeUs }, digests: { facts }, notes, start, end }: Rows): void {
    const { index, zeroUs } = this;
    const { flows, lanes } = this.pairing;
    const { ways, entries, series } = notes;
    const { words } = index;
    for (let row = start; row < end; row++) {
      if (ways[row] !== Direction.out || entries[row] !== NO_ENTRY) continue;
      const at = row * FACTS;
      const marks = facts[at + Fact.marks];
      const atUs = (timeUs[row] - zeroUs) | 0;
      entries[row] = this.departMapped(facts, at, atUs);
      if (entries[row] !== NO_ENTRY || !(marks & RowMark.pinned)) continue;
      const entry = index.onlySource(facts[at + Fact.kept], atUs);
      if (entry === NO_ENTRY) continue;
      const from = index.at(entry);
      const changed = this.changedAddressesOf(words[from + Word.place], facts, at);
      const lane = lanes.betweenSeries(words[from + Word.state] >>> SERIES_SHIFT, series[row]);
      if (!lane.maps(sortIn(marks) * SORT_WORDS, changed, (atUs - words[from + Word.firstUs]) | 0)) continue;
      // A 16-bit identification may be shared by chance, so without TCP's sequence number this stays to be seen.
      flows.learn(words[from + Word.flow], facts[at + Fact.flow], sortIn(marks) >> 1 !== TCP_SORTS, atUs);
      entries[row] = this.departMapped(facts, at, atUs);
    }
  }

  /** A bit for each address of a departure that is not that of the arrival at `place`. */
  private changedAddressesOf(place: number, facts: Int32Array, at: number): number {
    const was = this.due[place >> 16].digests.facts;
    const wasAt = (place & 0xffff) * FACTS;
    return (
      (Number(was[wasAt + Fact.source] !== facts[at + Fact.source]) << Field.source) |
      (Number(was[wasAt + Fact.destination] !== facts[at + Fact.destination]) << Field.destination)
    );
  }

  /** Enters the pairs in the router's accounts, as the matcher does its own. */
  private settle(rows: Rows): void {
    const { index, zeroUs } = this;
    const { ledger, lanes } = this.pairing;
    const { batch, digests, notes, start, end } = rows;
    const { facts } = digests;
    const { ways, entries, series, steps } = notes;
    const { words, first } = index;
    let [countsDownOn, lastAddress] = [-1, 0];
    for (let row = start; row < end; row++) {
      const entry = entries[row];
      if (!index.hasPassed(entry)) continue;
      const at = row * FACTS;
      const address = facts[at + (ways[row] === Direction.in ? Fact.source : Fact.destination)];
      if (address !== lastAddress) ledger.noteOutside((lastAddress = address));
      steps[row] = Step.joined;
      // One more copy of a packet that passed in an earlier round has been accounted for.
      if (ways[row] === Direction.in || entry < first) continue;
      const from = index.at(entry);
      const marks = facts[at + Fact.marks];
      const state = words[from + Word.state];
      const isSame = words[from + Word.flow] === facts[at + Fact.flow];
      const stayUs = (((batch.timeUs[row] - zeroUs) | 0) - words[from + Word.lastUs]) | 0;
      if (entry < Taught.first || entry % Taught.every === 0 || stayUs > USUAL_STAY_US) {
        const lane = lanes.betweenSeries(state >>> SERIES_SHIFT, series[row]);
        if (stayUs >= 0) lane.learnStay(stayUs);
        if (isSame) lane.learnFields(sortIn(marks) * SORT_WORDS, 0);
      }
      const isCountedDown = (marks & 0xff) < (state & 0xff) && !isFreshHopLimit(marks & 0xff);
      if (!isSame) this.settleMapped(rows, row, from);
      else if (series[row] !== countsDownOn || !isCountedDown)
        ledger.notePassed(series[row], 0, state & 0xff, marks & 0xff, facts[at + Fact.source], facts[at + Fact.source]);
      if (isCountedDown) countsDownOn = series[row];
    }
  }

  private settleMapped(rows: Rows, row: number, from: number): void {
    const { mapping, pages } = this;
    const { flows, lanes, ledger } = this.pairing;
    const { words } = this.index;
    const { facts } = rows.digests;
    const at = row * FACTS;
    const marks = facts[at + Fact.marks];
    const place = words[from + Word.place];
    const state = words[from + Word.state];
    const series = rows.notes.series[row];
    const changed = this.changedAddressesOf(place, facts, at);
    const sourceBefore = this.due[place >> 16].digests.facts[(place & 0xffff) * FACTS + Fact.source];
    ledger.notePassed(
      series,
      ledger.habitOfChange(changed !== 0),
      state & 0xff,
      marks & 0xff,
      sourceBefore,
      facts[at + Fact.source],
    );

    mapping.beforeTag = words[from + Word.flow];
    mapping.afterTag = facts[at + Fact.flow];
    const slot = flows.learn(mapping.beforeTag, mapping.afterTag, true, (rows.batch.timeUs[row] - this.zeroUs) | 0);
    // A second packet that bears the mapping out leaves no doubt.
    if (flows.matchedAt(slot) !== 0 && marks & RowMark.pinned) flows.makeSure(slot);
    mapping.isLoose = flows.isLooseAt(slot);
    pages.countChanges(rows.batch.timeUs[row], 1);
    if (!pages.mappings.isNew(mapping.beforeTag, mapping.afterTag, mapping.isLoose)) return;
    mapping.before = this.flowKeyOf(this.due[place >> 16], place & 0xffff, this.flowKeys[0]);
    mapping.after = this.flowKeyOf(rows, row, this.flowKeys[1]);
    const ports = changedPorts(mapping.before, mapping.after);
    if (ports === 0 && marks & RowMark.pinned) flows.makeSure(slot);
    mapping.isLoose = flows.isLooseAt(slot);
    flows.match(slot, flowOfKey(mapping.before));
    lanes
      .betweenSeries(state >>> SERIES_SHIFT, series)
      .learnFields(sortIn(marks) * SORT_WORDS, changed | (ports << Field.sourcePort));
    pages.mappings.add(mapping);
  }

  private flowKeyOf({ batch }: Rows, row: number, upTo: (length: number) => Uint8Array): Uint8Array {
    readRow(batch, row, this.packet);
    return upTo(writeFlow(this.packet, upTo(MAX_FLOW_BYTES)));
  }
}
