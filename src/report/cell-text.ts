// A study's numbers as people read them, in tables and on charts.
import { formatBytes, formatCount } from '../io/units.js';
import type { Cell, Column } from './studies/study.js';

/** Three figures, but a whole number or a large one keeps all its digits. */
function plain(value: number, figures: number): string {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-3)) return value.toExponential(figures - 1).replace(/\.?0+e/, 'e');
  return size >= 1000 || Number.isInteger(value) ? formatCount(value) : String(Number(value.toPrecision(figures)));
}

function percent(share: number, figures: number): string {
  // 99.97 % is not 100 %.
  const nines = share > 0.9 && share < 1 ? Math.ceil(-Math.log10(1 - share)) + 1 : 0;
  return `${plain(share * 100, Math.min(12, Math.max(figures, nines)))}\u00a0%`;
}

export function numberText(value: number, format: Column['format'] = 'number', figures = 3): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? '–' : `${value < 0 ? '-' : ''}∞`;
  if (format === 'percent') return percent(value, figures);
  if (format === 'bytes') return formatBytes(value);
  if (format === 'count') return formatCount(value);
  if (format === 'chance' && value > 0 && value < 0.01) return value.toExponential(figures - 1);
  return plain(value, figures);
}

/** With no events, the value is the upper bound. */
export function cellText(cell: Cell | undefined, format?: Column['format']): { value: string; interval?: string } {
  if (cell === null || cell === undefined) return { value: '–' };
  if (typeof cell === 'string') return { value: cell };
  if (typeof cell === 'number') return { value: numberText(cell, format) };
  const [value, low, high] = [cell.value, cell.low, cell.high].map((each) => numberText(each, format));
  if (cell.events === 0) {
    return {
      value: `<\u00a0${high}`,
      interval: cell.trials === undefined ? undefined : `0 of ${formatCount(cell.trials)}`,
    };
  }
  return cell.low === cell.high ? { value } : { value, interval: `${low} to ${high}` };
}
