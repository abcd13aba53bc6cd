// Replays that also write their captures, and recordings of those.
import { join } from 'node:path';
import { LinkType } from '../../src/capture/link-types.js';
import { record, replay } from '../../src/index.js';
import { writeFrames } from '../support/captures.js';
import { START_US, topologyOf } from '../support/networks.js';

/** The filters are far too large to give a false positive. */
export const ROOMY = { seed: 1, jobs: 1, bits: 1 << 14, hashes: 8 };

/** `path` is a test file's `scratch()`. `sends` are [bytes, microseconds after the start, entry node?]. */
export function replaysIn(path) {
  const inputsOf = (sends) =>
    [...new Set(sends.map(([, , at]) => at))].map((at) => {
      const frames = sends.filter((send) => send[2] === at).map(([bytes, afterUs]) => [START_US + afterUs, bytes]);
      return { file: writeFrames(path('in.pcap'), frames, LinkType.raw), at };
    });

  async function replayed(shape, sends, options = {}) {
    const run = {
      captures: inputsOf(sends),
      topology: await topologyOf(shape),
      out: path('archive'),
      delivered: path('got.pcapng'),
      capturesOut: path('caps'),
      seed: 1,
      jobs: 1,
      ...options,
    };
    return { ...run, result: await replay(run) };
  }

  async function recorded({ capturesOut }, options = ROOMY) {
    const out = path('recorded');
    const topology = join(capturesOut, 'topology.yaml');
    const { warnings } = await record({ captures: [capturesOut], topology, out, ...options });
    return { out, warnings };
  }

  return { inputsOf, replayed, recorded };
}
