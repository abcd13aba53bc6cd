// Our coder and filter beside the published figures for compressed filters.
import { bestHashes, falsePositiveRate } from '../../../filter/maths.js';
import { table } from '../parts.js';
import { figure, percent } from '../intervals.js';
import { contains } from '../statistics.js';
import type { Section, StudyOptions } from '../study.js';
import { compressedDesign } from './kinds/compressed.js';
import { measure, type Pages } from './pages.js';

/** Mitzenmacher, "Compressed Bloom Filters", 2002. */
const PUBLISHED = [
  { arrayBitsPerPacket: 14, hashes: 2, publishedBitsPerPacket: 7.92, publishedFalsePositives: 0.0177 },
  { arrayBitsPerPacket: 48, hashes: 3, publishedBitsPerPacket: 15.83, publishedFalsePositives: 2.22e-4 },
];

export function compressedSection(pages: Pages, onProgress: StudyOptions['onProgress']): Section {
  const { packets } = pages;
  const rows = PUBLISHED.map((published, at) => {
    onProgress(at / PUBLISHED.length, 'compressed filters');
    const design = compressedDesign(packets, packets * published.arrayBitsPerPacket, published.hashes);
    const { bitsPerPacket, falsePositives } = measure(design, pages);
    return {
      ...published,
      bitsPerPacket,
      entropyBitsPerPacket: design.bits / packets,
      falsePositives,
      plainFalsePositives: falsePositiveRate(bitsPerPacket.value, bestHashes(bitsPerPacket.value, 1), 1),
    };
  });
  const findings = rows.map((row) => {
    const excess = row.bitsPerPacket.value / row.publishedBitsPerPacket - 1;
    return (
      `At m/n = ${row.arrayBitsPerPacket} and k = ${row.hashes}, the coded filter takes ` +
      `${row.bitsPerPacket.value.toFixed(2)} bits a packet, ${percent(Math.abs(excess))} ` +
      `${excess < 0 ? 'under' : 'over'} Mitzenmacher's ${row.publishedBitsPerPacket}. Its rate is ` +
      `${figure(row.falsePositives.value)}, and his ${row.publishedFalsePositives} lies ` +
      `${contains(row.falsePositives, row.publishedFalsePositives) ? 'within' : 'outside'} the 95 % interval. ` +
      `A plain filter of that size would give ${figure(row.plainFalsePositives)}.`
    );
  });
  return {
    title: 'Compressed filters against the published figures',
    method:
      'A sparse Bloom filter is put through a binary arithmetic coder and decoded again, and the decoded copy is ' +
      "asked. Its size is that of the coded bytes, with the coder's header. A router would save space on disk or on " +
      'the wire, and still need the whole array while it records or answers.',
    findings,
    charts: [],
    tables: [
      table('compressed', 'Compressed filters, beside Mitzenmacher (2002)', rows, [
        { key: 'arrayBitsPerPacket', label: 'm/n, decoded' },
        { key: 'hashes', label: 'k' },
        { key: 'bitsPerPacket', label: 'Coded (bits a packet)' },
        { key: 'entropyBitsPerPacket', label: 'Entropy (bits a packet)' },
        { key: 'publishedBitsPerPacket', label: 'Published (bits a packet)' },
        { key: 'falsePositives', label: 'False positives', format: 'chance' },
        { key: 'publishedFalsePositives', label: 'Published rate', format: 'chance' },
        { key: 'plainFalsePositives', label: 'Plain filter of that size', format: 'chance' },
      ]),
    ],
  };
}
