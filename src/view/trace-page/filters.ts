// Chooses the pages to show for each query, and takes from them the bits that are drawn.
import { senderOfCarried } from '../../archive/accounts.js';
import { directionOf, LOCAL_SERIES, seriesName } from '../../archive/series.js';
import { counted, formatChance, formatCount, formatTime } from '../../io/units.js';
import { printable } from '../../io/terminal.js';
import type { PageProber, ProbedPage } from '../../router/page-bits.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { faces, onwardDirection, seriesText, type Asked } from './answers.js';
import type { DrawnFilter, Probe, Probes } from './browser/map-data.js';

/** As many buttons as fit above a filter on a projector. */
export const MAX_PAGES_A_QUERY = 12;
/** A larger filter, drawn bit for bit, would have under 4 px a bit on a phone. */
const MAX_WHOLE_BITS = 4096;
/** Of JSON, for all of a file's queries. It holds about 1,000 pages of 20 hashes, and keeps the file fit to mail. */
export const MAX_FILTER_BYTES = 500_000;
/** On each side of a position. The script reads `Probe.around` by the same number. */
const NEIGHBOURS = 7;

/** The yeses that lead on, the other yeses, and then the noes, starting with the page that would have had the packet. */
function ranked(map: NetworkMap, { router, after, query }: Asked, pages: ProbedPage[]): ProbedPage[] {
  const timeUs = query.timeUs - query.elapsedUs;
  const isOnward = ({ series }: ProbedPage): boolean =>
    series !== LOCAL_SERIES && directionOf(series) === onwardDirection(query);
  const isExpected = (page: ProbedPage): boolean =>
    page.saysYes ? isOnward(page) : !isOnward(page) && faces(map, router, page.series, after);
  const distanceUs = ({ startUs, endUs }: ProbedPage): number => Math.max(0, startUs - timeUs, timeUs - endUs);
  return pages.toSorted(
    (first, second) =>
      Number(second.saysYes) - Number(first.saysYes) ||
      Number(isExpected(second)) - Number(isExpected(first)) ||
      distanceUs(first) - distanceUs(second) ||
      first.series - second.series,
  );
}

function bitsAround(page: ProbedPage, position: number): number | undefined {
  const first = position - NEIGHBOURS;
  const firstByte = Math.max(0, first >> 3);
  const bytes = page.read(firstByte, ((position + NEIGHBOURS) >> 3) - firstByte + 1);
  if (!bytes) return undefined;
  const [word, shift] = [bytes.readUIntLE(0, bytes.length), first - 8 * firstByte];
  return (shift < 0 ? word << -shift : word >> shift) & (2 ** (2 * NEIGHBOURS + 1) - 1);
}

function drawnFilter(map: NetworkMap, router: number, page: ProbedPage): DrawnFilter {
  const { series, label, isCarried, startUs, endUs, count, bits, setBits } = page;
  const clock = (timeUs: number): string => formatTime(timeUs).slice(11, 23);
  const sender = isCarried ? senderOfCarried(label) : label;
  return {
    ...{ series, label, startUs, count, bits, setBits },
    name: printable(seriesName(map.topology.nodes[router], series)),
    holds: printable(seriesText(map, router, series, sender) + (isCarried ? ', inside others' : '')),
    times: [clock(startUs), clock(endUs)],
    chance: formatChance(page.falsePositiveRate),
    whole: bits <= MAX_WHOLE_BITS ? page.read(0, bits)?.toString('base64') : undefined,
  };
}

function noteOn({ all, yeses }: { all: number; yeses: number }, shown: number, isFull: boolean): string {
  if (all === 0) return 'No page that can be read is near this time, so there are no bits to show.';
  const counts = `Of ${counted(all, 'page')} near this time, ${yeses === 0 ? 'none' : formatCount(yeses)} said yes.`;
  if (shown === all) return counts;
  const lack = isFull ? 'to keep this file small' : 'as the rest are damaged';
  return `${counts} Only ${shown} ${shown === 1 ? 'is' : 'are'} shown, ${shown === MAX_PAGES_A_QUERY ? 'the most for one query' : lack}.`;
}

const WITHOUT_PAGES: Partial<Record<Asked['verdict'], string>> = {
  'already-asked': 'The router had been asked this already, and did not look again.',
  'no-record': 'The router has no record of this time, so there are no bits to show.',
};
const NOT_AT_HAND = 'The bits are not at hand: agents send only their answers. Trace their archive to see them.';
const NO_ROOM = 'Left out, to keep this file small. Trace this packet alone to see its filters.';

export interface ShownFilters {
  /** Each page once, however many queries reach it. */
  filters: DrawnFilter[];
  probes: Map<Asked, Probes>;
}

/** Where room is short, every query gets its most telling page before any gets a second. */
export function showFilters(map: NetworkMap, queries: readonly Asked[], prober?: PageProber): ShownFilters {
  const filters: DrawnFilter[] = [];
  const places = new Map<string, number>();
  let roomBytes = MAX_FILTER_BYTES;

  function take({ router }: Asked, page: ProbedPage | undefined): Probe[] {
    if (!page || roomBytes <= 0) return [];
    const around = page.positions.flatMap((position) => bitsAround(page, position) ?? []);
    if (around.length < page.positions.length) return [];
    let filter = places.get(page.id);
    if (filter === undefined) {
      places.set(page.id, (filter = filters.push(drawnFilter(map, router, page)) - 1));
      roomBytes -= JSON.stringify(filters[filter]).length;
    }
    const probe = { filter, positions: page.positions, around };
    roomBytes -= JSON.stringify(probe).length;
    return [probe];
  }

  const probes = new Map<Asked, Probes>();
  const begun = queries.flatMap((asked) => {
    const excuse = WITHOUT_PAGES[asked.verdict];
    if (excuse !== undefined || !prober || roomBytes <= 0) {
      probes.set(asked, { pages: [], note: excuse ?? (prober ? NO_ROOM : NOT_AT_HAND) });
      return [];
    }
    const all = ranked(map, asked, prober(asked.router, asked.query));
    // A long skew reaches thousands of pages, so only the few that may be shown are held, and the rest counted.
    const counts = { all: all.length, yeses: all.filter(({ saysYes }) => saysYes).length };
    return { asked, counts, best: all.slice(0, MAX_PAGES_A_QUERY), pages: take(asked, all.at(0)) };
  });
  for (let rank = 1; rank < MAX_PAGES_A_QUERY; rank++) {
    for (const { asked, best, pages } of begun) pages.push(...take(asked, best.at(rank)));
  }
  for (const { asked, counts, pages } of begun)
    probes.set(asked, { pages, note: noteOn(counts, pages.length, roomBytes <= 0) });
  return { filters, probes };
}
