// What the parsers of packets in text have in common.

export type TextFormat = 'eve' | 'tcpdump' | 'hex';

export interface TextPacket {
  /** Rises through the file, but may leave numbers out. */
  frame: number;
  timeUs: number;
  linkType: number;
  bytes: Uint8Array;
}

/** Why a numbered entry is no packet. */
export interface Excuse {
  /** For counting, as in `not a packet from the wire`. */
  name: string;
  /** For someone who asked for it by number. */
  sentence: string;
}

export type TextFrame = TextPacket | { frame: number; excuse: Excuse };

/** Is given each line in turn, and adds to the list that it was made with. A fault is an InputError. */
export interface TextParser {
  readonly format: TextFormat;
  line(text: string, number: number): void;
  end(): void;
  /** About the lines so far. */
  warnings(): string[];
}
