// The reverse questions: how far back a budget reaches, and what a target rate needs.
import { LINK_CLASSES } from '../../../filter/link-classes.js';
import { budgetReachUs, sizeLink, sizeLinkForRate } from '../../../filter/sizing.js';
import { formatBytes, formatChance, formatDuration, formatSpeed, SECOND_US } from '../../../io/units.js';
import { firstAndLast, lineChart, plotOf, table } from '../parts.js';
import { figure } from '../intervals.js';
import type { ChartSeries, Section } from '../study.js';
import type { Recording } from './recording.js';

const SPEEDS = LINK_CLASSES.map((each) => each.bitsPerSecond);
const FASTEST = SPEEDS[SPEEDS.length - 1];
const BUDGET_AXIS = { label: 'Budget (MiB)', log: true };
const REACH_AXIS = { label: 'Time kept (s)', log: true };

interface Spender {
  label: string;
  role: ChartSeries['role'];
  reachUs: (budgetBytes: number) => number;
}

function routerSpenders({ routers, durationUs }: Recording): Spender[] {
  const active = routers.filter((router) => router.storedBytes > 0);
  const chosen = active.length > 2 ? [active[0], active[active.length >> 1]] : active.slice(0, 1);
  return chosen.map(({ name, storedBytes }, at) => ({
    label: `${name}, the ${at === 0 ? 'busiest' : 'median'} router`,
    role: 'measured',
    reachUs: (budgetBytes) => (budgetBytes / storedBytes) * durationUs,
  }));
}

/** `budgetsBytes` is in ascending order. */
export function budgetSection(recording: Recording, budgetsBytes: number[]): Section {
  const routers = routerSpenders(recording);
  const links = SPEEDS.map((speed): Spender => ({
    label: `one ${formatSpeed(speed)} link between routers, at full capacity`,
    role: 'theory',
    reachUs: (budgetBytes) => budgetReachUs(sizeLink(speed), budgetBytes),
  }));
  const spenders = [...routers, ...links];
  const plot = plotOf(budgetsBytes, (bytes) => bytes / 2 ** 20);
  const series = spenders.map(({ role, label, reachUs }) => plot[role](label, (bytes) => reachUs(bytes) / SECOND_US));
  const rows = spenders.flatMap(({ label, reachUs }) =>
    budgetsBytes.map((budgetBytes) => ({
      spender: label,
      budgetBytes,
      reachSeconds: reachUs(budgetBytes) / SECOND_US,
    })),
  );
  const middleBytes = budgetsBytes[budgetsBytes.length >> 1];
  return {
    title: 'How far back a budget reaches',
    method:
      'A budget is divided by the bytes a second that a router stored in the replay, which supposes that its traffic ' +
      'stays the same, and by those of one link that is full of the smallest packets in both directions. The median ' +
      'is of the routers that saw traffic. `bloomtrace size --budget` does the second sum for any link.',
    findings: [...routers, links[links.length - 1]].map(
      (each) =>
        `${formatBytes(middleBytes)} reaches back ${formatDuration(each.reachUs(middleBytes))} for ${each.label}.`,
    ),
    charts: [lineChart('budgets', 'How far back a memory budget reaches', BUDGET_AXIS, REACH_AXIS, series)],
    tables: [
      table('budgets', 'Time kept, by budget', rows, [
        { key: 'spender', label: 'For' },
        { key: 'budgetBytes', label: 'Budget', format: 'bytes' },
        { key: 'reachSeconds', label: 'Time kept (s)' },
      ]),
    ],
  };
}

/** `rates` is in ascending order. */
export function rateSection(rates: number[]): Section {
  const rows = rates.map((targetRate) => {
    const { bitsPerPacket, hashes, bits, bytesPerMinute } = sizeLinkForRate(FASTEST, targetRate);
    return { targetRate, bitsPerPacket, hashes, bits, bytesPerMinute };
  });
  const link = formatSpeed(FASTEST);
  return {
    title: 'What a target rate needs',
    method:
      `The formula is solved for the fewest bits over every whole k, for one-second pages of a ${link} link at line ` +
      'rate. Bits a packet and k are the same on any link. `bloomtrace size --false-positives` answers for one.',
    findings: firstAndLast(rows.toReversed()).map(
      ({ targetRate, bitsPerPacket, hashes, bytesPerMinute }) =>
        `A rate of ${formatChance(targetRate)} needs ${figure(bitsPerPacket)} bits a packet and k = ${hashes}, or ` +
        `${formatBytes(bytesPerMinute)} a minute on a ${link} link.`,
    ),
    charts: [],
    tables: [
      table('rates', `Pages for a target rate, on a ${link} link`, rows, [
        { key: 'targetRate', label: 'Target p', format: 'chance' },
        { key: 'bitsPerPacket', label: 'Bits a packet' },
        { key: 'hashes', label: 'Hashes, k', format: 'count' },
        { key: 'bits', label: 'Bits, m', format: 'count' },
        { key: 'bytesPerMinute', label: 'Memory a minute', format: 'bytes' },
      ]),
    ],
  };
}
