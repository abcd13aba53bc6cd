// Where a capture's bytes come from: a file, a pipe or standard input.
import { closeSync, constants, fstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import type { OnReadOpts, Socket } from 'node:net';
import { fileError, InputError } from '../io/errors.js';
import { shellWord } from '../io/terminal.js';

export interface ByteSource {
  /** Absent where the end is unknown, as on a pipe. */
  readonly totalBytes: number | undefined;
  /**
   * Puts up to `length` bytes at `into[offset]` and gives their number, which is 0 only at the end. A file gives all
   * that was asked for unless it ends first; a pipe gives what has arrived.
   */
  read(into: Uint8Array, offset: number, length: number): Promise<number>;
  /** Also ends a `read` that is waiting. May be called again. */
  close(): Promise<void>;
}

const STANDARD_INPUT = 0;
const PIPE_BYTES = 1 << 18;
let standardInputTaken = false;

class FileSource implements ByteSource {
  private open = true;

  constructor(
    private readonly name: string,
    private readonly descriptor: number,
    readonly totalBytes: number | undefined,
  ) {}

  /** Reads on this thread, which leaves the bytes in its cache, after giving timers and signals a turn. */
  async read(into: Uint8Array, offset: number, length: number): Promise<number> {
    await new Promise(setImmediate);
    let done = 0;
    try {
      while (this.open && done < length) {
        const count = readSync(this.descriptor, into, offset + done, length - done, null);
        done += count;
        // Closing at once means that a small file holds no descriptor while its frames wait their turn.
        if (count === 0) await this.close();
      }
    } catch (error) {
      throw fileError(error, 'read', this.name);
    }
    return done;
  }

  close(): Promise<void> {
    if (this.open && this.descriptor !== STANDARD_INPUT) closeSync(this.descriptor);
    this.open = false;
    return Promise.resolve();
  }
}

/** Waits in the event loop. A read that blocked a thread could not be ended, and would keep the process alive. */
class StreamSource implements ByteSource {
  readonly totalBytes = undefined;
  private chunk: Uint8Array = new Uint8Array(0);
  private readonly stream: Socket;
  private wake?: () => void;

  constructor(
    private readonly name: string,
    open: (onread: OnReadOpts) => Socket,
  ) {
    // One buffer is used again and again, so that memory does not depend on when garbage is collected.
    const buffer = Buffer.allocUnsafe(PIPE_BYTES);
    const callback = (count: number): boolean => {
      this.chunk = buffer.subarray(0, count);
      this.wake?.();
      return false;
    };
    this.stream = open({ buffer, callback });
    for (const event of ['end', 'error', 'close']) this.stream.on(event, () => this.wake?.());
  }

  async read(into: Uint8Array, offset: number, length: number): Promise<number> {
    while (this.chunk.length === 0) {
      if (this.stream.errored) throw fileError(this.stream.errored, 'read', this.name);
      if (this.stream.destroyed || this.stream.readableEnded) return 0;
      this.stream.resume();
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    const taken = this.chunk.subarray(0, length);
    into.set(taken, offset);
    this.chunk = this.chunk.subarray(taken.length);
    return taken.length;
  }

  close(): Promise<void> {
    this.stream.destroy();
    this.wake?.();
    return Promise.resolve();
  }
}

/** What messages call the capture at `path`. */
export function sourceName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** What a suggested command calls the capture. */
export function fileWord(path: string): string {
  return path === '-' ? 'FILE' : shellWord(path.startsWith('-') ? `./${path}` : path);
}

/** False for a pipe, and for a name that stands for an open descriptor, whose place in the file would be moved. */
export function canReadTwice(path: string): boolean {
  try {
    return !/^(-|\/dev\/stdin|\/dev\/fd\/\d+)$/.test(path) && statSync(path).isFile();
  } catch {
    return false;
  }
}

function takeStandardInput(): number {
  if (standardInputTaken) throw new InputError('standard input can be read only once; save the capture to a file');
  standardInputTaken = true;
  return STANDARD_INPUT;
}

async function sourceOf(name: string, descriptor: number, stat: Stats): Promise<ByteSource> {
  if (stat.isFIFO() || stat.isSocket()) {
    const { Socket } = await import('node:net');
    return new StreamSource(
      name,
      (onread) => new Socket({ ...{ onread }, fd: descriptor, readable: true, writable: false }),
    );
  }
  if (stat.isCharacterDevice() && (await import('node:tty')).isatty(descriptor)) {
    throw new InputError(`${name} is a terminal; name a capture file, or pipe one in with tcpdump -U -w -`);
  }
  return new FileSource(name, descriptor, stat.isFile() ? stat.size : undefined);
}

export async function openSource(path: string): Promise<ByteSource> {
  if (path === '') throw new InputError('a capture needs a name; give a file, or - for standard input');
  const name = sourceName(path);
  let descriptor: number | undefined;
  try {
    // /dev/stdin cannot be opened when it is a socket. Without O_NONBLOCK, opening a FIFO would wait for its writer.
    const isStandardInput = path === '-' || path === '/dev/stdin';
    descriptor = isStandardInput ? takeStandardInput() : openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return await sourceOf(name, descriptor, fstatSync(descriptor));
  } catch (error) {
    if (descriptor !== undefined && descriptor !== STANDARD_INPUT) closeSync(descriptor);
    throw fileError(error, 'read', name);
  }
}
