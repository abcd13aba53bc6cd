// What is lost when each mask is left off: on real routers, and on modelled paths.
import { MASK_NAMES, maskedFields, type MaskName } from '../../../digest/masks.js';
import { counted } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { plotOf } from '../parts.js';
import { shareText } from '../intervals.js';
import { keyText, layoutOfPacket } from '../keys.js';
import type { StudyPacket } from '../packets.js';
import { proportion } from '../statistics.js';
import type { Chart, ChartSeries, Estimate, Section, StudyOptions, Table } from '../study.js';
import { lostOnRealPaths, type RealPaths } from './real-paths.js';
import { chanceOfChange, REWRITING_SHARE, travel, type Journey } from './rewrites.js';

/** First the key as it is. */
const CHOICES = [undefined, ...MASK_NAMES];

interface Loss {
  digestBytes: number;
  leftOff: MaskName | undefined;
  lost: Estimate;
  expectedLost?: number;
}

const lengthsOf = (losses: Loss[]): number[] => [...new Set(losses.map((loss) => loss.digestBytes))];

function findings(losses: Loss[]): string[] {
  return lengthsOf(losses).map((digestBytes) => {
    const [whole, ...others] = losses.filter((loss) => loss.digestBytes === digestBytes);
    const matters = ({ lost }: Loss): boolean => lost.value > whole.lost.value;
    const costs = others.filter(matters).map(({ leftOff, lost }) => `${leftOff} ${shareText(lost)}`);
    const idle = others.filter((loss) => !matters(loss)).map(({ leftOff }) => leftOff);
    return (
      `At X = ${digestBytes} with every mask, the share of ${counted(whole.lost.trials ?? 0, 'packet')} lost is ` +
      `${shareText(whole.lost)}.` +
      (costs.length > 0 ? ` With one mask left off it is: ${costs.join(', ')}.` : '') +
      (idle.length > 0 ? ` These masks made no difference here: ${idle.join(', ')}.` : '')
    );
  });
}

function chart(id: string, title: string, losses: Loss[], y: Chart['y']): Chart {
  const series = lengthsOf(losses).flatMap((digestBytes): ChartSeries[] => {
    const group = `X = ${digestBytes}`;
    const own = losses.filter((loss) => loss.digestBytes === digestBytes);
    const expected = own.flatMap(({ leftOff = 'none', expectedLost }) =>
      expectedLost ? { x: leftOff, y: expectedLost } : [],
    );
    return [
      plotOf(own, ({ leftOff = 'none' }) => leftOff).measured(group, ({ lost }) => lost, group),
      { label: `${group}, expected`, role: 'theory', group, points: expected },
    ];
  });
  const drawn = series.filter(({ points }) => points.length > 0);
  return { id, title, kind: 'bar', x: { label: 'Mask left off' }, y, series: drawn };
}

function lossTable(id: string, title: string, losses: Loss[], more: Table['columns'] = []): Table {
  return {
    id,
    title,
    columns: [
      { key: 'digestBytes', label: 'X (bytes)', format: 'count' },
      { key: 'leftOff', label: 'Mask left off' },
      { key: 'lost', label: 'Packets lost', format: 'percent' },
      ...more,
    ],
    rows: losses.map((loss) => ({ ...loss, leftOff: loss.leftOff ?? 'none' })),
  };
}

export function realMaskSection(paths: RealPaths, lengths: number[]): Section {
  const losses = lengths.flatMap((digestBytes) =>
    CHOICES.map((leftOff) => ({ digestBytes, leftOff, lost: lostOnRealPaths(paths, digestBytes, leftOff) })),
  );
  const title = 'Packets lost on real Linux routers, by mask left off';
  return {
    title: 'Leaving a mask off: real routers',
    method:
      'The linux-nat captures that ship with bloomtrace were taken at every interface of four Linux routers, and ' +
      "come with each packet's true path. A packet is lost if its key at the victim is missing from the exact set of " +
      'keys of some interface that it crossed, as far back as the outside of the NAT. These routers count down the ' +
      'TTL, and all but the last carry the unfinished checksums of offload. They make no other change and carry only ' +
      "IPv4, so the other masks are left to the model below. IPv4's TOS and TTL go by their IPv6 names, traffic " +
      'class and hop limit.',
    findings: findings(losses),
    charts: [chart('masks-real', title, losses, { label: 'Packets lost', percent: true })],
    tables: [lossTable('masks-real', title, losses)],
  };
}

function modelledLoss(packets: StudyPacket[], journeys: Journey[], digestBytes: number, leftOff?: MaskName): Loss {
  let [lost, keyed, expected] = [0, 0, 0];
  journeys.forEach(({ sent, received }, at) => {
    const key = keyText(layoutOfPacket(sent), digestBytes, leftOff);
    if (key === undefined) return;
    keyed++;
    if (key !== keyText(layoutOfPacket(received), digestBytes, leftOff)) lost++;
    if (!leftOff) return;
    const original = layoutOfPacket(packets[at]);
    const chance = chanceOfChange(original, leftOff);
    // The model gives a packet its options. Any other field counts only where the key reaches it.
    const isInKey = (): boolean => maskedFields(original, digestBytes).some(({ name }) => name === leftOff);
    if (chance > 0 && (leftOff === 'options' || isInKey())) expected += chance;
  });
  return { digestBytes, leftOff, lost: proportion(lost, keyed), expectedLost: expected / Math.max(1, keyed) };
}

export function modelMaskSection(
  packets: StudyPacket[],
  lengths: number[],
  { seed, onProgress }: Pick<StudyOptions, 'seed' | 'onProgress'>,
): Section {
  const random = new Random('digests', 'paths', seed);
  const journeys = packets.map((packet) => travel(packet, random));
  const losses = lengths
    .flatMap((digestBytes) => CHOICES.map((leftOff) => ({ digestBytes, leftOff })))
    .map(({ digestBytes, leftOff }, at, all) => {
      onProgress(at / all.length, `X = ${digestBytes}, mask left off: ${leftOff ?? 'none'}`);
      return modelledLoss(packets, journeys, digestBytes, leftOff);
    })
    .filter(({ lost }) => lost.trials);
  const unmeasured = lengths.filter((length) => !lengthsOf(losses).includes(length));
  const title = `Packets lost in a model with each rewrite on ${100 * REWRITING_SHARE} % of paths`;
  return {
    title: 'Leaving a mask off: modelled paths',
    method:
      'This is a model. Each packet of the traffic takes a path of its own, and is lost if its key differs between ' +
      `the two ends. Every path counts down the TTL. Each of these happens on ${100 * REWRITING_SHARE} % of paths, ` +
      'independently: DSCP remarking, a new flow label, MSS clamping, checksum offload at the sender, and a ' +
      'record-route option that a router fills in. That share is an assumption, and the losses grow with it. The ' +
      'expected loss is that share of the packets whose key would hold the changed field.',
    findings: [
      ...findings(losses),
      ...unmeasured.map((length) => `Every packet was captured shorter than its key at X = ${length}.`),
    ],
    charts:
      losses.length > 0
        ? [chart('masks-model', title, losses, { label: 'Packets lost', log: true, percent: true })]
        : [],
    tables: [lossTable('masks-model', title, losses, [{ key: 'expectedLost', label: 'Expected', format: 'percent' }])],
  };
}
