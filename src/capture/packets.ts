// Packets that someone holds, in a capture or as text. Text is never all that a link carried, so nothing records it.
import { existsSync } from 'node:fs';
import { InputError } from '../io/errors.js';
import { type Identifiers, readAsMirrorIfOne } from './mirrors.js';
import { CaptureReader, readCapture } from './reader.js';
import { type ByteSource, openSource, sourceName } from './source.js';
import type { TimeHints } from './text/clock.js';
import { startsAsText } from './text/lines.js';
import type { TextReader } from './text/reader.js';
import type { ByteWindow } from './window.js';

export type PacketReader = CaptureReader | TextReader;

export interface PacketInput {
  /** The file that holds the packets, or `-` for standard input: a capture, eve.json, or the text of `tcpdump -xx`. */
  capture?: string;
  /** In place of `capture`: a packet in hex or base64, or a file that holds one. */
  hex?: string;
  /** When the packet of `hex` was seen. For tcpdump's times, which have no zone: when the first packet was. */
  atUs?: number;
}

/** The file to read, or undefined for text that was pasted. */
export function packetFile({ capture, hex }: PacketInput): string | undefined {
  if ((capture === undefined) === (hex === undefined))
    throw new InputError('give the packets with --capture FILE or --hex TEXT, one of the two');
  // Hex and base64 are longer than this, and neither ends as a file's name does.
  const isFile = hex !== undefined && (existsSync(hex) || /^\S{1,26}$|^\S+\.[g-z]\w*$/i.test(hex));
  return isFile ? hex : capture;
}

/** What messages call the input. */
export const packetsName = (input: PacketInput): string => sourceName(packetFile(input) ?? 'the text of --hex');

function sourceOfText(text: string): ByteSource {
  let rest = Buffer.from(`${text}\n`);
  return {
    totalBytes: rest.length,
    read: (into, offset, length) => {
      const count = rest.copy(into, offset, 0, Math.min(length, rest.length));
      rest = rest.subarray(count);
      return Promise.resolve(count);
    },
    close: () => Promise.resolve(),
  };
}

/** Knows the form by the content. `own` helps to know a mirror: see mirrors.ts. The caller closes the reader. */
export async function openPackets(
  input: PacketInput & TimeHints,
  own?: () => Identifiers,
  bufferBytes?: number,
): Promise<PacketReader> {
  const { hex = '', atUs } = input;
  const [file, name] = [packetFile(input), packetsName(input)];
  if (atUs !== undefined && !(Number.isSafeInteger(atUs) && atUs >= 0))
    throw new InputError(`--at must be a time from 1970 on, in whole microseconds, not ${atUs}`);
  const readText = async (window: ByteWindow): Promise<TextReader | undefined> =>
    (await startsAsText(window)) ? new (await import('./text/reader.js')).TextReader(name, window, input) : undefined;
  const source = file === undefined ? sourceOfText(hex) : await openSource(file);
  const reader = await readCapture(file ?? name, source, bufferBytes, readText);
  if (!(reader instanceof CaptureReader)) return reader;
  try {
    if (atUs !== undefined)
      throw new InputError(`${name} has times of its own; leave --at out, or choose packets with --since and --until`);
    await readAsMirrorIfOne(reader, own);
  } catch (error) {
    await reader.close();
    throw error;
  }
  return reader;
}
