// JavaScript's side of the WebAssembly kernel in assembly/. Each thread has one, and no call into it is interrupted.
import { existsSync, readFileSync } from 'node:fs';
import { packageFile } from '../io/package-files.js';

// Node's type declarations leave WebAssembly to the DOM's, which we do not load.
declare const WebAssembly: {
  validate(bytes: Uint8Array): boolean;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: KernelExports & Record<string, Global> };
};

interface Global {
  value: number;
}

interface KernelExports {
  memory: { buffer: ArrayBuffer };
  scanPcap(at: number, end: number, rows: number, maxFrameBytes: number, swapped: boolean, nano: boolean): number;
  undecoded: Global;
  digestRows(rows: number, digestBytes: number, seed: bigint, detail: number): void;
  links: Global;
  coarseKeys: Global;
  unusual: Global;
  digestKey(length: number): void;
  sha256(length: number): void;
  clearFilter(start: number, end: number): void;
  saltStaged(count: number, saltLow: number, saltHigh: number): void;
  setSlice(count: number, bits: number, index: number, width: number): void;
  findPositions(low: number, high: number, bits: number, hashes: number, width: number): void;
  countBits(bytes: number): number;
}

/** The KEY region: a key, which its digest replaces, and at the end the seed. */
const KEY_REGION_BYTES = 256;
const MOST_POSITIONS = 64;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the type would repeat every line
function createKernel(bytes: Uint8Array) {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes));
  const value = (name: string): number => exports[name].value;
  const { buffer } = exports.memory;
  const rows = value('ROWS');
  let lastTicket = 0;
  const column = (name: string): Uint32Array => new Uint32Array(buffer, value(name), rows);
  return {
    // A plain object, whose functions V8 can call without looking them up.
    calls: { ...(exports as KernelExports) },
    key: new Uint8Array(buffer, value('KEY'), KEY_REGION_BYTES),
    keyWords: new Uint32Array(buffer, value('KEY'), KEY_REGION_BYTES / 4),
    lanes: new Uint8Array(buffer, value('LANES'), value('LANES_BYTES')),
    lanesView: new DataView(buffer, value('LANES'), value('LANES_BYTES')),
    positions: new Int32Array(buffer, value('POSITIONS'), MOST_POSITIONS),
    window: new Uint8Array(buffer, value('WINDOW'), value('WINDOW_BYTES')),
    timeUs: new Float64Array(buffer, value('TIME_US'), rows),
    frameOffset: column('FRAME_OFFSET'),
    frameCaptured: column('FRAME_CAPTURED'),
    frameOnWire: column('FRAME_ON_WIRE'),
    ipOffset: column('IP_OFFSET'),
    ipCaptured: column('IP_CAPTURED'),
    ipOnWire: column('IP_ON_WIRE'),
    version: new Uint8Array(buffer, value('VERSION'), rows),
    present: new Uint8Array(buffer, value('PRESENT'), rows),
    direction: new Uint8Array(buffer, value('DIRECTION'), rows),
    interface: column('INTERFACE'),
    facts: new Int32Array(buffer, value('FACTS'), 5 * rows),
    coarse: new Int32Array(buffer, value('COARSE'), 15 * rows),
    words: new Uint32Array(buffer, value('WORDS'), 2 * rows),
    staged: new Uint32Array(buffer, value('DIGESTS'), 2 * value('STAGED_DIGESTS')),
    filter: new Uint8Array(buffer, value('FILTER'), value('FILTER_BYTES')),
    /** Call before writing to the window or its columns. The ticket is good until the next call, by anyone. */
    claimWindow: (): number => ++lastTicket,
    stillHolds: (ticket: number | undefined): boolean => ticket === lastTicket,
  };
}

export type Kernel = ReturnType<typeof createKernel>;

let kernel: Kernel | undefined;
let enabled = process.env.BLOOMTRACE_PLAIN !== '1';

/**
 * The kernel, unless BLOOMTRACE_PLAIN=1 asks for the plain versions, the processor lacks the vector instructions, or a
 * bundler has taken this code away from its files.
 */
export function loadKernel(): Kernel | undefined {
  if (enabled && !kernel) {
    const path = packageFile('dist', 'kernel.wasm');
    const bytes = existsSync(path) ? readFileSync(path) : undefined;
    if (bytes && WebAssembly.validate(bytes)) kernel = createKernel(bytes);
    else enabled = false;
  }
  return enabled ? kernel : undefined;
}

/** Runs `work` on the plain versions, to compare them with the kernel. */
export async function withoutKernel<Result>(work: () => Result | Promise<Result>): Promise<Result> {
  const before = enabled;
  enabled = false;
  try {
    return await work();
  } finally {
    enabled = before;
  }
}
