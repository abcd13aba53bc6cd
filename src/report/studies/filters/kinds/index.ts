import type { FilterKind } from '../filter.js';
import { binaryFuse } from './binary-fuse.js';
import { blocked } from './blocked.js';
import { bloom } from './bloom.js';
import { compressed } from './compressed.js';
import { counting } from './counting.js';
import { cuckoo } from './cuckoo.js';
import { fingerprintTable } from './fingerprint-table.js';
import { generalized } from './generalized.js';
import { scalable } from './scalable.js';
import { secondFilter } from './second-filter.js';
import { variableIncrement } from './variable-increment.js';

/** Each family fits on one chart. */
export const FAMILIES = [
  {
    id: 'compact',
    title: 'filters built for space or speed',
    kinds: [bloom, blocked, compressed, fingerprintTable, cuckoo, binaryFuse],
  },
  {
    id: 'flexible',
    title: 'Bloom filters that delete, grow or forget',
    kinds: [bloom, counting, variableIncrement, secondFilter, scalable, generalized],
  },
];

export const KINDS: readonly FilterKind[] = [...new Set(FAMILIES.flatMap(({ kinds }) => kinds))];
