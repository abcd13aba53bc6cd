// Suricata's EVE log (docs.suricata.io, "EVE JSON Output"). An event's frame number is the line on which it starts.
import { InputError } from '../../io/errors.js';
import { counted, formatBytes, parseTime } from '../../io/units.js';
import { END_OF_TIME_US, SNAP_BYTES } from '../formats.js';
import { LinkType } from '../link-types.js';
import { LINK_LAYERS } from '../links/layers.js';
import type { Excuse, TextFrame, TextPacket, TextParser } from './frames.js';
import { MAX_LINE_CHARACTERS } from './lines.js';
import { guessLinkType } from './link-guess.js';
import { decodeBase64 } from './pasted.js';

const SWITCH_ON = 'in suricata.yaml, set "packet: yes" under outputs > eve-log > types > alert';
/** The values of `pkt_src` for what Suricata puts together itself, to flush a stream or to join fragments. */
const MADE_UP_SOURCE = /^stream|flush$|^defrag$/;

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
  return /^\s*(\[\s*)?(\{\s*)?$|^\s*(\[\s*)?\{\s*"\w+"\s*:|\{"timestamp":/.test(line.slice(0, 1000));
}

interface Event {
  timestamp?: unknown;
  packet?: unknown;
  packet_info?: { linktype?: unknown } | null;
  pkt_src?: unknown;
}

function readEvent(json: string): Omit<TextPacket, 'frame'> | Excuse {
  // Most of a log is flows and protocol records, which need no parsing.
  if (!json.includes('"packet"')) return NO_PACKET;
  let event: Event;
  let timeUs: number;
  try {
    event = JSON.parse(json) as Event;
    if (typeof event.packet !== 'string') return NO_PACKET;
    timeUs = parseTime(typeof event.timestamp === 'string' ? event.timestamp : '');
  } catch {
    return DAMAGED;
  }
  if (event.packet === '' || (typeof event.pkt_src === 'string' && MADE_UP_SOURCE.test(event.pkt_src))) return MADE_UP;
  const bytes = decodeBase64(event.packet);
  if (!bytes || bytes.length > SNAP_BYTES || timeUs < 0 || timeUs >= END_OF_TIME_US) return DAMAGED;
  const stated = event.packet_info?.linktype ?? LinkType.ethernet;
  const known = typeof stated === 'number' && LINK_LAYERS.has(stated) ? stated : undefined;
  // Old releases state no link type, and a packet out of a tunnel may not have its interface's.
  const linkType = known === undefined || known === LinkType.ethernet ? (guessLinkType(bytes) ?? known) : known;
  return linkType === undefined ? UNREAD_LINK : { timeUs, linkType, bytes };
}

/** Takes an event to a line, as Suricata writes them, or indented or in an array, as jq does. */
export class EveParser implements TextParser {
  readonly format = 'eve';
  private readonly leftOut = new Map<Excuse, { count: number; firstLine: number }>();
  private packets = 0;
  private lastFrame = 0;
  /** Of the event that is still open. */
  private open = { text: '', line: 0, depth: 0 };

  constructor(
    private readonly name: string,
    private readonly frames: TextFrame[],
  ) {}

  line(text: string, number: number): void {
    if (text.startsWith('{"')) {
      this.abandon();
      if (text.endsWith('}') && !/\},? ?\{"timestamp"/.test(text)) return this.add(readEvent(text), number);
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
        this.add(readEvent(open.text + text.slice(from, at + 1)), open.line);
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
    return [...this.leftOut]
      .filter(([excuse]) => excuse !== NO_PACKET)
      .map(
        ([{ name, sentence }, { count, firstLine }]) =>
          `${this.name}:${firstLine}: left out this ${name}${count > 1 ? ` and ${counted(count - 1, 'other')}` : ''}. ${sentence}`,
      );
  }

  private abandon(): void {
    if (this.open.depth > 0) this.add(DAMAGED, this.open.line);
    this.open = { text: '', line: 0, depth: 0 };
  }

  private add(event: Omit<TextPacket, 'frame'> | Excuse, line: number): void {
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
