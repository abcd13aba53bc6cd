// When packets in text were seen. tcpdump prints local time with no zone, and by default with no date.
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

/** With `-#`, a number comes first. Then the default, `-tttt` or `-tt`. */
const HEADER =
  /^ {0,16}(?:(\d{1,10}) {1,3})?(?:(\d{4}-\d\d-\d\d) )?(\d\d:\d\d:\d\d(?:\.\d{1,9})?|\d{1,10}\.\d{6,9}) +\S/;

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
}

/** For the line with which tcpdump starts a packet. */
export function stampOf(line: string): Stamp | undefined {
  const match = HEADER.exec(line);
  return match ? { number: match[1] ? Number(match[1]) : undefined, date: match[2], time: match[3] } : undefined;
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

  constructor(private readonly hints: TimeHints) {}

  timeOf(stamp: Stamp | undefined): number {
    const timeUs = stamp ? this.stampedTime(stamp) : this.givenTime();
    if (timeUs >= 0 && timeUs < END_OF_TIME_US) return timeUs;
    throw new InputError('this time is not between 1970 and 2254; correct it');
  }

  private givenTime(): number {
    if (this.hints.atUs !== undefined) return this.hints.atUs;
    if (!this.hints.anyTime) throw new InputError('this packet has no time; say when it was seen with trace --at TIME');
    this.assumption = 'the packets have no times, so those shown mean nothing';
    return 0;
  }

  private stampedTime({ date, time }: Stamp): number {
    if (!time.includes(':')) {
      if (this.hints.atUs !== undefined) this.assumption = 'the packets have times of their own, so --at is not used';
      return parseTime(time);
    }
    const writtenUs = parseTime(`${date ?? '1970-01-01'}T${time}`);
    if (this.shiftUs === undefined) this.shiftUs = this.firstTime(writtenUs, date, time) - writtenUs;
    else if (!date && writtenUs < this.lastWrittenUs - DAY_US / 2) this.shiftUs += DAY_US;
    // Packets may be printed a little out of order, also around midnight.
    else if (!date && writtenUs > this.lastWrittenUs + DAY_US - MINUTE_US) this.shiftUs -= DAY_US;
    this.lastWrittenUs = writtenUs;
    return writtenUs + this.shiftUs;
  }

  private firstTime(writtenUs: number, date: string | undefined, time: string): number {
    const { atUs, span, anyTime } = this.hints;
    if (writtenUs === 0)
      throw new InputError('these times count from another packet, as with -ttt; print them with tcpdump -tt');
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
