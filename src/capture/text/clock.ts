// When packets in text were seen. tcpdump prints local time with no zone, and by default with no date.
// tshark by default counts from the first packet.
import { InputError } from '../../io/errors.js';
import { formatTime, parseTime, SECOND_US } from '../../io/units.js';
import { END_OF_TIME_US } from '../formats.js';

const MINUTE_US = 60 * SECOND_US;
const DAY_US = 1440 * MINUTE_US;
const ZONE_STEP_US = 15 * MINUTE_US;
/** How far a packet may lie from where the hints put it. */
const SLACK_US = 2 * MINUTE_US;
/** From 12 hours behind UTC to 14 ahead: whole hours, then halves, then quarters, each with the nearest first. */
const ZONES_US = Array.from({ length: 105 }, (_, at) => at - 48)
  .map((quarters) => ({ quarters, oddness: quarters % 4 === 0 ? 0 : quarters % 2 === 0 ? 1 : 2 }))
  .sort((first, second) => first.oddness - second.oddness || Math.abs(first.quarters) - Math.abs(second.quarters))
  .map(({ quarters }) => quarters * ZONE_STEP_US);

/** No capture runs for a year, so more seconds than that count from 1970. */
const MAX_RELATIVE_US = 365 * DAY_US;
const PRINT_EPOCH = 'print the packets with tcpdump -tt or tshark -t e';

/** From tcpdump -# or tshark. */
const NUMBER = /(?<number>\d{1,10})(?<gap> {1,8})/;
/** From -tttt, or tshark's year and day. OpenBSD's -ttt has a month and a day, which are no use without a year. */
const DATE = /(?<date>\d{4}-\d\d-\d\d|\d{4}\/\d{3}) |[A-Z][a-z]{2} [ \d]\d /;
/** A time of day, or seconds. Only after a number, as tshark prints them, may those have few decimals. */
const TIME = /\d\d:\d\d:\d\d(?:[.,]\d{1,9})?|\d{1,10}[.,]\d{6,9}|(?<=\d +)\d{1,10}[.,]\d{1,5}/;
const HEADER = new RegExp(
  `^(?<indent> {0,16})(?:${NUMBER.source})?(?:${DATE.source})?(?<time>-?(?:${TIME.source})) +\\S`,
);

export interface TimeHints {
  /** When the first packet was seen. Midnight UTC stands for its date alone. */
  atUs?: number;
  /** When the packets are likely to have been seen. */
  span?: readonly [startUs: number, endUs: number];
  /** With no other hint, what the text leaves out is taken from 1970, and is no fault. */
  anyTime?: boolean;
}

export interface Stamp {
  number: number | undefined;
  date: string | undefined;
  time: string;
  /** Whether it is a length of time, as from tcpdump -ttt and -ttttt, that looks like a time of day. */
  isDuration: boolean;
}

function isoDate(date: string): string {
  const [year, day] = date.split('/').map(Number);
  return date.includes('/') ? new Date(Date.UTC(year, 0, day)).toISOString().slice(0, 10) : date;
}

/** For the line with which tcpdump or tshark starts a packet. */
export function stampOf(line: string): Stamp | undefined {
  const { indent, number, gap, date, time }: Partial<Record<string, string>> = HEADER.exec(line)?.groups ?? {};
  if (!time) return undefined;
  // tcpdump leaves a space for a duration's sign, after the two that follow a number. Pasting may lose it.
  const hasSign = number ? gap?.length === 3 : indent?.length === 1;
  return {
    number: number ? Number(number) : undefined,
    date: date && isoDate(date),
    time: time.replace(',', '.'),
    isDuration: !date && (/^-|^00:00:00[.,0]*$/.test(time) || (hasSign && time.startsWith('00:'))),
  };
}

/** From midnight, from 1970 or from another packet, whichever the text means. */
function writtenTime({ date, time }: Stamp): number {
  const digits = time.replace('-', '');
  const sizeUs = parseTime(time.includes(':') ? `${date ?? '1970-01-01'}T${digits}` : digits);
  return digits === time ? sizeUs : -sizeUs;
}

function formatZone(zoneUs: number): string {
  return `${zoneUs < 0 ? '-' : '+'}${formatTime(Math.abs(zoneUs)).slice(11, 16)}`;
}

/** The first packet settles the date and the zone, and the rest follow it. Faults name no file. */
export class TextClock {
  /** What the reader should be told. */
  assumption: string | undefined;
  private shiftUs: number | undefined;
  private lastWrittenUs = 0;
  private isRelative: boolean | undefined;
  private untimedPackets = 0;

  constructor(private readonly hints: TimeHints) {}

  timeOf(stamp: Stamp | undefined): number {
    const timeUs = stamp ? this.stampedTime(stamp) : this.givenTime();
    if (timeUs >= 0 && timeUs < END_OF_TIME_US) return timeUs;
    throw new InputError('this time is not between 1970 and 2254; correct it');
  }

  private givenTime(): number {
    if (++this.untimedPackets > 1)
      this.assumption = `the packets have no times, so all get that of --at; ${PRINT_EPOCH}`;
    if (this.hints.atUs !== undefined) return this.hints.atUs;
    if (!this.hints.anyTime) throw new InputError('this packet has no time; say when it was seen with trace --at TIME');
    this.assumption = 'the packets have no times, so those shown mean nothing';
    return 0;
  }

