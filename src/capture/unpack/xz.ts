// xz-decompress is XZ Embedded, the decoder of the Linux kernel, as WebAssembly. Its own stream class lets only one file
// be open at a time, and a router's captures are read side by side. So it is called directly, and its version is pinned.
import { Damage } from '../framer.js';
import type { ByteWindow } from '../window.js';
import { letOthersRun, unpackFirst, type Unpacker, unsound } from './unpacker.js';

interface Decoder {
  memory: { buffer: ArrayBuffer };
  create_context(): number;
  /** No bytes at all mark the end. */
  supply_input(context: number, bytes: number): void;
  get_next_output(context: number): number;
}

interface Loader {
  _getModuleInstance(): Promise<void>;
  _moduleInstance: { exports: Decoder };
}

/** The words of a context: the size of both buffers, then `struct xz_buf`. */
const Field = { bufferBytes: 0, input: 1, inputUsed: 2, output: 4, outputBytes: 5 } as const;
const FIELDS = 6;
/** `enum xz_ret`. */
const Status = { ok: 0, end: 1, memoryLimit: 4, options: 6 } as const;
const CHUNKS_BETWEEN_PAUSES = 16;

let loading: Promise<unknown> = Promise.resolve();

/** Each file has its own memory, which goes when the file does. The loader has one place for its result. */
function newDecoder(): Promise<Decoder> {
  const decoder = loading.then(async () => {
    const loader = (await import('xz-decompress')).default.XzReadableStream as unknown as Loader;
    await loader._getModuleInstance();
    return loader._moduleInstance.exports;
  });
  loading = decoder.catch(() => undefined);
  return decoder;
}

function faultOf(status: number, fileWord: string): Damage {
  const cure = unpackFirst('xz -dc', fileWord);
  if (status === Status.memoryLimit) return new Damage('the xz data needs a dictionary of over 64 MiB', cure);
  if (status === Status.options) return new Damage('the xz data has a SHA-256 check or a filter besides LZMA2', cure);
  return unsound('xz', 'it is malformed, or fails its checksum');
}

export async function* unpackXz(packed: ByteWindow, fileWord: string): Unpacker {
  const decoder = await newDecoder();
  const context = decoder.create_context();
  // Made anew each time, since the memory moves when it grows.
  const fields = (): Uint32Array => new Uint32Array(decoder.memory.buffer, context, FIELDS);
  const [bufferBytes, inputAt, outputAt] = [Field.bufferBytes, Field.input, Field.output].map((at) => fields()[at]);
  for (let chunks = 0; ;) {
    await packed.fill(1);
    const { start } = packed;
    const input = packed.bytes.subarray(start, Math.min(packed.end, start + bufferBytes));
    new Uint8Array(decoder.memory.buffer).set(input, inputAt);
    decoder.supply_input(context, input.length);
    for (let isFull = true; isFull || packed.start < start + input.length;) {
      fields()[Field.outputBytes] = 0;
      const status = decoder.get_next_output(context);
      packed.start = start + fields()[Field.inputUsed];
      const outputBytes = fields()[Field.outputBytes];
      isFull = outputBytes === bufferBytes;
      yield new Uint8Array(decoder.memory.buffer, outputAt, outputBytes);
      if (input.length === 0) return status === Status.end ? 'whole' : 'cut off';
      if (status !== Status.ok) throw faultOf(status, fileWord);
      if (++chunks % CHUNKS_BETWEEN_PAUSES === 0) await letOthersRun();
    }
  }
}
