// What the unpackers have in common.
import { Damage } from '../framer.js';
import type { Compression } from '../sniff.js';

/**
 * Takes compressed bytes from a window and gives what they unpack to, in chunks of a bounded size, each valid until
 * the next is asked for. It throws Damage for data that is not sound.
 */
export type Unpacker = AsyncGenerator<Uint8Array, 'whole' | 'cut off' | undefined, undefined>;

export const RECOPY_CURE = 'the file is damaged: copy or compress it again';

export const unsound = (compression: Compression, fault: string): Damage =>
  new Damage(`the ${compression} data is not sound (${fault})`, RECOPY_CURE);

/** The cure for sound data that is not read here. `fileWord` stands for the capture. */
export const unpackFirst = (command: string, fileWord: string): string =>
  `unpack it first: ${command} < ${fileWord} > unpacked.pcap`;

/** One read can hold hours of work, during which signals and timers must still be heard. */
export const letOthersRun = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));
