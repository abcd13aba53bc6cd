// Suricata's EVE log (docs.suricata.io, "EVE JSON Output"). An event's frame number is the line on which it starts.
import { InputError } from '../../io/errors.js';
import { counted, formatBytes, parseTime } from '../../io/units.js';
import { END_OF_TIME_US, SNAP_BYTES } from '../formats.js';
import { LinkType } from '../link-types.js';
import { LINK_LAYERS } from '../links/layers.js';
import type { Excuse, TextFrame, TextPacket, TextParser } from './frames.js';
import { MAX_LINE_CHARACTERS } from './lines.js';
import { afterTunnelHeader, guessLinkType } from './link-guess.js';
import { type LoggedPacket, mayHoldPacket, packetsIn } from './log-stores.js';
import { decodeBase64 } from './pasted.js';

const SWITCH_ON = 'in suricata.yaml, set "packet: yes" under outputs > eve-log > types > alert';
/** The values of `pkt_src` for what Suricata puts together itself, to flush a stream or to join fragments. */
const MADE_UP_SOURCE = /^stream|flush$|^defrag$/;
/** Old releases state no link type, and whatever came out of a tunnel is called raw IP, even a whole frame. */
const DOUBTFUL_LINK_TYPES: number[] = [LinkType.ethernet, LinkType.rawOrLoopback, LinkType.openBsdRaw, LinkType.raw];

const NO_PACKET: Excuse = {
  name: 'event without a packet',
  sentence: `The event on that line has no "packet". For alerts to have one: ${SWITCH_ON}.`,
};
const MADE_UP: Excuse = {
  name: 'pseudo-packet',
  sentence:
    'Suricata put that packet together from a stream or from fragments, so no router saw it. Trace another of the flow.',
};
const UNREAD_LINK: Excuse = {
  name: 'event of a link type that is not read',
  sentence: 'The link type of that event is not read. Give its packet from the IP header on with --hex.',
};
const DAMAGED: Excuse = {
  name: 'damaged event',
  sentence: 'That line is not whole JSON with a "timestamp" and a "packet" in base64. Copy the event again.',
};

