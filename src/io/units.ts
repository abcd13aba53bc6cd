// Quantities as people type and read them. Times are microseconds everywhere inside the program.
import { InputError } from './errors.js';

export const SECOND_US = 1_000_000;
export const DAY_US = 86_400 * SECOND_US;

const DURATION_UNITS: Record<string, number> = {
  ns: 1e-3,
  us: 1,
  µs: 1,
  μs: 1,
  ms: 1e3,
  s: 1e6,
  sec: 1e6,
  m: 60e6,
  min: 60e6,
  h: 3600e6,
  d: 86400e6,
};
const PREFIXES = ['', 'k', 'm', 'g', 't'];
const QUANTITY = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)$/;

function split(text: string | number): [amount: number, unit: string] {
  const match = QUANTITY.exec(String(text).trim().toLowerCase().replace('−', '-'));
  return match && Number.isFinite(Number(match[1])) ? [Number(match[1]), match[2]] : [NaN, ''];
}

/** Reads `500ms`, `1.5 s` or `-37s` as whole microseconds. A bare number counts in `bareUnit`. */
export function parseDuration(text: string | number, bareUnit: 's' | 'ms' = 's'): number {
  const [amount, unit] = split(text);
  const known = Object.hasOwn(DURATION_UNITS, unit || bareUnit);
  const durationUs = known ? Math.round(amount * DURATION_UNITS[unit || bareUnit]) : NaN;
  if (Number.isSafeInteger(durationUs)) return durationUs;
  throw new InputError(`"${text}" is not a duration; write one such as 250us, 20ms, 1.5s, 10min or 2h`);
}

/** Reads `1G`, `100 Mb/s` or `2.5Gbps` as bits a second. */
export function parseSpeed(text: string | number): number {
  const [amount, unit] = split(text);
  const prefix = /^([kmgt]?)(?:b|bit|bits|be)?(?:ps|\/s)?$/.exec(unit)?.[1];
  const speed = prefix === undefined ? NaN : Math.round(amount * 1000 ** PREFIXES.indexOf(prefix));
  // A capital B would be bytes.
  if (Number.isSafeInteger(speed) && speed > 0 && !/B(\/s|ps)/.test(String(text))) return speed;
  throw new InputError(`"${text}" is not a link speed; write one such as 2M, 100M, 1G or 2.5G`);
}

/** Reads `512MiB` (powers of 1024) or `2GB` (powers of 1000) as bytes. */
export function parseBytes(text: string | number): number {
  const [amount, unit] = split(text);
  const match = /^([kmgt]?)(i?)b?$/.exec(unit);
  const bytes = match ? Math.round(amount * (match[2] ? 1024 : 1000) ** PREFIXES.indexOf(match[1])) : NaN;
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new InputError(`"${text}" is not a size; write one such as 64KiB, 512MiB or 2GB`);
}

/** Reads `100000`, `1e6`, `100k`, `10M` or `2^20` as a whole number. */
export function parseCount(text: string | number): number {
  const power = /^2\^(\d+)$/.exec(String(text).trim());
  const [amount, unit] = power ? [2 ** Number(power[1]), ''] : split(String(text).replaceAll('_', ''));
  const count = PREFIXES.includes(unit) ? Number((amount * 1000 ** PREFIXES.indexOf(unit)).toPrecision(15)) : NaN;
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new InputError(`"${text}" is not a whole number; write one such as 5000, 100k or 2^20`);
}

/** Reads an ISO 8601 time (UTC unless it names a zone) or seconds since 1970, as microseconds. */
export function parseTime(text: string): number {
  // Eight digits alone are a date without its dashes, more likely than a moment in 1970.
  if (/^(?!\d{8}$)\d{1,10}(\.\d+)?$/.test(text.trim())) return Math.round(Number(text) * SECOND_US);
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(\.\d+)?)?\s*(?:UTC|(Z|[+-]\d\d:?\d\d))?)?$/i.exec(
    text.trim(),
  );
  if (match) {
    const [, day, minute = '00:00', second = ':00', fraction = '0', zone = 'Z'] = match;
    const timeUs = Date.parse(`${day}T${minute}${second}${zone}`) * 1000 + Math.round(Number(fraction) * SECOND_US);
    // Date.parse takes the 30th of February.
    if (Number.isSafeInteger(timeUs) && new Date(day).toISOString().startsWith(day)) return timeUs;
  }
  throw new InputError(`"${text}" is not a time; write one such as 2026-01-31T12:00:00.5Z, or seconds since 1970`);
}

/** Reads `12:00`, `12:00:05.25` or `14:00:05+02:00` as microseconds after midnight UTC. Undefined for other forms. */
export function parseTimeOfDay(text: string): number | undefined {
  if (!/^\s*\d\d?:/.test(text)) return undefined;
  try {
    return parseTime(`1970-01-02T${text.trim().replace(/^\d:/, '0$&')}`) % DAY_US;
  } catch {
    throw new InputError(`"${text}" is not a time of day; write one such as 12:00:05.5, in UTC, or 14:00+02:00`);
  }
}

const threeDigits = (value: number): string => String(Number(value.toPrecision(Math.abs(value) >= 1000 ? 4 : 3)));

/** ISO 8601 in UTC, to the microsecond. */
export function formatTime(timeUs: number): string {
  const seconds = Math.floor(timeUs / SECOND_US);
  const fraction = String(Math.floor(timeUs - seconds * SECOND_US)).padStart(6, '0');
  return `${new Date(seconds * 1000).toISOString().slice(0, -5)}.${fraction}Z`;
}

export function formatDuration(durationUs: number): string {
  const size = Math.abs(durationUs);
  if (size === 0) return '0 s';
  const unit = size >= 172800e6 ? 'd' : size >= 7200e6 ? 'h' : size >= 600e6 ? 'min' : size >= 1e6 ? 's' : 'ms';
  return `${threeDigits(durationUs / DURATION_UNITS[unit])} ${unit}`;
}

export function formatSpeed(bitsPerSecond: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bitsPerSecond) / 3)));
  return `${threeDigits(bitsPerSecond / 1000 ** power)} ${['', 'k', 'M', 'G', 'T'][power]}b/s`;
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log2(bytes) / 10)));
  return `${threeDigits(bytes / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** Groups digits by hand: loading the locale data would add to every command's start-up. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `1 page`, `2,000 pages`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatChance(chance: number): string {
  if (chance < 1e-15) return '< 1e-15';
  return chance >= 0.01 ? String(Number(chance.toPrecision(2))) : chance.toExponential(1);
}
