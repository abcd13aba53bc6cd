// Tells a link that fell silent from a capture that stopped, where the silent file itself does not say.
//
// Stopping a capture does nothing to the traffic: requests are still answered, as the router's other captures show. So
// if the answers in a conversation end just when a capture falls silent, and the requests go on, the link fell silent.
import type { Captured } from '../archive/accounts.js';
import { directionOf, interfaceOf } from '../archive/series.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { ClockReader } from '../capture/clock.js';
import { addressHash } from '../digest/features.js';
import { openFile } from '../discover/mirrors.js';
import { SECOND_US } from '../io/units.js';
import type { NetworkMap } from '../topology/network-map.js';
import { SeriesFinder } from './find-series.js';
import type { CaptureFeed } from './read-capture.js';

/** A conversation is judged by this long before and after the silence began: five pings, at ping's usual rate. */
const AROUND_US = 5 * SECOND_US;
/** The last answer and the capture's last frame are at most this far apart, which allows for a slow round trip. */
const TOGETHER_US = SECOND_US / 2;
/** A conversation that ends well can leave a FIN and an ACK unanswered, but not this many packets over this long. */
const Unanswered = { packets: 3, forUs: SECOND_US } as const;
/** Captures whose last frames are this close were stopped together. */
const STOPPED_TOGETHER_US = SECOND_US;
/** One answer may be all that a conversation was ever to get. */
const LEAST_ANSWERS = 2;
/** A forged flood has a conversation for each packet. This many take a few megabytes. */
const MOST_CONVERSATIONS = 50_000;

/** The packets of one protocol from one address to another, which are its requests, and the answers to them. */
interface Conversation {
  requestsBefore: number;
  requestsAfter: number;
  lastRequestUs: number;
  answers: number;
  lastAnswerUs: number;
  /** The capture that showed the last answer, and would show any more. */
  witness: Captured | undefined;
}

interface Silence {
  capture: Captured;
  sinceUs: number;
  conversations: Map<string, Conversation>;
}

type OnPacket = (name: string, isAnswer: boolean, timeUs: number, feed: CaptureFeed) => void;

/** An answer has its request's name. Ports are left out, since a client that gets no answer tries from a new one. */
function conversationOf({ bytes, ipOffset, version }: PacketBatch, row: number, isAnswer: boolean): string {
  const [protocolAt, sourceAt, size] = version[row] === 4 ? [9, 12, 4] : [6, 8, 16];
  const source = addressHash(bytes, ipOffset[row] + sourceAt, size);
  const destination = addressHash(bytes, ipOffset[row] + sourceAt + size, size);
  return `${bytes[ipOffset[row] + protocolAt]} ${isAnswer ? destination : source} ${isAnswer ? source : destination}`;
}

export class OutageFinder {
  constructor(
    private readonly map: NetworkMap,
    private readonly feeds: readonly CaptureFeed[],
    private readonly signal: AbortSignal,
  ) {}

  /**
   * Those of `captured` that count as running past their last frames, with their later ends. The files are read again
   * only if `mayBeOutage` holds for the time at which one of them ends early.
   */
  async find(captured: readonly Captured[], mayBeOutage: (sinceUs: number) => boolean): Promise<Captured[]> {
    const endUs = captured.reduce((latest, [, , lastUs]) => Math.max(latest, lastUs), 0);
    const isEarly = ([, , lastUs]: Captured): boolean => lastUs + STOPPED_TOGETHER_US < endUs;
    const lasting = captured
      .filter((each) => !isEarly(each))
      .map(([series, firstUs]): Captured => [series, firstUs, endUs]);
    const silences = captured
      .filter((each) => each[2] > 0 && isEarly(each) && mayBeOutage(each[2]))
      .map((capture): Silence => ({ capture, sinceUs: capture[2], conversations: new Map() }));
    await this.findBrokenOff(silences, captured);
    await this.followToEnd(silences.filter(({ conversations }) => conversations.size > 0));
    const outages = silences.flatMap(({ capture: [series, firstUs], sinceUs, conversations }): Captured[] => {
      let untilUs = sinceUs;
      for (const { lastRequestUs, witness } of conversations.values())
        untilUs = Math.max(untilUs, Math.min(lastRequestUs, witness?.[2] ?? 0));
      return untilUs > sinceUs + Unanswered.forUs ? [[series, firstUs, untilUs]] : [];
    });
    const known = [...captured, ...lasting, ...outages];
    // A file with no frames at all did not fall silent, so it is taken to have run as long as the other direction's.
    const unused = captured.flatMap(([series, , lastUs]) =>
      known
        .filter(([other]) => lastUs === 0 && interfaceOf(other) === interfaceOf(series))
        .map(([, ...span]): Captured => [series, ...span]),
    );
    return [...lasting, ...outages, ...unused];
  }