/** Whether a file that has this line first is JSON. Syslog puts words of its own before each event. */
export function startsEve(line: string): boolean {
  return /^\s*(\[\s*)?(\{\s*)?$|^\s*(\[\s*)?\{\s*"[^"]+"\s*:|\{"timestamp":/.test(line.slice(0, 1000));
}

type Reading = Omit<TextPacket, 'frame'> | Excuse;

/** Throws if the time is none. */
function readPacket({
  packet,
  timestamp,
  storeTime,
  linkType: stated = LinkType.ethernet,
  source = '',
}: LoggedPacket): Reading {
  const timeUs = parseTime(timestamp ?? storeTime ?? '');
  if (packet === '' || MADE_UP_SOURCE.test(source)) return MADE_UP;
  const bytes = decodeBase64(packet);
  if (!bytes || bytes.length > SNAP_BYTES || timeUs < 0 || timeUs >= END_OF_TIME_US) return DAMAGED;
  const known = LINK_LAYERS.has(stated) ? stated : undefined;
  if (known !== undefined && !DOUBTFUL_LINK_TYPES.includes(known)) return { timeUs, linkType: known, bytes };
  const guessed = guessLinkType(bytes);
  const inner = guessed === undefined && known !== undefined ? afterTunnelHeader(bytes) : undefined;
  const linkType = guessed ?? known;
  return linkType === undefined ? UNREAD_LINK : { timeUs, linkType, bytes, ...inner };
}

function orDamaged<Result>(read: () => Result): Result | Excuse {
  try {
    return read();
  } catch {
    return DAMAGED;
  }
}

/** Takes an event to a line, as Suricata writes them, or indented or in an array, as jq does, or from a log store. */
export class EveParser implements TextParser {
  readonly format = 'eve';
  private readonly leftOut = new Map<Excuse, { count: number; firstLine: number }>();
  private packets = 0;
  private lastFrame = 0;
  /** The first line whose event has only a log store's time. */
  private storeTimeLine: number | undefined;
  /** Of the event that is still open. */
  private open = { text: '', line: 0, depth: 0 };

  constructor(
    private readonly name: string,
    private readonly frames: TextFrame[],
  ) {}

  line(text: string, number: number): void {
    if (text.startsWith('{"')) {
      this.abandon();
      if (text.endsWith('}') && !/\},? ?\{"timestamp"/.test(text)) return this.read(text, number);
    }
    const { open } = this;
    const isStray = open.depth === 0 && text.includes('"') && !text.includes('{');
    let from = 0;
    let inString = false;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (inString) {
        if (character === '\\') at++;
        else inString = character !== '"';
      } else if (character === '{') {
        if (open.depth++ === 0) [from, open.line] = [at, number];
      } else if (open.depth === 0) continue;
      else if (character === '"') inString = true;
      else if (character === '}' && --open.depth === 0) {
        this.read(open.text + text.slice(from, at + 1), open.line);
        open.text = '';
      }
    }
    // No string of JSON spans lines.
    if (inString) this.abandon();
    else if (open.depth > 0) open.text += text.slice(from);
    else if (isStray) this.add(DAMAGED, number);
    if (open.text.length > MAX_LINE_CHARACTERS) {
      throw new InputError(
        `${this.name}:${open.line}: this event is over ${formatBytes(MAX_LINE_CHARACTERS)}; check that it is the right file`,
      );
    }
  }

  end(): void {
    this.abandon();
    if (this.packets > 0 || this.leftOut.has(MADE_UP) || this.leftOut.has(UNREAD_LINK)) return;
    const damaged = this.leftOut.get(DAMAGED);
    if (damaged && !this.leftOut.has(NO_PACKET))
      throw new InputError(`${this.name}:${damaged.firstLine}: no event can be read. ${DAMAGED.sentence}`);
    throw new InputError(
      `${this.name} is JSON, not a pcap, and no event in it has a "packet"; if it is Suricata's eve.json, then ${SWITCH_ON}`,
    );
  }

  warnings(): string[] {
    const leftOut = [...this.leftOut]
      .filter(([excuse]) => excuse !== NO_PACKET)
      .map(
        ([{ name, sentence }, { count, firstLine }]) =>
          `${this.name}:${firstLine}: left out this ${name}${count > 1 ? ` and ${counted(count - 1, 'other')}` : ''}. ${sentence}`,
      );
    if (this.storeTimeLine === undefined) return leftOut;
    return [
      ...leftOut,
      `${this.name}:${this.storeTimeLine}: this event has lost Suricata's "timestamp", so the log store's time is ` +
        'used. If the packet is not found, export the original event too, or widen --skew',
    ];
  }

  private read(json: string, line: number): void {
    const found = mayHoldPacket(json) ? orDamaged(() => packetsIn(JSON.parse(json))) : [];
    if (!Array.isArray(found)) return this.add(found, line);
    if (found.length === 0) this.add(NO_PACKET, line);
    for (const logged of found) {
      const reading = orDamaged(() => readPacket(logged));
      if ('bytes' in reading && logged.timestamp === undefined) this.storeTimeLine ??= line;
      this.add(reading, line);
    }
  }

  private abandon(): void {
    if (this.open.depth > 0) this.add(DAMAGED, this.open.line);
    this.open = { text: '', line: 0, depth: 0 };
  }

  private add(event: Reading, line: number): void {
    const frame = (this.lastFrame = Math.max(line, this.lastFrame + 1));
    if ('bytes' in event) {
      this.packets++;
      return void this.frames.push({ frame, ...event });
    }
    const { count = 0, firstLine = line } = this.leftOut.get(event) ?? {};
    this.leftOut.set(event, { count: count + 1, firstLine });
    this.frames.push({ frame, excuse: event });
  }
}
