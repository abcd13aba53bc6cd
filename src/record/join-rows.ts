// Pairs a round's departures with their arrivals, in bulk. A router does the same to every packet of a flow, and mostly
// nothing. So a departure's flow tells which flow it came in as, and one look in the index of arrivals confirms that.
// What is left goes to the matcher (transform/pairing.ts), which alone is the plain version of this.
import { Direction } from '../capture/batch.js';
import { readRow } from '../digest/batch-digests.js';
import { Field, flowOfKey } from '../digest/features.js';
import { changedAddresses, changedPorts, MAX_FLOW_BYTES, writeFlow } from '../digest/flow.js';
import { IpLayout } from '../digest/ip-layout.js';
import { prefixesOf } from '../digest/key.js';
import { Fact, FACTS, RowMark, sortIn } from '../digest/row-facts.js';
import type { Mapping } from '../router/mappings.js';
import type { RouterPages } from '../router/router-pages.js';
import { ArrivalIndex, NO_ENTRY, State, Word } from '../transform/arrival-index.js';
import { NO_FLOW } from '../transform/flows.js';
import { LONGEST_STAY_US, MAPPED_STAY_US, SORT_WORDS } from '../transform/lanes.js';
import type { Pairing } from '../transform/pairing.js';
import { Step, type Rows } from './due-rows.js';

const TCP_SORTS = 1;

