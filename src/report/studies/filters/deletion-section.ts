// What each filter can delete, and what deleting does to the packets that stay.
import { formatChance, formatCount } from '../../../io/units.js';
import { table } from '../parts.js';
import { groupedProportion, percent } from '../intervals.js';
import { rateText } from '../statistics.js';
import type { Estimate, Section, StudyOptions } from '../study.js';
import { countHeld, eachDigest, type Design } from './filter.js';
import { KINDS } from './kinds/index.js';
import { DELETED_SHARE } from './kinds/second-filter.js';
import type { Pages } from './pages.js';

/** Nothing if the filter cannot delete. */
function afterDeleting(design: Design, { packets, all }: Pages): { lingering: Estimate; lost: Estimate } | undefined {
  const deleted = Math.ceil(packets * DELETED_SHARE);
  const [lingering, lost] = [[], []] as { events: number; trials: number }[][];
  for (const { members } of all) {
    const filter = design.build(members);
    if (!filter.remove) return undefined;
    const [gone, kept] = [members.subarray(0, 2 * deleted), members.subarray(2 * deleted)];
    eachDigest(gone, filter.remove.bind(filter));
    lingering.push({ events: countHeld(filter, gone), trials: deleted });
    lost.push({ events: packets - deleted - countHeld(filter, kept), trials: packets - deleted });
  }
  return { lingering: groupedProportion(lingering), lost: groupedProportion(lost) };
}

export function deletionSection(pages: Pages, rate: number, onProgress: StudyOptions['onProgress']): Section {
  const rows = KINDS.map((kind, at) => {
    onProgress(at / KINDS.length, `deleting from the ${kind.name} filter`);
    const design = kind.design(pages.packets, rate);
    const result = afterDeleting(design, pages);
    return {
      filter: kind.name,
      source: kind.source,
      built: kind.incremental ? 'as packets come' : 'when the page closes',
      deletion: kind.deletion,
      bitsPerPacket: design.bits / pages.packets,
      deletedStillFound: result?.lingering ?? null,
      keptLost: result?.lost ?? null,
    };
  });
  const safe = rows.filter(({ keptLost }) => keptLost?.events === 0);
  const findings = rows.flatMap(({ filter, keptLost }) =>
    keptLost?.events
      ? [
          `${filter} lost ${formatCount(keptLost.events)} of the packets that were to stay, a rate of ${rateText(keptLost)}.`,
        ]
      : [],
  );
  if (safe.length > 0) {
    const smallest = safe.reduce((best, row) => (row.bitsPerPacket < best.bitsPerPacket ? row : best));
    findings.unshift(
      `These deleted without losing another packet: ${safe.map(({ filter }) => filter).join(', ')}. ` +
        `The smallest is ${smallest.filter}, at ${smallest.bitsPerPacket.toFixed(1)} bits a packet.`,
    );
  }
  return {
    title: 'What can be deleted',
    method:
      `Each filter is sized for a rate of ${formatChance(rate)}, or as near as it gets, and filled. Where it can ` +
      `delete, the oldest ${percent(DELETED_SHARE)} of its packets are deleted, and it is asked about them and about ` +
      'the rest. A deleted packet that is still found is an ordinary false positive. bloomtrace itself deletes only ' +
      'whole pages, which needs no help from the filter.',
    findings,
    charts: [],
    tables: [
      table('deletion', 'The filters, and deletion', rows, [
        { key: 'filter', label: 'Filter' },
        { key: 'source', label: 'Source' },
        { key: 'built', label: 'Can be filled' },
        { key: 'deletion', label: 'Can delete' },
        { key: 'bitsPerPacket', label: 'Bits a packet' },
        { key: 'deletedStillFound', label: 'Deleted, still found', format: 'chance' },
        { key: 'keptLost', label: 'Kept, but lost', format: 'chance' },
      ]),
    ],
  };
}
