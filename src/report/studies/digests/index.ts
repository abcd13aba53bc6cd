// How long a key must be, and what each of its masks is for.
import { DEFAULT_DIGEST_BYTES } from '../../../digest/key.js';
import { counted } from '../../../io/units.js';
import { checkedSweeps } from '../../sweeps.js';
import { firstAndLast, progressBetween } from '../parts.js';
import { studyTraffic } from '../packets.js';
import type { RunStudy } from '../study.js';
import { modelMaskSection, realMaskSection } from './mask-sections.js';
import { readRealPaths } from './real-paths.js';
import { twinSection } from './twin-section.js';

const TWIN_LENGTHS = [20, 22, 24, 26, 28, 30, 32, 36, 40, 44, 52, 64];
/** The second reaches the MSS option. */
const MASK_LENGTHS = [DEFAULT_DIGEST_BYTES, 52];

export const runDigests: RunStudy = async (options) => {
  const { seed, quick, capture, sweeps } = options;
  const swept = checkedSweeps(sweeps, 'digests').digestBytes;
  const maskLengths = swept ? firstAndLast(swept) : MASK_LENGTHS;
  options.onProgress(0, 'reading the traffic');
  const { packets, description } = await studyTraffic(options, quick ? 20_000 : 200_000);
  const real = await readRealPaths();
  const twins = twinSection(
    [
      { id: 'traffic', name: capture === undefined ? 'generated traffic' : 'the given capture', packets },
      { id: 'linux-nat', name: 'the linux-nat capture', packets: real.received },
    ],
    swept ?? TWIN_LENGTHS,
    progressBetween(options, 0.1, 0.6),
  );
  const stride = Math.ceil(packets.length / (quick ? 7000 : 50_000));
  const model = modelMaskSection(
    packets.filter((_, at) => at % stride === 0),
    maskLengths,
    { seed, onProgress: progressBetween(options, 0.6, 0.95) },
  );
  const routers = realMaskSection(real, maskLengths);
  options.onProgress(1, 'real routers');
  return {
    name: 'digests',
    title: 'Keys: twins and masks',
    inputs: {
      Traffic: capture === undefined ? `${description}, which has no retransmissions and so few twins` : description,
      'Real routers':
        `linux-nat, which ships with bloomtrace: ${counted(real.received.length, 'IP packet')} of scripted test ` +
        'traffic, sent by real Linux hosts through four Linux routers',
    },
    sections: [twins, routers, model],
  };
};