  /** Gives each silence the conversations whose answers ended as it began. */
  private async findBrokenOff(silences: Silence[], captured: readonly Captured[]): Promise<void> {
    const spans = silences.map(({ sinceUs }): [number, number] => [sinceUs - AROUND_US, sinceUs + AROUND_US]);
    await this.read(spans, (name, isAnswer, timeUs, feed) => {
      for (const { sinceUs, conversations } of silences) {
        if (Math.abs(timeUs - sinceUs) > AROUND_US) continue;
        let talk = conversations.get(name);
        if (!talk && conversations.size >= MOST_CONVERSATIONS) continue;
        talk ??= {
          requestsBefore: 0,
          requestsAfter: 0,
          lastRequestUs: 0,
          answers: 0,
          lastAnswerUs: 0,
          witness: undefined,
        };
        conversations.set(name, talk);
        if (isAnswer) {
          talk.answers++;
          if (timeUs <= talk.lastAnswerUs) continue;
          talk.lastAnswerUs = timeUs;
          talk.witness = captured.find(([series]) => series === feed.series);
        } else {
          talk[timeUs > sinceUs ? 'requestsAfter' : 'requestsBefore']++;
          talk.lastRequestUs = Math.max(talk.lastRequestUs, timeUs);
        }
      }
    });
    for (const { capture, sinceUs, conversations } of silences) {
      for (const [name, talk] of conversations) {
        const wasAnswered = talk.requestsBefore > 0 && talk.answers >= LEAST_ANSWERS;
        const endedThen = Math.abs(talk.lastAnswerUs - sinceUs) <= TOGETHER_US;
        const wentOn = talk.requestsAfter >= Unanswered.packets && talk.lastRequestUs > sinceUs + Unanswered.forUs;
        const isElsewhere = !!talk.witness && interfaceOf(talk.witness[0]) !== interfaceOf(capture[0]);
        if (!(wasAnswered && endedThen && wentOn && isElsewhere)) conversations.delete(name);
      }
    }
  }

  /** An answer, however late, shows that packets got through while the capture was silent. */
  private async followToEnd(silences: Silence[]): Promise<void> {
    const spans = silences.map(({ sinceUs }): [number, number] => [sinceUs + AROUND_US, Infinity]);
    await this.read(spans, (name, isAnswer, timeUs) => {
      for (const { sinceUs, conversations } of silences) {
        const talk = timeUs > sinceUs + AROUND_US ? conversations.get(name) : undefined;
        if (talk && isAnswer) conversations.clear();
        else if (talk) talk.lastRequestUs = Math.max(talk.lastRequestUs, timeUs);
      }
    });
  }

  /** Reads the packets in some spans again, a file at a time. Arrivals are requests, and departures answers. */
  private async read(spans: [number, number][], onPacket: OnPacket): Promise<void> {
    const overlap = (firstUs: number, lastUs: number): boolean =>
      spans.some(([startUs, endUs]) => startUs <= lastUs && endUs >= firstUs);
    for (const feed of this.feeds.filter(({ firstUs, latestUs }) => overlap(firstUs, latestUs))) {
      const [finder, clock] = [new SeriesFinder(this.map, feed.binding), new ClockReader(feed.binding.clock)];
      const reader = await openFile(feed.binding, this.signal);
      try {
        for (let batch; (batch = await reader.next());) {
          this.signal.throwIfAborted();
          clock.correct(batch);
          finder.describe(reader.interfaces);
          if (!overlap(batch.timeUs[0], Infinity)) break;
          if (!overlap(batch.timeUs[0], batch.timeUs[batch.count - 1])) continue;
          for (let row = 0; row < batch.count; row++) {
            if (batch.version[row] === 0 || batch.ipCaptured[row] < (batch.version[row] === 4 ? 20 : 40)) continue;
            const series = finder.placeOf(batch, row);
            if (series < 0 || directionOf(series) === Direction.unknown) continue;
            const isAnswer = directionOf(series) === Direction.out;
            onPacket(conversationOf(batch, row, isAnswer), isAnswer, batch.timeUs[row], feed);
          }
        }
      } finally {
        await reader.close();
      }
    }
  }
}