  private stampedTime(stamp: Stamp): number {
    const { date, time } = stamp;
    const writtenUs = writtenTime(stamp);
    if ((this.isRelative ??= this.startsRelative(stamp, writtenUs))) return this.relativeTime(writtenUs);
    if (!time.includes(':')) {
      if (this.hints.atUs !== undefined) this.assumption = 'the packets have times of their own, so --at is not used';
      return writtenUs;
    }
    if (this.shiftUs === undefined) this.shiftUs = this.firstTime(writtenUs, date, time) - writtenUs;
    else if (!date && writtenUs < this.lastWrittenUs - DAY_US / 2) this.shiftUs += DAY_US;
    // Packets may be printed a little out of order, also around midnight.
    else if (!date && writtenUs > this.lastWrittenUs + DAY_US - MINUTE_US) this.shiftUs -= DAY_US;
    this.lastWrittenUs = writtenUs;
    return writtenUs + this.shiftUs;
  }

  private startsRelative({ time, isDuration }: Stamp, writtenUs: number): boolean {
    if (isDuration || time.includes(':') || writtenUs > MAX_RELATIVE_US) return isDuration;
    const { atUs, span } = this.hints;
    if (atUs !== undefined || !span || writtenUs < span[0] || writtenUs > span[1]) return true;
    // A simulator's clock does start in 1970.
    this.assumption =
      'its times are taken as seconds since 1970, where the records lie. If they count from another packet, ' +
      'give trace the time of the first with --at';
    return false;
  }

  /** Times since the first packet look like times since the one before, until one of the latter falls. */
  private relativeTime(writtenUs: number): number {
    const { atUs, anyTime } = this.hints;
    if (atUs === undefined && anyTime) {
      this.assumption = 'its times count from another packet, so the dates shown mean nothing';
      return Math.abs(writtenUs);
    }
    if (atUs === undefined || atUs % DAY_US === 0) {
      throw new InputError(
        'these times count from another packet; give the date and time of the first one here with trace --at TIME, ' +
          `or ${PRINT_EPOCH}`,
      );
    }
    if (this.shiftUs !== undefined && writtenUs < this.lastWrittenUs) {
      throw new InputError(
        `this time is less than the last, so each may count from the packet before, as with -ttt; ${PRINT_EPOCH}`,
      );
    }
    if (this.shiftUs !== undefined) {
      this.assumption =
        'its times are relative, so the first packet is put at --at, and the rest are taken to count from the same ' +
        `start. If each counts from the packet before, ${PRINT_EPOCH}`;
    }
    this.lastWrittenUs = writtenUs;
    return writtenUs + (this.shiftUs ??= atUs - writtenUs);
  }

  private firstTime(writtenUs: number, date: string | undefined, time: string): number {
    const { atUs, span, anyTime } = this.hints;
    if (atUs !== undefined && atUs % DAY_US !== 0) {
      const timeUs = writtenUs + Math.round((atUs - writtenUs) / ZONE_STEP_US) * ZONE_STEP_US;
      if (Math.abs(timeUs - atUs) <= SLACK_US) return timeUs;
      throw new InputError(
        `${time} is not the time given, in any zone; give this packet's time with its date and zone, as in ` +
          `--at ${date ?? formatTime(atUs).slice(0, 10)}T${time}+00:00`,
      );
    }
    const datedUs = date ? writtenUs : atUs === undefined ? undefined : atUs + writtenUs;
    if (datedUs === undefined && !span && !anyTime)
      throw new InputError(`${time} has no date; give it with trace --at DATE, or print the packets with tcpdump -tt`);
    const [zoneUs, timeUs] = span ? placeIn(span, writtenUs, datedUs, time) : [0, datedUs ?? writtenUs];
    const day = formatTime(Math.max(0, timeUs + zoneUs)).slice(0, 10);
    this.assumption =
      `its times have no ${date ? 'zone' : 'date or zone'}, so the first is taken as ` +
      `${day}T${time}${formatZone(zoneUs)}. If that is wrong, give trace the right one with --at`;
    return timeUs;
  }
}

/** In UTC if that fits the span, else in this machine's zone, else in any. If none fits, in UTC and near the span. */
function placeIn(
  [startUs, endUs]: readonly [number, number],
  writtenUs: number,
  datedUs: number | undefined,
  time: string,
): [zoneUs: number, timeUs: number] {
  const localUs = -new Date(startUs / 1000).getTimezoneOffset() * MINUTE_US;
  for (const zoneUs of [0, localUs, ...ZONES_US]) {
    const firstDayUs = Math.ceil((startUs - SLACK_US - writtenUs + zoneUs) / DAY_US) * DAY_US;
    const timeUs = (datedUs ?? firstDayUs + writtenUs) - zoneUs;
    if (timeUs < startUs - SLACK_US || timeUs > endUs + SLACK_US) continue;
    if (datedUs !== undefined || timeUs + DAY_US > endUs) return [zoneUs, timeUs];
    throw new InputError(
      `${time} has no date, and the records cover it on several days; give the date, as in ` +
        `--at ${formatTime(timeUs + zoneUs).slice(0, 10)}`,
    );
  }
  return [0, datedUs ?? writtenUs + Math.round(((startUs + endUs) / 2 - writtenUs) / DAY_US) * DAY_US];
}