export class RowJoin {
  private readonly index = new ArrivalIndex();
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
    for (let at = 0; at < others.length; at += 3)
      index.arrive(others[at], others[at + 1], others[at + 2], State.withMatcher | State.waiting);
    for (let place = 0; place < due.length; place++) this.arrive(place);
    let unexplained = 0;
    for (const rows of due) unexplained += this.depart(rows);
    if (unexplained > 0 && !this.pairing.flows.isEmpty) for (const rows of due) this.departAnew(rows);
    for (const rows of due) this.settle(rows);
  }

  private arrive(place: number): void {
    const { index } = this;
    const { ledger } = this.pairing;
    const { batch, digests, notes, start, end } = this.due[place];
    const [{ facts }, { ways, entries, series, steps }, { timeUs }, { words }] = [digests, notes, batch, index];
    for (let row = start; row < end; row++) {
      entries[row] = NO_ENTRY;
      const at = row * FACTS;
      const marks = facts[at + Fact.marks];
      if (ways[row] === Direction.out || steps[row] === Step.done || !(marks & RowMark.joinable)) continue;
      // A row with no direction may be the true arrival of a departure that is like it.
      const state = ways[row] === Direction.in ? marks & 0xff : State.withMatcher | State.waiting;
      const entry = (entries[row] = index.arrive(facts[at + Fact.kept], facts[at + Fact.flow], timeUs[row], state));
      const to = index.at(entry);
      if (ways[row] !== Direction.in || words[to + Word.place] >= 0) continue;
      words[to + Word.place] = (place << 16) | row;
      words[to + Word.series] = series[row];
      ledger.noteOutside((words[to + Word.source] = facts[at + Fact.source]));
    }
  }

  /** Returns how many departures have no arrival. */
  private depart({ batch: { timeUs }, digests: { facts }, notes: { ways, entries }, start, end }: Rows): number {
    const { index } = this;
    const mayBeMapped = !this.pairing.flows.isEmpty;
    let unexplained = 0;
    for (let row = start; row < end; row++) {
      const at = row * FACTS;
      if (ways[row] !== Direction.out) continue;
      let entry = index.depart(facts[at + Fact.kept], facts[at + Fact.flow], timeUs[row], LONGEST_STAY_US);
      if (entry === NO_ENTRY && mayBeMapped) entry = this.departMapped(facts, at, timeUs[row]);
      entries[row] = entry;
      if (entry === NO_ENTRY) unexplained++;
    }
    return unexplained;
  }

  private departMapped(facts: Int32Array, at: number, timeUs: number): number {
    const { flows } = this.pairing;
    const slot = facts[at + Fact.marks] & RowMark.mappable ? flows.find(facts[at + Fact.flow], timeUs) : NO_FLOW;
    if (slot === NO_FLOW) return NO_ENTRY;
    const entry = this.index.depart(facts[at + Fact.kept], flows.before[slot], timeUs, MAPPED_STAY_US);
    if (entry !== NO_ENTRY) flows.usedUs[slot] = timeUs;
    return entry;
  }

  /** The first packet of a flow shows its mapping, if just one arrival is like it and the router is known to map so. */
  private departAnew({ batch: { timeUs }, digests: { facts }, notes, start, end }: Rows): void {
    const { index } = this;
    const { flows, lanes } = this.pairing;
    const { ways, entries, series } = notes;
    const { words, timesUs } = index;
    for (let row = start; row < end; row++) {
      if (ways[row] !== Direction.out || entries[row] !== NO_ENTRY) continue;
      const at = row * FACTS;
      const marks = facts[at + Fact.marks];
      entries[row] = this.departMapped(facts, at, timeUs[row]);
      if (entries[row] !== NO_ENTRY || !(marks & RowMark.pinned)) continue;
      const entry = index.onlySource(facts[at + Fact.kept], timeUs[row]);
      if (entry === NO_ENTRY) continue;
      const from = index.at(entry);
      const place = words[from + Word.place];
      const wasFor = this.due[place >> 16].digests.facts[(place & 0xffff) * FACTS + Fact.destination];
      const changed =
        (Number(words[from + Word.source] !== facts[at + Fact.source]) << Field.source) |
        (Number(wasFor !== facts[at + Fact.destination]) << Field.destination);
      const lane = lanes.betweenSeries(words[from + Word.series], series[row]);
      if (!lane.maps(sortIn(marks) * SORT_WORDS, changed, timeUs[row] - timesUs[2 * (entry & index.mask)])) continue;
      // A 16-bit identification may be shared by chance, so without TCP's sequence number this stays to be seen.
      flows.learn(words[from + Word.flow], facts[at + Fact.flow], sortIn(marks) >> 1 !== TCP_SORTS, timeUs[row]);
      entries[row] = this.departMapped(facts, at, timeUs[row]);
    }
  }

  /** Enters the pairs in the router's accounts, as the matcher does its own. */
  private settle(rows: Rows): void {
    const { index } = this;
    const { ledger, lanes } = this.pairing;
    const { batch, digests, notes, start, end } = rows;
    const [{ facts }, { ways, entries, series, steps }, { timeUs }] = [digests, notes, batch];
    const { words, timesUs, mask, first } = index;
    for (let row = start; row < end; row++) {
      const entry = entries[row];
      if (!index.hasPassed(entry)) continue;
      if (ways[row] === Direction.in) {
        steps[row] = Step.joined;
        continue;
      }
      const at = row * FACTS;
      const from = index.at(entry);
      const marks = facts[at + Fact.marks];
      const stayUs = timeUs[row] - timesUs[2 * (entry & mask) + 1];
      const lane = lanes.betweenSeries(words[from + Word.series], series[row]);
      const isSame = words[from + Word.flow] === facts[at + Fact.flow];
      steps[row] = Step.joined;
      if (stayUs >= 0) lane.learnStay(stayUs);
      if (isSame) lane.learnFields(sortIn(marks) * SORT_WORDS, 0);
      // One more copy of a packet that passed in an earlier round has its mapping stored already.
      const bits = isSame || entry < first ? 0 : this.settleMapped(rows, row, from);
      ledger.noteOutside(facts[at + Fact.destination]);
      const hopLimitBefore = words[from + Word.state] & 0xff;
      ledger.notePassed(
        series[row],
        bits,
        hopLimitBefore,
        marks & 0xff,
        words[from + Word.source],
        facts[at + Fact.source],
      );
    }
  }

  /** Returns the habits that the pair shows. */
  private settleMapped(rows: Rows, row: number, from: number): number {
    const { mapping, pages } = this;
    const { flows, lanes, ledger } = this.pairing;
    const { words } = this.index;
    const { facts } = rows.digests;
    const [at, timeUs, place] = [row * FACTS, rows.batch.timeUs[row], words[from + Word.place]];
    const [arrivals, arrival, marks] = [this.due[place >> 16], place & 0xffff, facts[at + Fact.marks]];
    const hasNewAddress =
      words[from + Word.source] !== facts[at + Fact.source] ||
      arrivals.digests.facts[arrival * FACTS + Fact.destination] !== facts[at + Fact.destination];
    mapping.beforeTag = words[from + Word.flow];
    mapping.afterTag = facts[at + Fact.flow];
    const slot = flows.learn(mapping.beforeTag, mapping.afterTag, true, timeUs);
    // A second packet that bears the mapping out leaves no doubt.
    if (flows.matched[slot] !== 0 && marks & RowMark.pinned) flows.isLoose[slot] = 0;
    mapping.isLoose = flows.isLoose[slot] === 1;
    pages.countChanges(timeUs, 1);
    if (pages.mappings.isNew(mapping.beforeTag, mapping.afterTag, mapping.isLoose)) {
      const before = (mapping.before = this.flowKeyOf(arrivals, arrival, this.flowKeys[0]));
      const after = (mapping.after = this.flowKeyOf(rows, row, this.flowKeys[1]));
      const ports = changedPorts(before, after);
      if (ports === 0 && marks & RowMark.pinned) flows.isLoose[slot] = Number((mapping.isLoose = false));
      flows.matched[slot] = flowOfKey(before);
      lanes
        .betweenSeries(words[from + Word.series], rows.notes.series[row])
        .learnFields(
          sortIn(marks) * SORT_WORDS,
          (changedAddresses(before, after) << Field.source) | (ports << Field.sourcePort),
        );
      pages.mappings.add(mapping);
    }
    return ledger.habitOfChange(hasNewAddress);
  }

  private flowKeyOf({ batch }: Rows, row: number, upTo: (length: number) => Uint8Array): Uint8Array {
    readRow(batch, row, this.packet);
    return upTo(writeFlow(this.packet, upTo(MAX_FLOW_BYTES)));
  }
}
