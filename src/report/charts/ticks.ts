// Where an axis starts and ends, and the numbers along it.
import type { Axis } from '../studies/study.js';
import { numberText } from '../cell-text.js';

const MOST_TICKS = 10;
const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';
/** The share of an axis left clear at each end, so that no mark sits on the frame. */
const MARGIN = 0.03;

export interface Ruler {
  min: number;
  max: number;
  ticks: Map<number, string>;
}

const tidy = (value: number): number => Number(value.toPrecision(12));
const steps = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

function linearTicks(least: number, most: number, whole: boolean): number[] {
  const rough = (most - least) / (MOST_TICKS - 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(whole ? 1 : 0, decade * ([1, 2, 5].find((each) => each * decade >= rough) ?? 10));
  return steps(Math.floor(tidy(least / step)), Math.ceil(tidy(most / step))).map((count) => tidy(count * step));
}

function logTicks(least: number, most: number): number[] {
  const decades = Math.log10(most / least);
  const stride = Math.max(1, Math.ceil(decades / MOST_TICKS));
  const multiples = decades < 0.7 ? [1, 1.5, 2, 3, 5, 7] : decades < 2 ? [1, 2, 5] : [1];
  const all = steps(Math.floor(Math.log10(least) / stride) - 1, Math.ceil(Math.log10(most) / stride) + 1).flatMap(
    (count) => multiples.map((multiple) => Number(`${multiple}e${count * stride}`)),
  );
  return all.slice(
    all.findLastIndex((tick) => tick <= least),
    all.findIndex((tick) => tick >= most) + 1,
  );
}

function powerText(value: number): string {
  if (value === 0) return '0';
  const [multiple, power] = Number(value.toPrecision(4)).toExponential().split('e');
  const raised = power.replace('+', '').replace(/./g, (digit) => SUPERSCRIPTS[Number(digit)] ?? '⁻');
  return `${multiple === '1' ? '' : `${multiple}×`}10${raised}`;
}

function labelled(ticks: number[], { percent }: Axis): Map<number, string> {
  const shown = ticks.map((tick) => tidy(percent ? tick * 100 : tick));
  const asPowers = shown.some((value) => Math.abs(value) >= 1e7 || (value !== 0 && Math.abs(value) < 1e-3));
  const text = (value: number): string => (asPowers ? powerText(value) : numberText(value, 'number', 6));
  return new Map(ticks.map((tick, at) => [tick, text(shown[at]) + (percent ? '\u00a0%' : '')]));
}

/**
 * An axis that holds `values`, which are finite, and above zero on a log axis. `settings` are the values that an
 * experiment went through: they are the ticks, where they are round and far enough apart.
 */
export function ruler(axis: Axis, values: readonly number[], settings: readonly number[] = []): Ruler {
  const [forth, back] = axis.log ? [Math.log10, (at: number) => 10 ** at] : [Number, Number];
  let least = values.reduce((a, b) => Math.min(a, b), values[0] ?? 1);
  let most = values.reduce((a, b) => Math.max(a, b), least);
  if (most - least <= Math.abs(most) * 1e-9) {
    [least, most] = axis.log ? [least / 2, most * 2] : [Math.min(0, least), Math.max(0, most) || 1];
  }
  const own = [...new Set(settings)].sort((a, b) => a - b);
  const span = forth(most) - forth(least);
  const suit =
    own.length >= 3 &&
    forth(own[own.length - 1]) - forth(own[0]) > 0.8 * span &&
    own.every((value) => Number.isInteger(value) || value === Number(value.toPrecision(3))) &&
    own.slice(1).every((value, at) => forth(value) - forth(own[at]) > (span * (String(value).length + 1)) / 85);
  const ticks = suit
    ? own
    : axis.log
      ? logTicks(least, most)
      : linearTicks(least, most, !axis.percent && values.every(Number.isInteger));
  const [start, end] = [forth(Math.min(least, ticks[0])), forth(Math.max(most, ticks[ticks.length - 1]))];
  const margin = (end - start) * MARGIN;
  // A load may be over 100 %, but no room is left above a share that is not.
  const limit = axis.percent && values.every((value) => value <= 1) ? 1 : Infinity;
  return {
    min: back(start - margin),
    max: Math.min(limit, back(end + margin)),
    ticks: labelled(
      ticks.filter((tick) => tick <= limit),
      axis,
    ),
  };
}
